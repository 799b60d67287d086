import { isGpu } from '../../scheduler/placement.ts';
import type { Session } from '../../scheduler/session.ts';
import type { End } from '../enclosure/sector.ts';
import type { Pair } from '../system.ts';
import type { MonotonePlan, SweepState } from './plan.ts';
import type { Sweeper } from './sweeper.ts';

export interface Stopping {
  readonly tolerance: number;
  /** If given, the residual decides instead of the gap. */
  readonly residual?: number;
  /** Whose residual that is. */
  readonly sequence: End | 'both';
  readonly maxIterations?: number;
  /** The share of its residual that an inexact step leaves. */
  readonly forcing: number;
}

export interface Iterated {
  readonly pair: Pair;
  readonly iterations: number;
  /** Those of each outer step of an inexact method. */
  readonly innerSweeps?: Readonly<Record<End, number[]>>;
  /** Why the target was not reached, if it was not. */
  readonly failure?: string;
}

/** The sweeps between looks at the gap on a GPU, where each look is a readback. */
const GPU_STRIDE = 16;
const SUDDEN_FALL = 0.01;
const MOST_REPAIRS = 25;

/** Sweeps until the two sequences meet, or stop moving. */
export async function iterate(
  session: Session,
  sweeper: Sweeper,
  plan: MonotonePlan,
  stopping: Stopping,
): Promise<Iterated> {
  const { tolerance, residual, sequence, forcing, maxIterations = Number.POSITIVE_INFINITY } = stopping;
  const [measure, target] = residual === undefined ? ['gap', tolerance] : ['residual', residual];
  const chosen = (of: Readonly<Record<End, number>>): number =>
    sequence === 'both' ? Math.max(of.lower, of.upper) : of[sequence];
  const sizeOf = ({ gap, residuals }: SweepState): number => (residual === undefined ? gap : chosen(residuals));
  const patience = patienceFor(plan);
  const innerSweeps: Record<End, number[]> = { lower: [], upper: [] };
  let [iterations, first, best, bestAt] = [0, 0, Number.POSITIVE_INFINITY, 0];
  const report = (): Promise<void> =>
    session.progress(
      'sweeps',
      Math.max(0, Math.round((1000 * Math.log(first / best)) / Math.log(first / target))) || 0,
      1000,
    );

  const advance = async (): Promise<SweepState> => {
    const room = maxIterations - iterations;
    if (!plan.splitting.isInexact) {
      const count = Math.min(isGpu(session.backend) && residual === undefined ? GPU_STRIDE : 1, room);
      iterations += count;
      return sweeper.sweep(count);
    }
    const counts = await sweeper.inexactStep(forcing, Math.min(patience, room), report);
    innerSweeps.lower.push(counts.lower);
    innerSweeps.upper.push(counts.upper);
    iterations += Math.max(1, chosen(counts));
    return sweeper.state();
  };

  let failure: string | undefined;
  let [before, repairs] = [Number.POSITIVE_INFINITY, 0];
  while (!failure) {
    const size = sizeOf(await advance());
    // The rounding of a correction far larger than what it leaves may have crossed the solution. Another mends that.
    const mayHaveCrossed = residual === undefined && size < SUDDEN_FALL * before && iterations < maxIterations;
    before = size;
    if (size <= target && mayHaveCrossed && ++repairs <= MOST_REPAIRS) continue;
    if (size <= target) break;
    first ||= size;
    if (size < best * (1 - 1e-4)) [best, bestAt] = [size, iterations];
    const state = `the ${measure} is ${size.toExponential(2)} after ${iterations} sweeps, against ${target}`;
    if (!Number.isFinite(size) || iterations >= maxIterations) failure = state;
    else if (iterations - bestAt > patience) {
      failure = `${state}, and no longer falls: the pair may hold several solutions, or rounding sets a floor`;
    }
    await report();
  }
  return { pair: await sweeper.pair(), iterations, failure, ...(plan.splitting.isInexact && { innerSweeps }) };
}

/** The centre does not feel the sides until about N² sweeps have passed, with N the longest axis across the blocks. */
function patienceFor({ system: { grid }, splitting }: MonotonePlan): number {
  const lineAxis = splitting.lines ? Math.min(1, grid.axes.length - 1) : -1;
  return 1000 + 2 * Math.max(...grid.shape.filter((_, axis) => axis !== lineAxis)) ** 2;
}
