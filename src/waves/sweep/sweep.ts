import { SolveError } from '../../errors.ts';
import { check } from '../../job/check.ts';
import { withFiles } from '../../job/files.ts';
import type { RunOptions } from '../../scheduler/options.ts';
import { Scheduler } from '../../scheduler/scheduler.ts';
import type { Session } from '../../scheduler/session.ts';
import { needsOf } from '../radial/solver.ts';
import { crossSectionsOf, crossSectionWarnings } from './cross-sections.ts';
import { Filling, interpolates } from './fill.ts';
import { LEAST_TO_INTERPOLATE } from './interpolate.ts';
import { SweepPlan } from './plan.ts';
import { type SweepBody, type SweepJob, type SweepResult, sweepSchema } from './schema.ts';
import { fillAll } from './share.ts';
import { scatteringLength, wavefunctionsOf } from './wavefunctions.ts';

/**
 * Absolute phase shifts over energies, angular momenta and parameters, and on request what follows from them.
 *
 * @example
 * const { phaseShifts } = await sweep({ potential: '-5*exp(-r)', energies: [1, 2, 3], l: [0, 1] });
 */
export async function sweep(job: SweepJob, options?: RunOptions): Promise<SweepResult> {
  const scheduler = new Scheduler(options);
  const plan = new SweepPlan(check(sweepSchema, await withFiles(job)));
  const share = interpolates(plan) ? LEAST_TO_INTERPOLATE / plan.energies.length : 1;
  const first = plan.waveAt(Math.floor(plan.from / plan.energies.length));
  return scheduler.run(needsOf(plan.job, first, share * (plan.to - plan.from)), (session) => solve(session, plan));
}

async function solve(session: Session, plan: SweepPlan): Promise<SweepBody> {
  const { job, energies, l, shape } = plan;
  // Of the parts of a job, the first has what is not laid out by item.
  const extras = (job.part?.[0] ?? 1) > 1 ? {} : await extrasOf(session, plan);
  const filling = new Filling(session, plan);
  await fillAll(session, plan, filling);
  const { phaseShifts, timeDelays, worst } = filling;
  const crossSections = job.part ? undefined : crossSectionsOf(plan, phaseShifts);
  if (crossSections) for (const warning of crossSectionWarnings(plan, phaseShifts)) session.warn(warning);
  const scanned = Object.entries(job.parameters).filter(
    (entry): entry is [string, Float64Array] => typeof entry[1] !== 'number',
  );
  const body = {
    energies,
    l,
    parameters: Object.fromEntries(scanned),
    phaseShifts,
    shape,
    error: worst.error,
    ...(timeDelays && { timeDelays }),
    ...(crossSections && { crossSections }),
    ...extras,
  };
  if (worst.misses === 0) return body;
  const size = `${worst.error.toExponential(1)}, at ${plan.describe(worst.item)}`;
  if (job.step !== undefined) {
    session.warn(
      `The step ${job.step} does not meet the tolerance ${job.tolerance}: in a sample, the error reached ${size}.`,
    );
    return body;
  }
  const cause =
    session.precision === 'f64'
      ? 'Rounding limits it beside a very narrow resonance, or over very many wavelengths. Loosen the tolerance'
      : `The run was in ${session.precision}. Use the cpu backend or a looser tolerance`;
  throw new SolveError(
    `The tolerance ${job.tolerance} was not met for ${worst.misses} of ${phaseShifts.length} phase shifts: the error may reach ${size}. ${cause}.`,
    body,
  );
}

async function extrasOf(
  session: Session,
  plan: SweepPlan,
): Promise<Pick<SweepBody, 'scatteringLengths' | 'wavefunctions'>> {
  const scatteringLengths = plan.job.scatteringLength ? new Float64Array(plan.setCount) : undefined;
  for (let set = 0; scatteringLengths && set < plan.setCount; set++) {
    await session.progress('scattering lengths', set, plan.setCount);
    scatteringLengths[set] = scatteringLength(plan.waveAt(set * plan.l.length).terrain);
  }
  const wavefunctions = await wavefunctionsOf(session, plan);
  return { ...(scatteringLengths && { scatteringLengths }), ...(wavefunctions && { wavefunctions }) };
}
