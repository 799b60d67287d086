// Fields whose numbers are in a file.
import { InputError } from '../errors.ts';

/** Deeper than any job nests. It ends a walk over a value that refers to itself. */
export const MAX_JOB_DEPTH = 12;

export function isRecord(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]';
}

/** `{ file, … }`, or just a name with an ending that no formula has. A parameter called "file" holds no such name. */
export function fileReference(value: unknown): (Record<string, unknown> & { file: string }) | undefined {
  if (typeof value === 'string') return /\.(csv|tsv|txt|dat|npy|table)$/i.test(value) ? { file: value } : undefined;
  return isRecord(value) && typeof value.file === 'string' ? { ...value, file: value.file } : undefined;
}

export function namesFile(value: unknown, depth = 0): boolean {
  if (typeof value === 'number' || depth > MAX_JOB_DEPTH) return false;
  if (fileReference(value)) return true;
  const parts = Array.isArray(value) ? value : isRecord(value) ? Object.values(value) : [];
  return parts.some((part) => namesFile(part, depth + 1));
}

/** The job, with the numbers of each file that it names. The readers are loaded by a name that no bundler follows. */
export async function withFiles<Job>(job: Job): Promise<Job> {
  if (!namesFile(job)) return job;
  const readers = 'numerov/io';
  const loaded: { loadFiles(job: Job): Promise<Job> } = await import(/* @vite-ignore */ readers).catch((cause) => {
    throw new InputError('This job names a file, and files cannot be read here. Give the numbers as lists.', { cause });
  });
  return loaded.loadFiles(job);
}
