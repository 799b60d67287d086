import type * as z from 'zod';
import { SolveError } from '../../errors.ts';
import { check } from '../../job/check.ts';
import type { Report, RunOptions } from '../../scheduler/options.ts';
import type { Needs } from '../../scheduler/placement.ts';
import { Scheduler } from '../../scheduler/scheduler.ts';
import { FIELD_BACKENDS } from '../backends.ts';
import type { Enclosure } from '../enclosure/verify.ts';
import { checkMemory } from '../memory.ts';
import { SPLITTINGS } from '../monotone/plan.ts';
import { boxAround, byUnknown, checkProbes, type Probe, readProbes } from '../probes.ts';
import { type FieldProblem, toProblem } from '../problem.ts';
import { discretise } from '../system.ts';
import { markMemory } from '../varying.ts';
import { byMultigrid } from './by-multigrid.ts';
import { bySweeps } from './by-sweeps.ts';
import { meshErrorOf } from './coarser.ts';
import { type CheckedJob, ellipticSchema } from './schema.ts';

/**
 * The fields of an `elliptic` job.
 *
 * @example
 * const job: EllipticJob = { domain: { x: [0, 1], y: [0, 1] }, cells: 64, unknowns: { u: { source: '6*exp(u)' } } };
 */
export type EllipticJob = z.input<typeof ellipticSchema>;

/**
 * A steady state, with its bounds.
 *
 * @example
 * const { fields, enclosure, meshError }: EllipticResult = await elliptic(job);
 */
export interface EllipticResult extends Report {
  /** Each unknown at every node, x fastest. Outside a shape it holds the value of the boundary formula. */
  readonly fields: Readonly<Record<string, Float64Array>>;
  readonly probes: Probe[];
  /** It speaks of the discrete solution. */
  readonly enclosure: Enclosure;
  /** An estimate, not a bound, of the distance from the discrete solution to that of the differential equations. */
  readonly meshError?: number;
  /** Multigrid cycles, or sweeps. */
  readonly iterations: number;
  readonly residual: number;
  /** Monotone methods: the bound on the error that follows from the residual, where its hypotheses hold. */
  readonly errorBound?: number;
  /** Inexact methods: the sweeps of each outer step. */
  readonly innerSweeps?: Readonly<Record<'lower' | 'upper', number[]>>;
}

/**
 * Solves -div(diffusion grad u) + velocity·grad u = source for any number of unknowns, and proves bounds on the result.
 *
 * @example
 * const unknowns = { u: { source: '1 - u^3' } };
 * const { probes } = await elliptic({ domain: { x: [0, 1], y: [0, 1] }, cells: 256, unknowns, probes: [[0.5, 0.5]] });
 */
export async function elliptic(given: EllipticJob, options?: RunOptions): Promise<EllipticResult> {
  const scheduler = new Scheduler(options);
  const job = check(ellipticSchema, given);
  const problem = toProblem(job);
  const { method, probes, tolerance } = job;
  checkProbes(problem.grid, probes);
  checkMemory(problem, job.enclose || method !== 'multigrid');
  const system = discretise(problem);
  return scheduler.run(needsOf(problem, job), async (session) => {
    const free = markMemory(session);
    const { fields, pair, enclosure, iterations, residual, extras, failure } =
      method === 'multigrid'
        ? await byMultigrid(session, problem, system, job, probes.length > 0 && boxAround(problem.grid, probes))
        : await bySweeps(session, problem, system, job, SPLITTINGS[method]);
    free();
    const isEstimated = !failure && (job.estimate ?? job.enclose);
    const meshError = isEstimated ? await meshErrorOf(session, problem, system, fields, tolerance) : undefined;
    const result = {
      fields: byUnknown(system.names, fields),
      probes: readProbes(problem.grid, system.names, probes, fields, pair),
      enclosure,
      ...(meshError !== undefined && { meshError }),
      iterations,
      residual,
      ...extras,
    };
    if (failure) throw new SolveError(`${method} did not converge: ${failure}.`, result);
    return result;
  });
}

function needsOf({ grid, equations }: FieldProblem, { method, tolerance }: CheckedJob): Needs {
  const [size, span] = [grid.nodeCount * equations.length, Math.max(...grid.shape) ** 2];
  if (method === 'multigrid')
    return { method, tolerance, operations: 1000 * size, roundingGrowth: 1000, backends: FIELD_BACKENDS };
  const isSerial = SPLITTINGS[method].order === 'successive';
  const backends = isSerial ? (['cpu', 'reference'] as const) : FIELD_BACKENDS;
  return {
    method,
    tolerance,
    operations: 200 * size * span,
    roundingGrowth: 8 * span,
    backends: method === 'block-jacobi' ? [...backends, 'gpujs'] : backends,
  };
}
