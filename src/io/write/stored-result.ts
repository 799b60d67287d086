// What a .json or .npz file holds. It is free of `node:`, since the demo writes them too.
import type { Outcome } from '../outcome.ts';
import { VERSION } from '../version.ts';

const RESULT_FORMAT = 1;

/** The time is left out, so that the same job gives the same bytes. */
export function storedResult({ command, job, result, failure }: Outcome): Record<string, unknown> {
  const { seconds: _, ...run } = result.run;
  return { format: RESULT_FORMAT, version: VERSION, command, job, ...result, run, failure };
}
