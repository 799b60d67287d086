// The papers' iterations from a lower and an upper solution: those of Wang, Wu and Scalia for one unknown, and that of
// Wang and Guo for systems. Each step is taken as a correction, which keeps the digits.

import { InputError } from '../../errors.ts';
import { largestEntry } from '../../numerics/dense.ts';
import { ENDS, type End } from '../enclosure/sector.ts';
import { widthOf } from '../enclosure/verify.ts';
import type { Fields, Pair } from '../system.ts';
import { Jacobian, type Variant } from './jacobian.ts';
import { constrain, emptyFields, type LineSystem, largestResidual, linearise, residualOf } from './line-system.ts';
import { place } from './mesh.ts';
import { allowedError, type Effort, type Outcome, sizesOf, type Target } from './newton.ts';
import { finiteAt } from './profile.ts';
import { rowTotal } from './rows.ts';
import { startOf } from './search.ts';
import { leastSlopes, slopeRanges } from './slope-range.ts';

export type MonotoneMethod = 'accelerated' | 'linear-rate' | 'two-sided';
type Matrix = readonly (readonly number[])[];

/** A pair that is exact on paper, or that another solve gave, may miss by this share of a row's terms. */
const STARTING_SLACK = 1e-13;
const MOST_STEPS = 1_000_000;
/** The gap must fall by a thousandth within this many steps. */
const PATIENCE = 200;

function refuse(hypothesis: string): never {
  throw new InputError(`method: its hypothesis fails: ${hypothesis}. The method newton needs none.`);
}

/** The first pair and all that follow. It refuses a problem for which they need not be nested. */
export function* monotonePairs(system: LineSystem, method: MonotoneMethod, lipschitz?: Matrix): Generator<Pair> {
  checkWeights(system, method);
  const isSystem = method === 'two-sided';
  let pair = givenPair(system) ?? (isSystem ? automaticPair(system, lipschitz) : missingPair(system));
  const coupling = isSystem ? couplingOf(system, pair, lipschitz) : undefined;
  const residuals = (): Pair => residualsOf(system, pair, coupling);
  checkPair(system, pair, residuals());
  if (coupling && !contracts(system, coupling, 1)) {
    refuse(
      'the sources vary too fast with the unknowns for the gap to close (the spectral radius of l⁻¹PB is 1 or more)',
    );
  }
  const [jacobian, least] = [new Jacobian(system), isSystem ? undefined : leastSlopes(system)];
  for (let step = 0; ; step++) {
    yield pair;
    if (step === 0 || method === 'accelerated') {
      const slopes = !least ? emptyFields(system, system.rows.length) : bounded([least(pair)]);
      factorMonotone(system, jacobian, slopes, { lagged: method === 'linear-rate' });
    }
    const steps = residuals();
    const [lower, upper] = ENDS.map((end) => {
      jacobian.solve(steps[end]);
      return pair[end].map((field, own) => field.map((value, at) => value - steps[end][own][at]));
    });
    pair = { lower: constrain(system, lower), upper: constrain(system, upper) };
  }
}

/** Iterates until the two sequences meet, and gives their mean. */
export async function solveMonotone(
  system: LineSystem,
  { method, lipschitz, tolerance, residual }: Target & { method: MonotoneMethod; lipschitz?: Matrix },
  effort: Effort,
): Promise<Outcome> {
  const pairs = monotonePairs(system, method, lipschitz);
  const startSize = Math.max(...sizesOf(pairs.next().value.upper));
  let [best, bestAt] = [Number.POSITIVE_INFINITY, 0];
  for (;;) {
    const { lower, upper }: Pair = pairs.next().value;
    const [gap, steps] = [widthOf({ lower, upper }), ++effort.iterations];
    const middle = upper.map((field, own) => field.map((value, at) => (value + lower[own][at]) / 2));
    const fields = residual === undefined ? middle : upper;
    const isMet =
      residual === undefined
        ? gap <= allowedError(tolerance, Math.max(...sizesOf(middle, startSize)))
        : largestResidual(system, residualOf(system, upper, linearise(system, upper).sources)) <= residual;
    if (isMet) return { system, fields };
    if (gap < 0.999 * best) [best, bestAt] = [gap, steps];
    const failure = `the gap is ${gap.toExponential(2)} after ${steps} steps of ${method}`;
    if (steps >= (effort.maxIterations ?? MOST_STEPS)) return { system, fields, failure };
    if (steps - bestAt > PATIENCE) {
      const causes = 'the pair may hold several solutions, or rounding sets a floor';
      return { system, fields, failure: `${failure}, and no longer falls: ${causes}` };
    }
    await effort.pause();
  }
}

function checkWeights({ rows, points, problem }: LineSystem, method: MonotoneMethod): void {
  if (method !== 'two-sided' && rows.length > 1) refuse(`${method} is for one unknown; two-sided takes a system`);
  if (problem.reaction.jumping >= 0) refuse('a source may jump as an unknown changes');
  for (const { starts, flows, masses } of rows) {
    for (let row = 0; row < points.length; row++) {
      for (let at = starts[row]; at < starts[row + 1]; at++) {
        if (flows[at] >= 0 && masses[at] >= 0) continue;
        const cause = 'as at a flux end, for a negative tie, or where cells or diffusion change fast';
        refuse(`the scheme has a negative weight at ${place(points[row])}, ${cause}`);
      }
    }
  }
}

function givenPair({ problem: { equations }, points }: LineSystem): Pair | undefined {
  const [lower, upper] = ENDS.map((end) => equations.flatMap(({ [end]: own }) => (own ? [finiteAt(own, points)] : [])));
  return lower.length === equations.length && upper.length === equations.length ? { lower, upper } : undefined;
}

