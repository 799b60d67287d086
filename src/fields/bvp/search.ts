// Finding a solution from nothing. The lumped scheme keeps the maximum principle on any mesh, however stiff the
// source, so it goes first: it finds the layers, and gives the fourth-order scheme a start close to its answer.
import { zeros } from '../../numerics/pool.ts';
import type { Fields } from '../system.ts';
import type { LineEnd, LineEquation, LineProblem } from './line-problem.ts';
import { discretise, type LineSystem, linearise, SCHEMES, type Solution, transfer } from './line-system.ts';
import { refine } from './mesh.ts';
import { type Effort, newton, type Outcome, relax, sizesOf } from './newton.ts';
import { finiteAt, type Profile } from './profile.ts';
import { rowTotal } from './rows.ts';

const ROUGH = { midpoints: true, lumped: true };
const ROUGH_TARGET = { tolerance: 1e-4 };
/** A sketch is done when the source's curvature would move no midpoint by more than this share of the unknown. */
const ROUGH_SHARE = 1e-3;
const MOST_ROUGH_CELLS = 20_000;
const MOST_ROUGH_PASSES = 100;
/** The seed is cut into this many pieces in turn. Close to a fold, a coarse mesh may have no solution. */
const SEED_PIECES = [1, 8, 64];
/** How far outside `lower` and `upper` a solution may lie, as a share of their gap: they may hold for another mesh. */
const PAIR_SLACK = 0.01;

/** A start for one unknown. */
type Start = (equation: LineEquation, points: Float64Array) => Float64Array;

function levelOf(end: LineEnd): number | undefined {
  if (end.kind === 'dirichlet') return end.value;
  return end.kind === 'robin' && end.absorption > 0 ? end.inflow / end.absorption : undefined;
}

/** The line between the levels that the ends suggest. */
const straight: Start = ({ ends }, points) => {
  const [left, right] = ends.map(levelOf);
  const [first, last] = [left ?? right ?? 0, right ?? left ?? 0];
  return points.map((x) => first + ((last - first) * (x - points[0])) / (points[points.length - 1] - points[0]));
};

function given(pick: (equation: LineEquation) => Profile | undefined): Start {
  return (equation, points) => {
    const profile = pick(equation);
    return profile ? finiteAt(profile, points) : straight(equation, points);
  };
}

const preferred = given(({ guess, upper, lower }) => guess ?? upper ?? lower);
const fromBelow = given(({ lower }) => lower);
/** For a source that has no value, or no slope, at 0. */
const raised: Start = (equation, points) => straight(equation, points).map((value) => value + 1);

export function startOf({ problem, points }: Pick<LineSystem, 'problem' | 'points'>, start: Start = preferred): Fields {
  return problem.equations.map((equation) => start(equation, points));
}

/** Whether a solution keeps to such `lower` and `upper` as are given. */
export function isWithinPair({ system: { problem, points }, fields }: Solution): boolean {
  return problem.equations.every(({ lower, upper }, own) => {
    if (!lower && !upper) return true;
    const [low, high] = [lower, upper].map((bound) => (bound ? finiteAt(bound, points) : fields[own]));
    const slack = (at: number): number => PAIR_SLACK * Math.abs(high[at] - low[at]) + ROUGH_TARGET.tolerance * size;
    const [size] = sizesOf([fields[own]]);
    return fields[own].every((value, at) => value >= low[at] - slack(at) && value <= high[at] + slack(at));
  });
}

/** Carries a rough solution, or a mere start, through to the answer. */
export type Finish<Done extends Outcome> = (rough: Solution) => Promise<Done>;

/**
 * Tries one way after another, until one ends in a solution within the pair. Failing that it gives a solution outside
 * the pair, or the first failure. `isFinal` says that a failure is not for want of a better start.
 */
export async function search<Done extends Outcome & { readonly isFinal?: boolean }>(
  problem: LineProblem,
  finish: Finish<Done>,
  effort: Effort,
): Promise<Done> {
  let best: Done | undefined;
  for await (const rough of sketches(problem, effort)) {
    const done = await finish(rough);
    if (done.isFinal || (!done.failure && isWithinPair(done))) return done;
    if (!best || (best.failure && !done.failure)) best = done;
    if (effort.maxIterations !== undefined) break;
  }
  return best as Done;
}

async function* sketches(problem: LineProblem, effort: Effort): AsyncGenerator<Solution> {
  const hasLower = problem.equations.some(({ lower }) => lower);
  const patient = { ...effort, iterations: 0, maxIterations: undefined };
  for (const pieces of SEED_PIECES) {
    if (pieces > 1 && pieces * problem.seed.length > MOST_ROUGH_CELLS) return;
    const nodes = refine(problem.seed, () => pieces);
    const system = discretise(problem, nodes, ROUGH);
    for (const start of pieces > 1 ? [preferred] : [preferred, hasLower ? fromBelow : raised]) {
      for (const relaxes of [false, true]) {
        const first = relaxes ? await relax(system, startOf(system, start), patient) : startOf(system, start);
        const rough = await sketch(system, first, patient);
        effort.iterations += patient.iterations;
        patient.iterations = 0;
        if (rough) yield rough;
        if (relaxes) continue;
        const plain = discretise(problem, nodes, SCHEMES.midpoint);
        yield { system: plain, fields: startOf(plain, start) };
      }
    }
  }
}

const isUsable = ({ failure, isNear }: Outcome): boolean => !failure || isNear === true;

async function sketch(first: LineSystem, start: Fields, effort: Effort): Promise<Solution | undefined> {
  let solved = await newton(first, start, ROUGH_TARGET, effort);
  for (let pass = 0; pass < MOST_ROUGH_PASSES && isUsable(solved); pass++) {
    const { problem, nodes } = solved.system;
    const excess = curvatureExcess(solved);
    const finer = refine(nodes, (cell) => (excess[cell] > 16 ? 4 : excess[cell] > 1 ? 2 : 1));
    if (finer.length === nodes.length || finer.length > MOST_ROUGH_CELLS) break;
    const [system, coarse] = [discretise(problem, finer, ROUGH), solved];
    solved = await newton(system, transfer(coarse, system), ROUGH_TARGET, effort);
    if (isUsable(solved)) continue;
    solved = await newton(system, await relax(system, transfer(coarse, system), effort), ROUGH_TARGET, effort);
  }
  return isUsable(solved) ? solved : undefined;
}

/** How far a change in the source moves the unknown at a point, if its neighbours stay. */
export function complianceAt({ rows }: LineSystem, own: number, point: number, slope: number): number {
  const mass = Math.abs(rowTotal(rows[own], rows[own].masses, point));
  return mass / (Math.abs(rowTotal(rows[own], rows[own].flows, point)) + mass * Math.abs(slope));
}

/** For each cell, what Numerov's weights would change at its midpoint, against what a sketch may leave. */
function curvatureExcess({ system, fields }: Solution): Float64Array {
  const { sources, slopes } = linearise(system, fields);
  const excess = zeros(system.nodes.length - 1);
  for (const [own, size] of sizesOf(fields).entries()) {
    const source = sources[own];
    for (let cell = 0; cell < excess.length; cell++) {
      const middle = system.nodePoints[cell + 1] - 1;
      const bend = Math.abs(source[middle - 1] - 2 * source[middle] + source[middle + 1]) / 12;
      const ratio = (bend * complianceAt(system, own, middle, slopes[own][middle])) / (ROUGH_SHARE * size);
      if (ratio > excess[cell]) excess[cell] = ratio;
    }
  }
  return excess;
}
