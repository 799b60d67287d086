import { isRecord } from '../../job/files.ts';

/** Numbers are written this many at a time, which keeps each string small. */
export const BLOCK = 8192;

/** The shortest text that reads back as the same number. JSON has no NaN, and reads 1e999 as infinite. */
function jsonNumber(value: number): string {
  if (Number.isFinite(value)) return Object.is(value, -0) ? '-0.0' : String(value);
  return Number.isNaN(value) ? 'null' : value > 0 ? '1e999' : '-1e999';
}

export function isNumberList(value: unknown): value is ArrayLike<number> {
  return ArrayBuffer.isView(value) || (Array.isArray(value) && value.every((entry) => typeof entry === 'number'));
}

function* tokens(value: unknown): Generator<string> {
  if (typeof value === 'number') yield jsonNumber(value);
  else if (isNumberList(value)) {
    yield '[';
    for (let start = 0; start < value.length; start += BLOCK) {
      const block: string[] = [];
      for (let at = start; at < Math.min(value.length, start + BLOCK); at++) block.push(jsonNumber(value[at]));
      yield (start > 0 ? ',' : '') + block.join(',');
    }
    yield ']';
  } else if (Array.isArray(value) || isRecord(value)) {
    const isList = Array.isArray(value);
    yield isList ? '[' : '{';
    const entries = Object.entries(value).filter(([, part]) => isList || part !== undefined);
    for (const [at, [key, part]] of entries.entries()) {
      yield (at > 0 ? ',' : '') + (isList ? '' : `${JSON.stringify(key)}:`);
      yield* tokens(part);
    }
    yield isList ? ']' : '}';
  } else yield JSON.stringify(value) ?? 'null';
}

/** One line of JSON, in pieces, with typed arrays as lists. */
export function* jsonChunks(value: unknown): Generator<string> {
  let pending = '';
  for (const token of tokens(value)) {
    pending += token;
    if (pending.length < BLOCK * 8) continue;
    yield pending;
    pending = '';
  }
  yield `${pending}\n`;
}
