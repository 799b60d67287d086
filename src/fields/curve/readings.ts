// What is reported of a station.
import type { Session } from '../../scheduler/session.ts';
import { hostMachine } from '../backends.ts';
import { NOT_ASKED } from '../elliptic/schema.ts';
import { enclose } from '../enclosure/enclose.ts';
import type { Enclosure } from '../enclosure/verify.ts';
import { F64_ROUNDOFF, GridSolver } from '../multigrid/solver.ts';
import { byUnknown, type Probe, readProbes } from '../probes.ts';
import { markMemory } from '../varying.ts';
import { type Family, parameterOf } from './family.ts';
import type { CheckedJob } from './schema.ts';
import type { Judged } from './tracer.ts';

export interface Reading {
  readonly parameter: number;
  /** The largest value of the first unknown. */
  readonly max: number;
  /** Present if the job has probes. */
  readonly probes?: Probe[];
}

/**
 * One solution on a curve.
 *
 * @example
 * const lower = result.points.filter(({ stable }: CurvePoint) => stable);
 */
export interface CurvePoint extends Reading {
  /** Whether every small disturbance decays, if each equation is given its u_t. */
  readonly stable: boolean;
}

/**
 * Where the discrete curve turns back.
 *
 * @example
 * const [{ parameter, extrapolated }]: CurveFold[] = result.folds;
 */
export interface CurveFold extends Reading {
  /** An estimate of the parameter at the fold of the differential equations, from coarser grids. */
  readonly extrapolated?: number;
  /** How many of the points come before it. */
  readonly index: number;
}

/**
 * A solution at one of the values in `at`.
 *
 * @example
 * const [lower, upper]: CurveSolution[] = result.solutions;
 */
export interface CurveSolution extends CurvePoint {
  readonly fields: Readonly<Record<string, Float64Array>>;
  readonly enclosure: Enclosure;
}

export function readingOf(family: Family, { probes }: CheckedJob, state: Float64Array): Reading {
  const [fields, { grid, names, shape }] = [family.fieldsOf(state), family.first];
  let max = Number.NEGATIVE_INFINITY;
  for (let node = 0; node < grid.nodeCount; node++) if (shape?.mask[node] !== 0) max = Math.max(max, fields[0][node]);
  return {
    parameter: parameterOf(state),
    max,
    ...(probes.length > 0 && { probes: readProbes(grid, names, probes, fields) }),
  };
}

export async function solutionOf(
  session: Session,
  family: Family,
  job: CheckedJob,
  { state, isStable: stable }: Judged,
): Promise<CurveSolution> {
  const [fields, system] = [family.fieldsOf(state), family.systemAt(parameterOf(state))];
  const solution = { ...readingOf(family, job, state), stable, fields: byUnknown(system.names, fields) };
  if (!job.enclose) return { ...solution, enclosure: NOT_ASKED };
  if (!stable) return { ...solution, enclosure: { ...NOT_ASKED, reason: 'an unstable solution has no enclosure' } };
  const release = markMemory(session);
  const solver = new GridSolver(session, hostMachine(session), system, { roundoff: F64_ROUNDOFF });
  solver.load(fields);
  const { enclosure, pair } = await enclose(solver, job.tolerance);
  const probes = readProbes(system.grid, system.names, job.probes, fields, await pair?.());
  release();
  return { ...solution, ...(probes.length > 0 && { probes }), enclosure };
}
