// One problem, from its statement to its result.
import type { Session } from '../../scheduler/session.ts';
import type { Enclosure } from '../enclosure/verify.ts';
import { byUnknown } from '../probes.ts';
import { adapt, type Measured, meshErrorOf } from './adapt.ts';
import { enclose, isSingular, NOT_ASKED, unverified } from './enclose.ts';
import type { LineProblem } from './line-problem.ts';
import {
  atNodes,
  discretise,
  type LineSystem,
  largestResidual,
  linearise,
  residualOf,
  SCHEMES,
  type Solution,
  transfer,
} from './line-system.ts';
import { withPins } from './mesh.ts';
import { solveMonotone } from './monotone.ts';
import { allowedError, type Effort, newton, sizesOf } from './newton.ts';
import { nearestOf } from './profile.ts';
import { type LineProbe, probesOf } from './readings.ts';
import type { CheckedJob } from './schema.ts';
import { isWithinPair, search } from './search.ts';

export interface Answer {
  /** The nodes: those asked for, or those that refinement ended with. */
  readonly x: Float64Array;
  /** Each unknown at every node. */
  readonly fields: Readonly<Record<string, Float64Array>>;
  readonly probes: LineProbe[];
  readonly enclosure: Enclosure;
  /** Steps of the iteration, on all meshes together. */
  readonly iterations: number;
  /** The largest residual of the discrete equations, in the units of the source. */
  readonly residual: number;
  /** An estimate of the largest distance to the solution of the differential equation. */
  readonly meshError?: number;
}

/** On more cells than this, the estimate of the mesh error would take seconds to show only rounding. */
const MOST_CELLS_TO_ESTIMATE = 200_000;
/** A mesh error above this share of the solution earns a warning. */
const COARSE_SHARE = 0.01;
/** The bounds add up every rounding at its worst, so only a width of this many tolerances earns a warning. */
const WIDE = 100;
const TYPICAL_STEPS = 10;

export const NOT_CONVERGED = 'the solve did not converge';

/** The system on a mesh that the user chose. Pins that are not nodes become nodes. */
export function systemOn(problem: LineProblem, nodes: Float64Array, job: CheckedJob): LineSystem {
  const pinned = withPins(nodes, problem.pins);
  const hasSeam = problem.breaks.length > 0 || problem.equations.some(({ ends }) => ends[0].kind === 'periodic');
  const isEven = job.cells !== undefined && pinned.length === nodes.length && !hasSeam;
  return discretise(
    problem,
    pinned,
    SCHEMES[job.scheme ?? (isEven || job.method !== 'newton' ? 'numerov' : 'midpoint')],
  );
}

export async function solveProblem(
  problem: LineProblem,
  nodes: Float64Array | undefined,
  job: CheckedJob,
  effort: Effort,
): Promise<Measured> {
  const { method, tolerance } = job;
  if (!nodes) return search(problem, (rough) => adapt(rough, tolerance, effort), effort);
  const system = systemOn(problem, nodes, job);
  const measure = async (solved: Measured): Promise<Measured> =>
    solved.failure || nodes.length > MOST_CELLS_TO_ESTIMATE
      ? solved
      : { ...solved, meshError: await meshErrorOf(solved, tolerance, effort) };
  if (method !== 'newton') return measure(await solveMonotone(system, { ...job, method }, effort));
  const finish = async (rough: Solution): Promise<Measured> => {
    // On a fine mesh each step is dear, and a start that is right to the tolerance saves most of them.
    const start: Measured =
      nodes.length > MOST_CELLS_TO_ESTIMATE ? await adapt(rough, Math.max(tolerance, 1e-9), effort) : rough;
    if (start.failure && !start.isFinal) return start;
    return newton(system, transfer(start, system), job, effort);
  };
  return measure(await search(problem, finish, effort));
}

/** A field at the nodes asked for, which leaves out any that were added for a pin. */
export function restrict(system: LineSystem, field: Float64Array, nodes: Float64Array = system.nodes): Float64Array {
  const values = atNodes(system, field);
  return nodes.length === values.length ? values : nodes.map((x) => values[nearestOf(system.nodes, x)]);
}