function missingPair({ problem: { equations } }: LineSystem): never {
  const [{ name, lower }] = equations;
  throw new InputError(`unknowns.${name}.${lower ? 'upper' : 'lower'} is missing: this method starts from a pair.`);
}

function bounded(slopes: Fields): Fields {
  if (slopes.every((slope) => Number.isFinite(largestEntry(slope)))) return slopes;
  return refuse("a source's slope has no bound in the pair");
}

/** For each link, a bound on its size within the pair: the one given, if that is large enough. */
function couplingOf(system: LineSystem, pair: Pair, lipschitz?: Matrix): number[] {
  const count = system.rows.length;
  if (lipschitz && (lipschitz.length !== count || lipschitz.some((row) => row.length !== count))) {
    throw new InputError(`lipschitz: give ${count} rows of ${count} numbers, one for each unknown.`);
  }
  const ranges = bounded(slopeRanges(system, pair));
  return system.problem.reaction.links.map(({ own, other }, link) => {
    const found = Math.max(largestEntry(ranges[2 * link]), largestEntry(ranges[2 * link + 1]));
    const given = lipschitz?.[own][other] ?? found;
    if (given >= found * (1 - STARTING_SLACK)) return given;
    throw new InputError(`lipschitz[${own}][${other}]: found ${given}, but the slope may reach ${found} in the pair.`);
  });
}

/** Solves (l - factor·P B) x = right in place. */
function solveCoupled(system: LineSystem, coupling: readonly number[], factor: number, right: Fields): boolean {
  const jacobian = new Jacobian(system);
  const isRegular = jacobian.factor(coupling.map((bound) => system.points.map(() => factor * bound)));
  if (isRegular) jacobian.solve(right);
  return isRegular;
}

/** Whether the spectral radius of l⁻¹PB is below 1/factor. */
function contracts(system: LineSystem, coupling: readonly number[], factor: number): boolean {
  const ones = system.rows.map(() => system.points.map(() => 1));
  return solveCoupled(system, coupling, factor, ones) && ones.every((field) => field.every((value) => value > 0));
}

/** start ± d, where (l - 2PB) d = |residual of the start|. B grows with the pair until it holds there. */
function automaticPair(system: LineSystem, lipschitz?: Matrix): Pair {
  const centre = constrain(system, startOf(system));
  let coupling = couplingOf(system, { lower: centre, upper: centre }, lipschitz);
  while (contracts(system, coupling, 2)) {
    const radii = residualOf(system, centre, linearise(system, centre).sources).map((own) => own.map(Math.abs));
    solveCoupled(system, coupling, 2, radii);
    const [lower, upper] = [-1, 1].map((sign) =>
      centre.map((field, own) => field.map((value, at) => value + sign * Math.abs(radii[own][at]))),
    );
    const needed = couplingOf(system, { lower, upper }, lipschitz);
    if (needed.every((bound, link) => bound <= coupling[link])) return { lower, upper };
    coupling = needed.map((bound, link) => Math.max(coupling[link], 1.02 * bound));
  }
  return refuse('no pair is given, and the sources vary too fast with the unknowns for one to be built');
}

/** With a coupling, each sequence takes the mean of the two sources, moved its own way by B·gap/2. */
function residualsOf(system: LineSystem, pair: Pair, coupling?: readonly number[]): Pair {
  const [low, high] = ENDS.map((end) => linearise(system, pair[end]).sources);
  const sourcesOf = (end: End): Fields => {
    if (!coupling) return end === 'lower' ? low : high;
    const means = low.map((source, own) => source.map((value, at) => (value + high[own][at]) / 2));
    for (const [link, { own, other }] of system.problem.reaction.links.entries()) {
      const factor = ((end === 'lower' ? -1 : 1) * coupling[link]) / 2;
      for (const at of means[own].keys()) means[own][at] += factor * (pair.upper[other][at] - pair.lower[other][at]);
    }
    return means;
  };
  const [lower, upper] = ENDS.map((end) => residualOf(system, pair[end], sourcesOf(end)));
  return { lower, upper };
}

function checkPair({ rows, points, problem }: LineSystem, pair: Pair, residuals: Pair): void {
  for (const [own, { name }] of problem.equations.entries()) {
    const slack = STARTING_SLACK * Math.max(largestEntry(pair.lower[own]), largestEntry(pair.upper[own]));
    for (const [at, x] of points.entries()) {
      const excused = slack * (1 + rowTotal(rows[own], rows[own].flows, at));
      const failed = [
        pair.lower[own][at] <= pair.upper[own][at] + slack || 'lower <= upper fails',
        residuals.lower[own][at] <= excused || 'the lower solution needs L u <= source, and u <= its boundary value',
        residuals.upper[own][at] >= -excused || 'the upper solution needs L u >= source, and u >= its boundary value',
      ].find((outcome) => outcome !== true);
      if (failed)
        throw new InputError(`lower and upper are not a starting pair: for ${name} at ${place(x)}, ${failed}.`);
    }
  }
}

/** The matrix must have an inverse without negative entries. That is tested itself, which is sharper than the papers. */
function factorMonotone(system: LineSystem, jacobian: Jacobian, slopes: Fields, variant: Variant): void {
  const isRegular = jacobian.factor(slopes, variant);
  if (jacobian.firstPositive >= 0) {
    const where = place(system.points[jacobian.firstPositive]);
    refuse(`the mesh is too coarse at ${where}: it needs h²·max(-∂source/∂u) < 12·diffusion in the pair`);
  }
  const ones = system.rows.map(() => system.points.map(() => 1));
  if (isRegular) jacobian.solve(ones);
  if (!isRegular || !ones.every((field) => field.every((value) => value > 0))) {
    refuse(
      'the maximum principle does not hold: the source rises too fast with the unknown, or the ties weigh too much',
    );
  }
}
