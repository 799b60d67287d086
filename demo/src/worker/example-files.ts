import { InputError } from 'numerov';
import { fileReference, namesFile } from '../../../src/job/files.ts';
import type { Job } from '../protocol.ts';

const FOLDER = '../../../examples/';
const FILES = import.meta.glob<string>('../../../examples/*.{csv,tsv,txt,dat,table}', {
  query: '?raw',
  import: 'default',
});

/** The job with the numbers of each file that it names. A page has only the files of the examples. */
export async function withExampleFiles(job: Job, value: unknown = job, field = ''): Promise<unknown> {
  if (!namesFile(value)) return value;
  const reference = field && fileReference(value);
  if (!reference) {
    if (Array.isArray(value))
      return Promise.all(value.map((part, at) => withExampleFiles(job, part, `${field}[${at}]`)));
    const parts = Object.entries(value as Job).map(async ([key, part]) => [
      key,
      await withExampleFiles(job, part, field ? `${field}.${key}` : key),
    ]);
    return Object.fromEntries(await Promise.all(parts));
  }
  const load = FILES[FOLDER + reference.file];
  if (!load) {
    const names = Object.keys(FILES).map((path) => path.slice(FOLDER.length));
    throw new InputError(
      `${field}: this page cannot read ${reference.file}. Give lists, or one of ${names.join(', ')}.`,
    );
  }
  const { numbersFor } = await import('../../../src/io/read/field-data.ts');
  return numbersFor(field, reference, new TextEncoder().encode(await load()), job);
}
