import type { Session } from '../../scheduler/session.ts';
import type { Pair } from '../system.ts';
import type { Sweeper } from './plan.ts';

export interface Stopping {
  readonly tolerance: number;
  /** If given, the upper iterate's residual decides instead of the gap. */
  readonly residual?: number;
  readonly maxIterations?: number;
}

export interface Iterated {
  readonly pair: Pair;
  readonly iterations: number;
  /** Why the target was not reached, if it was not. */
  readonly failure?: string;
}

/** Sweeps until the two sequences meet, or stop moving. */
export async function iterate(
  session: Session,
  sweeper: Sweeper,
  stopping: Stopping,
  longestAxis: number,
): Promise<Iterated> {
  const { tolerance, residual, maxIterations = Number.POSITIVE_INFINITY } = stopping;
  const [measure, target] = residual === undefined ? (['gap', tolerance] as const) : (['residual', residual] as const);
  // The centre does not feel the sides until about N² sweeps have passed.
  const patience = 1000 + 2 * longestAxis ** 2;
  let [iterations, first, best, bestAt] = [0, 0, Number.POSITIVE_INFINITY, 0];
  let failure: string | undefined;
  while (!failure) {
    const count = Math.min(sweeper.stride, maxIterations - iterations);
    const size = (await sweeper.sweep(count))[measure];
    iterations += count;
    if (size <= target) break;
    first ||= size;
    if (size < best * (1 - 1e-4)) [best, bestAt] = [size, iterations];
    const state = `the ${measure} is ${size.toExponential(2)} after ${iterations} sweeps, against ${target}`;
    if (!Number.isFinite(size) || iterations >= maxIterations) failure = state;
    else if (iterations - bestAt > patience) {
      failure = `${state}, and no longer falls: the pair may hold several solutions, or rounding sets a floor`;
    }
    await session.progress(
      'sweeps',
      Math.max(0, Math.round((1000 * Math.log(first / best)) / Math.log(first / target))),
      1000,
    );
  }
  return { pair: await sweeper.pair(), iterations, failure };
}