export function answerOf(
  solved: Measured,
  nodes: Float64Array | undefined,
  job: CheckedJob,
  iterations: number,
): Answer {
  const { system, fields, meshError, failure } = solved;
  const state = linearise(system, fields);
  const residuals = residualOf(system, fields, state.sources);
  const proof = failure ? unverified(NOT_CONVERGED) : job.enclose ? enclose(solved, state, residuals) : NOT_ASKED;
  return {
    x: restrict(system, system.points, nodes),
    fields: byUnknown(
      Object.keys(job.unknowns),
      fields.map((field) => restrict(system, field, nodes)),
    ),
    probes: probesOf(solved, state.sources, job.probes, proof),
    enclosure: proof.enclosure,
    iterations,
    residual: largestResidual(system, residuals),
    ...(meshError !== undefined && { meshError }),
  };
}

export function effortFor(session: Session, { maxIterations }: CheckedJob): Effort {
  const effort: Effort = {
    iterations: 0,
    maxIterations,
    // The number of steps is not known beforehand, so the fraction only creeps towards 1.
    pause: () => session.progress('steps', effort.iterations, effort.iterations + TYPICAL_STEPS),
  };
  return effort;
}

/** `failure` is a sentence without its full stop. */
export async function solveAlone(
  session: Session,
  problem: LineProblem,
  nodes: Float64Array | undefined,
  job: CheckedJob,
): Promise<{ answer: Answer; failure?: string }> {
  const effort = effortFor(session, job);
  const solved = await solveProblem(problem, nodes, job, effort);
  const answer = answerOf(solved, nodes, job, effort.iterations);
  if (!solved.failure && !answer.enclosure.verified && isUndetermined(solved, job.tolerance)) {
    const causes = 'there may be no solution, or many, or one too sensitive for f64';
    const failure = `No solution was found: the linearised equations are singular to working precision, so ${causes}`;
    return { answer: { ...answer, enclosure: unverified(NOT_CONVERGED).enclosure }, failure };
  }
  if (!solved.failure) {
    for (const warning of warningsOf(solved, answer.enclosure, job)) session.warn(warning);
    return { answer };
  }
  if (solved.isFinal || job.method !== 'newton' || job.maxIterations !== undefined || job.residual !== undefined) {
    return { answer, failure: `${job.method} did not converge: ${solved.failure}` };
  }
  const advice = 'There may be none, as beyond a fold; if there is one, a guess near it will help';
  return { answer, failure: `No solution was found from any start: ${solved.failure}. ${advice}` };
}

/** Zero is spared: it is exact, whatever its Jacobian. */
export function isUndetermined({ system, fields }: Solution, tolerance: number): boolean {
  return Math.max(...sizesOf(fields)) > tolerance && isSingular(system, linearise(system, fields));
}

function warningsOf(solved: Measured, { verified, width, reason }: Enclosure, job: CheckedJob): string[] {
  const { system, fields, meshError = 0 } = solved;
  const warnings: string[] = [];
  if (meshError === Number.POSITIVE_INFINITY) {
    warnings.push('A mesh twice as fine has no solution near this one, which may belong to this mesh alone.');
  } else if (meshError > COARSE_SHARE * Math.max(...sizesOf(fields, 1))) {
    warnings.push(
      `The mesh is too coarse: its error is about ${meshError.toPrecision(2)}. Omit it to have one chosen.`,
    );
  }
  const allowed = Math.max(job.tolerance, allowedError(job.tolerance, Math.max(...sizesOf(fields))));
  if (verified && job.residual === undefined && width > WIDE * allowed) {
    warnings.push(`Rounding keeps the bounds ${width.toExponential(1)} apart, so the tolerance may not be met.`);
  }
  if (!isWithinPair(solved))
    warnings.push('No solution was found between lower and upper. This one lies outside them.');
  const isZero = fields.every((field) => field.every((value) => value === 0));
  if (isZero && reason?.includes('unstable') && !system.problem.equations.some(({ guess }) => guess)) {
    warnings.push('The solution found is zero, and it is unstable. Give a guess to look for another.');
  }
  return warnings;
}
