// A batch as chunks that run on their own.
import { InputError, SolveError } from '../../errors.ts';
import { createEngine } from '../../scheduler/engine.ts';
import type { RunOptions, RunReport } from '../../scheduler/options.ts';
import type { Split } from '../job-entry.ts';
import type { Outcome, Solved, Task } from '../outcome.ts';
import { solveOrFallShort } from '../solve.ts';
import type { Checkpoint } from './checkpoint.ts';
import { digestOf } from './stored.ts';

/** A killed run then loses under 2% of its work. */
const USUAL_CHUNKS = 64;

export interface Chunk {
  /** Its place in the batch, from 0. */
  readonly index: number;
  readonly job: unknown;
}

function splitOf({ entry, command }: Task): Split<unknown, Solved['result']> {
  if (entry.split) return entry.split;
  throw new InputError(`${command} is one solve, not a batch, so it has no checkpoints or shards.`);
}

/** The order of a job's own fields does not count. That of its parameters does. */
export function fingerprintOf({ command, job }: Pick<Task, 'command' | 'job'>): string {
  return digestOf([command, Object.entries(job).sort(([a], [b]) => (a < b ? -1 : 1))]);
}

/** Each shard gets as many as the next, where the batch is large enough. */
export function chunksOf(task: Task, shards = 1): Chunk[] {
  const most = shards * Math.ceil(USUAL_CHUNKS / shards);
  return splitOf(task)
    .pieces(task.job, most)
    .map((job, index) => ({ index, job }));
}

/** A chunk that fell short is not kept, so that the next run tries it again. */
export async function runChunks(
  { entry }: Task,
  chunks: readonly Chunk[],
  options: RunOptions,
  checkpoint?: Checkpoint,
): Promise<Solved[]> {
  const engine = createEngine();
  const total = chunks.length;
  const all: Solved[] = [];
  try {
    for (const [done, chunk] of chunks.entries()) {
      const stage = `chunk ${done + 1} of ${total}`;
      const onProgress = (): void => options.onProgress?.({ stage, done, total, fraction: done / total });
      const kept = await checkpoint?.read(chunk);
      const solved = kept ?? (await solveOrFallShort(entry, chunk.job, { ...options, engine, onProgress }));
      if (!kept && solved.failure === undefined) await checkpoint?.write(chunk, solved);
      all.push(solved);
    }
    return all;
  } finally {
    engine.dispose();
  }
}

function joinRuns(runs: readonly RunReport[]): RunReport {
  const checks = runs.flatMap(({ verification }) => verification ?? []);
  const verification = {
    samples: checks.reduce((total, { samples }) => total + samples, 0),
    maxError: checks.reduce((most, { maxError }) => Math.max(most, maxError), 0),
    passed: checks.every(({ passed }) => passed),
  };
  const seconds = runs.reduce((total, run) => total + run.seconds, 0);
  return { ...runs[0], seconds, ...(checks.length > 0 && { verification }) };
}

/** The outcome of the whole batch, from all its chunks in order. */
export function joinChunks(task: Task, all: readonly Solved[]): Outcome {
  const results = all.map(({ result }) => result);
  const failure = all.find((solved) => solved.failure !== undefined)?.failure;
  const warnings = [...new Set(results.flatMap((result) => result.warnings))];
  const places = new Set(results.map(({ run }) => `${run.backend} in ${run.precision}`));
  if (places.size > 1) warnings.push(`The chunks did not all run alike: some on ${[...places].join(', some on ')}.`);
  const run = joinRuns(results.map((result) => result.run));
  // A chunk that gave up early has only its report.
  const isEmpty = (result: object): boolean => Object.keys(result).every((key) => key === 'run' || key === 'warnings');
  if (failure !== undefined && results.some(isEmpty)) throw new SolveError(failure);
  return { ...task, result: { ...splitOf(task).join(task.job, results), run, warnings }, failure };
}
