// The logistic equation in two or three dimensions, or round a period, by multigrid. Linear elements with lumped
// masses are the grid jobs' stencil. With u = factor·v, the drift becomes a part of the diffusion:
//
//     -div(diffusion·factor·grad v) = factor·v·(growth - crowding·factor·v).

import { InputError } from '../../errors.ts';
import { derivative } from '../../formula/derivative.ts';
import { math } from '../../formula/template.ts';
import { constant, type Tree, variable } from '../../formula/tree.ts';
import { check } from '../../job/check.ts';
import { largestEntry } from '../../numerics/dense.ts';
import type { Session } from '../../scheduler/session.ts';
import { hostMachine } from '../backends.ts';
import { byMultigrid } from '../elliptic/by-multigrid.ts';
import { ellipticSchema, type Outcome } from '../elliptic/schema.ts';
import { widthOf } from '../enclosure/verify.ts';
import { fieldTable, forEachNode, placeOf } from '../grid.ts';
import { F64_ROUNDOFF, GridSolver } from '../multigrid/solver.ts';
import type { Datum, Equation, FieldProblem, Side } from '../problem.ts';
import { applyStencil } from '../residual.ts';
import { type DiscreteSystem, discretise } from '../system.ts';
import {
  atNodes,
  constantDiffusion,
  driftFactor,
  type Habitat,
  type Population,
  quietly,
  requireAll,
  unverified,
  withOwnLabels,
} from './habitat.ts';
import type { CheckedJob } from './schema.ts';

/** No name of a user's starts with $. */
const [GROWTH, CROWDING, LOAD, V] = ['$growth', '$crowding', '$load', 'u'].map(variable);

const MOST_EIGEN_STEPS = 200;
/** The eigenvalue is settled when a step moves it by less than this share of the problem's rates. */
const EIGEN_TOLERANCE = 1e-10;
/** The shift stays this share of the rates below the eigenvalue, so that multigrid has a regular system. */
const SHIFT_MARGIN = { least: 1e-5, most: 1e-3 };
/** Each linear solve is good to this share of its solution. */
const LINEAR_TOLERANCE = 1e-7;

interface Symmetric {
  /** It lacks a source. */
  readonly problem: FieldProblem;
  readonly factors: Float64Array;
  readonly growth: Float64Array;
}

function symmetricForm(habitat: Habitat): Symmetric {
  const { problem, drift, closed } = habitat;
  const [equation] = problem.equations;
  const growth = atNodes(habitat, habitat.growth);
  if (!drift) return { problem, factors: growth.map(() => 1), growth };
  const [factor, diffusion] = [driftFactor(habitat, drift, 1), constantDiffusion(habitat) as number];
  const sideOf = (side: Side, at: number): Side => {
    if (side.kind === 'periodic') throw new InputError('drift: it cannot be used with a periodic side.');
    if (side.kind !== 'robin' || closed[at]) return side;
    const [a, b] = [side.a.form, side.b.form];
    if (typeof a === 'function' || typeof b === 'function')
      throw new InputError('boundary: with a drift, give formulas.');
    const outward = math`${at % 2 === 0 ? -1 : 1} * ${derivative(drift, problem.grid.axes[at >> 1].name)}`;
    return { ...side, b: { ...side.b, form: math`${b} + ${a} * ${outward} / ${diffusion}` } };
  };
  const spread = { label: 'diffusion', form: math`${diffusion} * ${factor}` };
  const equations = [
    { ...equation, diffusion: equation.diffusion.map(() => spread), sides: equation.sides.map(sideOf) },
  ];
  return { problem: { ...problem, equations }, factors: atNodes(habitat, { label: 'drift', form: factor }), growth };
}

function withSource(
  problem: FieldProblem,
  form: Tree,
  fields: Readonly<Record<string, Float64Array>>,
  more: Partial<Equation> = {},
): FieldProblem {
  const tables = Object.entries(fields).map(([name, values]) => [name, fieldTable(problem.grid, values)]);
  return {
    ...problem,
    coefficients: { ...problem.coefficients, ...Object.fromEntries(tables) },
    equations: [{ ...problem.equations[0], source: { label: 'growth', form }, ...more }],
  };
}

/** Rayleigh's quotient, which is above the eigenvalue, and the least quotient at a node, which is below it (Collatz). */
function quotients(
  { grid, stencils: [stencil] }: DiscreteSystem,
  form: Symmetric,
  y: Float64Array,
): { mean: number; least: number } {
  const applied = new Float64Array(y.length);
  applyStencil(grid, stencil, y, applied);
  let [energy, mass, least] = [0, 0, Number.POSITIVE_INFINITY];
  const share = (axis: number, index: number): number =>
    axis < grid.axes.length && !stencil.periodic[axis] && (index === 0 || index === grid.axes[axis].cells) ? 0.5 : 1;
  forEachNode(stencil.free, (i, j, k) => {
    const node = placeOf(grid, i, j, k);
    const [weight, held] = [share(0, i) * share(1, j) * share(2, k) * y[node], form.factors[node] * y[node]];
    const row = applied[node] - form.growth[node] * held;
    energy += weight * row;
    mass += weight * held;
    least = Math.min(least, held > 0 ? row / held : Number.NEGATIVE_INFINITY);
  });
  return { mean: energy / mass, least };
}

