// The files that `--output` and `--plot` write, by their endings.
import { extname } from 'node:path';
import { InputError } from '../../errors.ts';
import { didYouMean } from '../../suggest.ts';
import { type Chunks, checkWritable, writeWhole } from '../disk.ts';
import type { Outcome, Task } from '../outcome.ts';
import { mainArray, mainTable, namedArrays } from './arrays.ts';
import { jsonChunks } from './json.ts';
import { storedResult } from './stored-result.ts';

export type FileKind = 'output' | 'plot';
type Writer = (outcome: Outcome) => Promise<Chunks>;

async function drawn({ entry, result, job }: Outcome): Promise<string> {
  const [{ figureSvg }, { parseHTML }] = await Promise.all([import('../plot/figure.ts'), import('linkedom')]);
  return figureSvg(await entry.figure(result, job), parseHTML('<html></html>').document);
}

const WRITERS: Readonly<Record<FileKind, Readonly<Record<string, Writer>>>> = {
  output: {
    '.csv': async (outcome) => (await import('./csv.ts')).csvChunks(mainTable(outcome)),
    '.json': async (outcome) => jsonChunks(storedResult(outcome)),
    '.npy': async (outcome) => (await import('./numpy.ts')).npyChunks(mainArray(outcome)),
    '.npz': async (outcome) => {
      const grid = outcome.entry.grid?.(outcome.result, outcome.job);
      return (await import('./numpy.ts')).npzChunks(namedArrays(storedResult(outcome), grid));
    },
    '.vti': async ({ entry, result, job }) => {
      const grid = entry.grid?.(result, job);
      if (!grid) throw new InputError('output: this result has no regular grid for a .vti file. Use .csv or .npz.');
      return (await import('./vti.ts')).vtiChunks(grid);
    },
  },
  plot: {
    '.svg': async (outcome) => [await drawn(outcome)],
    '.png': async (outcome) => [await (await import('./png.ts')).toPng(await drawn(outcome))],
  },
};

function writerFor(kind: FileKind, path: string, { entry, command }: Task): Writer {
  const ending = extname(path).toLowerCase();
  const known = Object.keys(WRITERS[kind]).filter((one) => one !== '.vti' || entry.grid);
  if (known.includes(ending)) return WRITERS[kind][ending];
  const other = kind === 'plot' ? 'output' : 'plot';
  const hint = ending in WRITERS[other] ? ` Use --${other} for that.` : ending && didYouMean(ending, known);
  throw new InputError(`${kind}: found "${path}", but for ${command} it must end in ${known.join(', ')}.${hint}`);
}

/** Refuses, before the run, a file that could not be written after it. */
export async function checkDestination(kind: FileKind, path: string, task: Task): Promise<void> {
  writerFor(kind, path, task);
  await checkWritable(path);
}

export async function writeOutcome(kind: FileKind, path: string, outcome: Outcome): Promise<void> {
  await writeWhole(path, await writerFor(kind, path, outcome)(outcome));
}
