import { distance } from 'fastest-levenshtein';

/** A sentence that offers the known name nearest to a misspelt one, or nothing if none is near. */
export function didYouMean(found: string, known: Iterable<string>): string {
  let nearest: string | undefined;
  let least = Math.max(2, Math.floor(found.length / 3)) + 1;
  for (const name of known) {
    const edits = distance(found.slice(0, 100).toLowerCase(), name.toLowerCase());
    if (edits < least) [nearest, least] = [name, edits];
  }
  return nearest === undefined ? '' : ` Did you mean "${nearest}"?`;
}
