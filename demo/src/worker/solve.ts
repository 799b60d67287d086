// Solves the job as it is written, and hands the outcome to the view of its kind.
import { InputError, SolveError } from 'numerov';
import { loadEntry } from '../../../src/io/catalogue.ts';
import type { Outcome, Solved } from '../../../src/io/outcome.ts';
import { solveOrFallShort } from '../../../src/io/solve.ts';
import { readJob } from '../job/edit.ts';
import type { Job, Reply, ResultFormat, State } from '../protocol.ts';
import { withExampleFiles } from './example-files.ts';
import { showField } from './field.ts';
import { showFilm, solveWithFrames } from './film.ts';
import { showFigure, showTables } from './general.ts';
import { showCurve, showLevels, showOrbit } from './lines.ts';
import { showScattering } from './scattering.ts';
import type { Work } from './work.ts';

type Viewer = (work: Work, outcome: Outcome, state: State) => Promise<void>;

const VIEWS: Readonly<Record<string, Viewer>> = {
  sweep: showScattering,
  resonances: showScattering,
  levels: showLevels,
  bound: showLevels,
  ivp: showOrbit,
  curve: showCurve,
  elliptic: showField,
  parabolic: showFilm,
};

/** The list that must hold something, if a job that falls short is still to be drawn, under a warning. */
const REACHED: Readonly<Record<string, string>> = {
  parabolic: 'frames',
  curve: 'points',
  sweep: 'phaseShifts',
  resonances: 'crossings',
};

function isWorthDrawing(command: string, solved: Solved): boolean {
  const parts: Job = { ...solved, ...solved.result };
  return ((parts[REACHED[command]] as ArrayLike<unknown> | undefined)?.length ?? 0) > 1;
}

let shown: Outcome | undefined;

export async function solveAndShow(work: Work, state: State): Promise<void> {
  const { command, text, backend } = state;
  const written = readJob(text);
  const outcome = await work.keep('job', [command, written, backend], async (): Promise<Outcome> => {
    const [entry, job] = [await loadEntry(command), (await withExampleFiles(written)) as Job];
    const solve = command === 'parabolic' ? solveWithFrames : solveOrFallShort;
    const solved = await solve(entry, job, { ...work.options(backend), verify: true });
    if (solved.failure && !isWorthDrawing(command, solved)) throw new SolveError(solved.failure);
    return { command, entry, job, ...solved };
  });
  shown = outcome;
  work.send({ kind: 'report', run: outcome.result.run, failure: outcome.failure });
  for (const message of outcome.result.warnings) work.send({ kind: 'warning', message });
  await (VIEWS[command] ?? showFigure)(work, outcome, state);
  showTables(work, outcome);
}

/** The result that is on show, as the command would write it. */
export async function resultFile(format: ResultFormat): Promise<Reply> {
  if (!shown) throw new InputError('There is no result to download yet.');
  const outcome = shown;
  const { chunksOf } = await import('./result-file.ts');
  const blob = new Blob([...chunksOf(outcome, format)] as BlobPart[]);
  return { kind: 'file', name: `${outcome.command}-result.${format}`, blob };
}