/** Inverse iteration, shifted to just below a lower bound on the eigenvalue, so that each system is definite (Noda). */
async function principalOnGrid(
  session: Session,
  form: Symmetric,
): Promise<{ value: number; least: number; isSettled: boolean }> {
  const { problem, factors, growth } = form;
  const systemOf = (shift: number, load: Float64Array): DiscreteSystem => {
    const fields = {
      $growth: growth.map((rate, at) => (rate + shift) * factors[at]),
      $load: load.map((value, at) => value * factors[at]),
    };
    return withOwnLabels(() => discretise(withSource(problem, math`${GROWTH} * ${V} + ${LOAD}`, fields)));
  };
  let y: Float64Array = factors.map(() => 1);
  const first = systemOf(0, y);
  for (const { box } of first.stencils[0].fixed)
    forEachNode(box, (i, j, k) => {
      y[placeOf(problem.grid, i, j, k)] = 0;
    });
  let { mean, least } = quotients(first, form, y);
  const slowest = Math.min(
    ...problem.grid.axes.map(
      ({ cells }, axis) => largestEntry(first.stencils[0].weights[2 * axis].values) / cells ** 2,
    ),
  );
  const rates = slowest + largestEntry(growth);
  let solver: GridSolver | undefined;
  for (let step = 0; step < MOST_EIGEN_STEPS && mean - least > EIGEN_TOLERANCE * rates; step++) {
    const shift = least - Math.max(SHIFT_MARGIN.least * rates, Math.min(SHIFT_MARGIN.most * rates, mean - least));
    // With this load the solution is about y itself, which is therefore the start.
    const system = systemOf(
      shift,
      y.map((value) => value * (step === 0 ? rates : mean - shift)),
    );
    solver?.update(system);
    solver ??= new GridSolver(session, hostMachine(session), system, { roundoff: F64_ROUNDOFF });
    solver.load([y]);
    if ((await solver.solve({ tolerance: LINEAR_TOLERANCE })).failure) return { value: mean, least, isSettled: false };
    const [solved] = await solver.download();
    const size = largestEntry(solved);
    y = solved.map((value) => Math.abs(value) / size);
    const [before, next] = [mean, quotients(first, form, y)];
    [mean, least] = [next.mean, Math.max(least, next.least)];
    if (Math.abs(before - mean) <= EIGEN_TOLERANCE * rates) return { value: mean, least, isSettled: true };
  }
  return { value: mean, least, isSettled: mean - least <= EIGEN_TOLERANCE * rates };
}

export async function solveOnGrid(session: Session, habitat: Habitat, job: CheckedJob): Promise<Population> {
  const field =
    job.method !== 'direct' ? 'method' : (['lower', 'upper'] as const).find((end) => job[end] !== undefined);
  if (field) throw new InputError(`${field}: it is for a line with two ends. Leave it out.`);
  const form = symmetricForm(habitat);
  const { factors, growth } = form;
  const crowding = atNodes(habitat, habitat.crowding);
  requireAll(habitat, crowding, (value) => value > 0, 'crowding: it must be positive');
  const free = session.backend === 'reference' ? undefined : session.workspace.mark();
  const { value, least, isSettled } = await principalOnGrid(session, form);
  free?.();
  if (!isSettled) session.warn(`The principal eigenvalue did not settle: it lies between ${least} and ${value}.`);
  const isExtinct = value >= -16 * Number.EPSILON * largestEntry(growth);
  if (isExtinct && !isSettled && least <= 0) {
    const enclosure = unverified('the solve did not converge');
    const failure = 'the sign of the principal eigenvalue is not known';
    return {
      u: growth.map(() => Number.NaN),
      principalEigenvalue: value,
      extinct: false,
      enclosure,
      iterations: 0,
      residual: Number.NaN,
      failure,
    };
  }

  if (isExtinct && least <= 0) {
    const enclosure = unverified('the principal eigenvalue is too close to zero for a proof');
    return { u: growth.map(() => 0), principalEigenvalue: value, extinct: true, enclosure, iterations: 0, residual: 0 };
  }

  // Newton's method falls from a constant above the solution to the largest one. Zero is enclosed like any other.
  const level = growth.reduce(
    (most, rate, at) => Math.max(most, Math.max(rate, -value) / (crowding[at] * factors[at])),
    0,
  );
  const guess: Datum = { label: 'growth', form: constant(isExtinct ? 0 : level) };
  const fields = {
    $growth: growth.map((rate, at) => rate * factors[at]),
    $crowding: crowding.map((rate, at) => rate * factors[at] ** 2),
  };
  const problem = withSource(form.problem, math`${V} * (${GROWTH} - ${CROWDING} * ${V})`, fields, { guess });
  const { domain, tolerance, residual, maxIterations } = job;
  const settings = check(ellipticSchema, { domain, cells: 2, unknowns: { u: {} }, tolerance, residual, maxIterations });
  const solve = (): Promise<Outcome> => byMultigrid(session, problem, discretise(problem), settings, true);
  // With a drift, its warnings would be about v.
  const outcome = await (habitat.drift ? quietly(session, solve) : solve());
  const scaled = ([v]: readonly Float64Array[], sign: number): Float64Array =>
    v.map((entry, at) => Math.max(0, entry * factors[at] * (1 + 2 * sign * Number.EPSILON)));
  const pair = outcome.pair && { lower: [scaled(outcome.pair.lower, -1)], upper: [scaled(outcome.pair.upper, 1)] };
  const isPositive =
    outcome.fields[0].every((entry, at) => entry * factors[at] >= -tolerance) &&
    largestEntry(pair?.lower[0] ?? scaled(outcome.fields, 0)) > 0;
  return {
    u: scaled(outcome.fields, 0),
    principalEigenvalue: value,
    extinct: isExtinct,
    enclosure: pair ? { verified: true, width: widthOf(pair) } : outcome.enclosure,
    pair,
    iterations: outcome.iterations,
    residual: outcome.residual,
    failure:
      outcome.failure ??
      (isExtinct || isPositive ? undefined : 'the iteration ended on a solution that is not positive'),
  };
}
