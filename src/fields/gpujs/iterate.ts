import { UNIT_ROUNDOFF } from '../../scheduler/placement.ts';
import type { Session } from '../../scheduler/session.ts';
import { hostMachine } from '../backends.ts';
import { ENDS } from '../enclosure/sector.ts';
import { verifyPair, widthOf } from '../enclosure/verify.ts';
import { type Iterated, iterate, type Stopping } from '../monotone/iterate.ts';
import type { MonotonePlan } from '../monotone/plan.ts';
import { Sweeper } from '../monotone/sweeper.ts';
import { largestResidual } from '../residual.ts';
import type { Pair } from '../system.ts';
import { sweepOnGpuJs } from './block-jacobi.ts';

/** Block Jacobi on gpu.js, and then on the CPU if f32 has not reached the target. */
export async function iterateOnGpuJs(session: Session, plan: MonotonePlan, stopping: Stopping): Promise<Iterated> {
  const { tolerance, residual, sequence, maxIterations } = stopping;
  const isDone = (pair: Pair): boolean =>
    residual === undefined
      ? widthOf(pair) <= tolerance
      : ENDS.every(
          (end) => (sequence !== 'both' && sequence !== end) || largestResidual(plan.system, pair[end]) <= residual,
        );
  const { pair, sweeps } = await sweepOnGpuJs(session, plan, isDone, maxIterations);
  const { verified, width } = verifyPair(plan.system, pair);
  if (verified && isDone(pair)) return { pair, iterations: sweeps };
  if (sweeps === maxIterations) {
    return { pair, iterations: sweeps, failure: `the gap is ${width.toExponential(2)} after ${sweeps} sweeps` };
  }

  session.warn(
    verified
      ? `In f32, gpu.js closed the gap to ${width.toExponential(1)} in ${sweeps} sweeps. The rest ran on the CPU.`
      : 'The iterates of gpu.js failed the check in f64, so the sweeps were redone on the CPU.',
  );
  const rest = verified ? { ...plan, start: pair } : plan;
  const sweeper = new Sweeper(hostMachine(session), rest, UNIT_ROUNDOFF.f64);
  const finished = await iterate(session, sweeper, rest, {
    ...stopping,
    maxIterations: maxIterations && maxIterations - sweeps,
  });
  return { ...finished, iterations: sweeps + finished.iterations };
}
