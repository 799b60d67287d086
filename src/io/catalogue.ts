import { InputError } from '../errors.ts';
import { didYouMean } from '../suggest.ts';
import type { JobEntry } from './job-entry.ts';

const modules = import.meta.glob<JobEntry>('./jobs/*.ts', { import: 'entry' });

/** Each job's entry by its name, loaded on demand so that the command starts quickly. */
export const JOBS: ReadonlyMap<string, () => Promise<JobEntry>> = new Map(
  Object.entries(modules).map(([path, load]) => [path.slice('./jobs/'.length, -'.ts'.length), load]),
);

export async function loadEntry(name: string): Promise<JobEntry> {
  const load = JOBS.get(name);
  if (load) return load();
  throw new InputError(
    `There is no job "${name}".${didYouMean(name, JOBS.keys())} Allowed: ${[...JOBS.keys()].join(', ')}.`,
  );
}
