import type * as z from 'zod';
import { InputError, SolveError } from '../../errors.ts';
import { check } from '../../job/check.ts';
import type { Report, RunOptions } from '../../scheduler/options.ts';
import { isGpu, type Needs } from '../../scheduler/placement.ts';
import { Scheduler } from '../../scheduler/scheduler.ts';
import type { Session } from '../../scheduler/session.ts';
import { FIELD_BACKENDS } from '../backends.ts';
import type { Enclosure } from '../enclosure/verify.ts';
import { checkMemory } from '../memory.ts';
import { SPLITTINGS } from '../monotone/plan.ts';
import { NOISE_ROUNDINGS } from '../multigrid/newton.ts';
import { F64_ROUNDOFF } from '../multigrid/solver.ts';
import { byUnknown, checkProbes, type Probe, readProbes } from '../probes.ts';
import { type FieldProblem, toProblem } from '../problem.ts';
import { estimateErrors } from './estimates.ts';
import { Levels, showTime } from './levels.ts';
import { march, sizeOf } from './march.ts';
import { type CheckedJob, type Marched, parabolicSchema } from './schema.ts';
import { type Snapshot, snapshotTimes } from './snapshots.ts';

/**
 * The fields of a `parabolic` job.
 *
 * @example
 * const job: ParabolicJob = { domain: { x: [0, 1] }, cells: 64, time: [0, 1], unknowns: { u: { initial: 'x*(1-x)' } } };
 */
export type ParabolicJob = z.input<typeof parabolicSchema>;

/**
 * The state at the last time, with its bounds.
 *
 * @example
 * const { fields, enclosure, snapshots }: ParabolicResult = await parabolic(job);
 */
export interface ParabolicResult extends Report {
  /** t1, or in a partial result the last time that was reached. */
  readonly time: number;
  /** Each unknown at every node, x fastest. */
  readonly fields: Readonly<Record<string, Float64Array>>;
  readonly probes: Probe[];
  /** It speaks of the solution of the equations that are discrete in space and in time. */
  readonly enclosure: Enclosure;
  readonly snapshots: Snapshot[];
  /** With `estimate`: estimates, not bounds, of what the mesh and the time step add to the error. */
  readonly meshError?: number;
  readonly stepError?: number;
  /** Multigrid cycles, or sweeps, over all the steps. */
  readonly iterations: number;
  /** That of the last step. */
  readonly residual: number;
}

/**
 * Solves u_t - div(diffusion grad u) + velocity·grad u = source for any number of unknowns, and carries bounds in time.
 *
 * @example
 * const unknowns = { u: { source: 'u*(1 - u)', initial: 'sin(pi*x)' } };
 * const { probes } = await parabolic({ domain: { x: [0, 1] }, cells: 100, time: [0, 1], unknowns, probes: [[0.5]] });
 */
export async function parabolic(given: ParabolicJob, options?: RunOptions): Promise<ParabolicResult> {
  const scheduler = new Scheduler(options);
  const job = check(parabolicSchema, given);
  if (job.scheme === 'bdf2' && job.method !== 'multigrid')
    throw new InputError(`method: found ${job.method}, but bdf2 has no maximum principle, so it needs multigrid.`);
  const problem = toProblem(job, job.time[0]);
  const { grid, equations } = problem;
  checkProbes(grid, job.probes);
  // The histories and the error take as much room as a second set of unknowns.
  checkMemory({ ...problem, equations: [...equations, ...equations] }, job.enclose || job.method !== 'multigrid');
  const times = snapshotTimes(problem, job);
  const levels = new Levels(problem, job);
  const names = equations.map(({ name }) => name);
  return scheduler.run(needsOf(problem, job), async (session) => {
    const marched = await march(session, levels, times);
    const { fields, pair, enclosure, snapshots, iterations, residual, failure } = marched;
    const result = {
      time: levels.timeOf(marched.level),
      fields: byUnknown(names, fields),
      probes: readProbes(grid, names, job.probes, fields, pair),
      enclosure,
      snapshots,
      ...(job.estimate && !failure && (await estimateErrors(session, problem, levels, fields))),
      iterations,
      residual,
    };
    const trouble = failure ? describeFailure(levels, marched) : missedTolerance(session, job, marched);
    if (trouble) throw new SolveError(trouble, result);
    return result;
  });
}

function describeFailure(levels: Levels, { level, fields, failure, isGrowing }: Marched): string {
  const [from, to] = [level, level + 1].map((at) => showTime(levels.timeOf(at)));
  const size = Number(sizeOf(fields).toPrecision(4));
  const mayBlowUp = levels.job.maxIterations === undefined && isGrowing !== false;
  const advice = mayBlowUp
    ? `The solution may blow up soon after ${from}, where its largest value is ${size}. More steps will tell.`
    : 'Try more steps.';
  return `The step from ${from} to ${to} failed: ${failure}. ${advice}`;
}

/** What rounding in f64 alone explains is a warning. */
function missedTolerance(session: Session, job: CheckedJob, { error, enclosure, fields }: Marched): string | undefined {
  const { tolerance, residual, steps } = job;
  if (residual !== undefined) return undefined;
  const amount = error.toExponential(1);
  if (error <= tolerance) {
    if (enclosure.verified && enclosure.width > tolerance) {
      const width = enclosure.width.toExponential(1);
      session.warn(`The bounds are ${width} apart, since they allow for the worst. The error is about ${amount}.`);
    }
    return undefined;
  }
  if (isGpu(session.backend) || !(error <= NOISE_ROUNDINGS * F64_ROUNDOFF * steps * sizeOf(fields)))
    return `The tolerance ${tolerance} was not met: the equations magnify the rounding of ${session.precision} to about ${amount} by the last time. Use a looser tolerance or a shorter time.`;
  session.warn(`The solution is too large for f64 to hold it within ${tolerance}: it is within about ${amount}.`);
  return undefined;
}

function needsOf({ grid, equations }: FieldProblem, { method, tolerance, steps, enclose, scheme }: CheckedJob): Needs {
  const isMultigrid = method === 'multigrid';
  // A GPU gains nothing where the host has to go through every level as well.
  const gains = isMultigrid && !(enclose && scheme === 'backward-euler');
  const isSerial = !isMultigrid && SPLITTINGS[method].order === 'successive';
  return {
    method,
    tolerance,
    // Each step waits for the device several times, so one step has to be large enough to pay.
    operations: gains ? 1000 * grid.nodeCount * equations.length * Math.min(steps, 10) : 0,
    roundingGrowth: isMultigrid ? 100 * steps : 100 * (steps + Math.max(...grid.shape) ** 2),
    backends: isSerial ? ['cpu', 'reference'] : FIELD_BACKENDS,
  };
}
