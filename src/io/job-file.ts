import { dirname, isAbsolute, join } from 'node:path';
import { InputError } from '../errors.ts';
import { fileReference, isRecord, MAX_JOB_DEPTH, namesFile } from '../job/files.ts';
import { MEBIBYTE, readBytes } from './disk.ts';
import { parseJobText } from './read/job-text.ts';
import { decodeText } from './read/text.ts';

const MAX_JOB_BYTES = 256 * MEBIBYTE;
const MAX_TEXT_BYTES = 256 * MEBIBYTE;
const MAX_NPY_BYTES = 1024 * MEBIBYTE;

type Reference = NonNullable<ReturnType<typeof fileReference>>;
type Path = readonly (string | number)[];

/**
 * Reads a TOML or JSON job, and the tables and lists that it names, relative to itself.
 *
 * @example
 * const result = await sweep(await readJobFile('examples/sweep.toml'));
 */
export async function readJobFile<Job = Record<string, unknown>>(path: string): Promise<Job> {
  return (await loadFiles(await readJobFields(path))) as Job;
}

/** A job as it is written, but with the paths of its files made relative to the working folder. */
export async function readJobFields(path: string): Promise<Record<string, unknown>> {
  const job = parseJobText(await decodeText(await readBytes(path, MAX_JOB_BYTES), path), path);
  return mapFiles(job, async (reference) => {
    const file = reference.file.replaceAll('\\', '/');
    return { ...reference, file: isAbsolute(file) ? file : join(dirname(path), file) };
  });
}

/**
 * A copy of a job in which each `{ file }` is replaced by its numbers. `onFile` is told each path that is read.
 *
 * @example
 * const job = await loadFiles({ potential: '-5*exp(-r)', energies: { file: 'examples/energies.csv' } });
 */
export function loadFiles<Job>(job: Job, onFile?: (path: string) => void): Promise<Job> {
  return mapFiles(job, async (reference, path) => {
    const field = path.map((key) => (typeof key === 'number' ? `[${key}]` : `.${key}`)).join('');
    const { file } = reference;
    const { numbersFor } = await import('./read/field-data.ts');
    onFile?.(file);
    const bytes = await readBytes(file, /\.npy$/i.test(file) ? MAX_NPY_BYTES : MAX_TEXT_BYTES).catch((error) => {
      throw error instanceof InputError ? new InputError(`${field.slice(1)}: ${error.message}`) : error;
    });
    return numbersFor(field.slice(1), reference, bytes, job as Record<string, unknown>);
  });
}

async function mapFiles<T>(
  value: T,
  replace: (reference: Reference, path: Path) => Promise<unknown>,
  path: Path = [],
): Promise<T> {
  if (path.length > MAX_JOB_DEPTH || !namesFile(value)) return value;
  const reference = path.length > 0 && fileReference(value);
  if (reference) return (await replace(reference, path)) as T;
  const entries: [string | number, unknown][] = [];
  for (const [key, part] of Array.isArray(value) ? value.entries() : Object.entries(isRecord(value) ? value : {})) {
    entries.push([key, await mapFiles(part, replace, [...path, key])]);
  }
  return (Array.isArray(value) ? entries.map(([, part]) => part) : Object.fromEntries(entries)) as T;
}
