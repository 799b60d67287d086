import { SolveError } from '../errors.ts';
import type { Report, RunOptions } from '../scheduler/options.ts';
import type { JobEntry } from './job-entry.ts';
import type { Solved } from './outcome.ts';

/** A missed tolerance is handed back with its partial result, where there is one. */
export async function solveOrFallShort(entry: JobEntry, job: unknown, options: RunOptions): Promise<Solved> {
  try {
    return { result: await entry.solve(job, options) };
  } catch (error) {
    if (!(error instanceof SolveError && error.result?.run)) throw error;
    return { result: error.result as Report, failure: error.message };
  }
}
