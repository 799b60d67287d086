// A solution is stable if every eigenvalue of the Jacobian has a positive real part.
import { largestEntry } from '../../numerics/dense.ts';
import { seededRandom } from '../../numerics/random.ts';
import { negativeWeight } from '../enclosure/verify.ts';
import type { Corrector, Station } from './corrector.ts';
import type { Linearised } from './family.ts';
import { solveLinear } from './solve.ts';
import { KrylovBasis, product } from './vectors.ts';

/** Arnoldi's method looks at its Ritz values every so many steps. */
const STEPS = { least: 16, between: 6, most: 120 } as const;
/** A Ritz value has settled once it moves by less than this share of its real part. */
const SETTLED = 0.05;
/** Each shift is this factor below the last, and answers for the eigenvalues down to that share of itself. */
const LADDER = 30;
/** An eigenvalue is off by about this share of the shift. */
const ARNOLDI_FORCING = 1e-8;

export interface Verdict {
  readonly isStable: boolean;
  /** False if a solve or an eigenvalue did not settle. */
  readonly isSure: boolean;
}

const UNSURE: Verdict = { isStable: false, isSure: false };

export function stabilityOf(corrector: Corrector, { state, tangent }: Station): Promise<Verdict> {
  const jacobian = corrector.family.linearise(state);
  const isCooperative = jacobian.slopes.every((row, own) =>
    row.every((slope, other) => other === own || !slope?.some((value) => value < 0)),
  );
  const hasMaximumPrinciple = isCooperative && !negativeWeight(jacobian.system);
  return hasMaximumPrinciple ? bySigns(corrector, jacobian, tangent) : byEigenvalues(corrector, jacobian);
}

/**
 * No entry off the diagonal is positive. Such a matrix is stable just if a positive right side has a positive solution
 * (Berman and Plemmons, 1979), so the solve need only keep its residual below that right side.
 */
async function bySigns(corrector: Corrector, jacobian: Linearised, tangent: Float64Array): Promise<Verdict> {
  const { family } = corrector;
  const hasSign = (vector: Float64Array, sign: number): boolean =>
    family.parts(vector).every((part, own) => isPositive(part, jacobian.rows[own].nodes, sign));
  // Where the parameter pushes every node the same way, the tangent is such a solution already.
  const image = family.times(jacobian, tangent);
  const sign = [1, -1].find((one) => hasSign(image, one));
  if (sign) return { isStable: hasSign(tangent, sign), isSure: true };
  const problem = await corrector.shifted(jacobian, 0);
  if (!problem) return UNSURE;
  const right = family.stateOf(family.parts(problem.rowWeights.map((weight) => 1 / weight)), 0);
  const answer = await solveLinear(problem, right, 0.5 / Math.sqrt(family.size));
  return answer ? { isStable: hasSign(answer, 1), isSure: true } : UNSURE;
}

function isPositive(values: Float64Array, nodes: Int32Array, sign: number): boolean {
  for (let row = 0; row < nodes.length; row++) if (!(sign * values[nodes[row]] > 0)) return false;
  return true;
}

/** An unstable eigenvalue is about as large as the reactions at most. The shifts go from there to the slowest diffusion. */
async function byEigenvalues(corrector: Corrector, jacobian: Linearised): Promise<Verdict> {
  const span = Math.max(...jacobian.system.grid.shape) ** 2;
  const slowest = Math.min(...jacobian.rows.map(({ diagonal }) => largestEntry(diagonal))) / span;
  let shift = Math.max(2 * reactionRate(jacobian), slowest);
  for (; ; shift /= LADDER) {
    const least = await leftmost(corrector, jacobian, shift);
    if (!least) return UNSURE;
    const isInReach = Math.hypot(least.re, least.im) > shift / LADDER;
    if (least.isSettled && least.re < 0) return { isStable: false, isSure: true };
    if (shift <= LADDER * slowest || (least.isSettled && isInReach))
      return { isStable: least.re > 0, isSure: least.isSettled };
    if (least.re < 0 && isInReach) return UNSURE;
  }
}

/** A bound on the spectral radius of the slopes at any node, which does not depend on the unknowns' units. */
function reactionRate({ slopes }: Linearised): number {
  const sizes = slopes.map((row) => row.map((slope) => (slope ? largestEntry(slope) : 0)));
  const times = (x: number[]): number[] => sizes.map((row) => row.reduce((total, size, at) => total + size * x[at], 0));
  let [x, bound] = [sizes.map(() => 1), Number.POSITIVE_INFINITY];
  // Collatz's bound holds for any positive vector, and the geometric mean balances it.
  for (let turn = 0; turn < STEPS.least; turn++) {
    const image = times(x);
    bound = Math.min(bound, Math.max(...image.map((value, at) => value / x[at])));
    x = x.map((value, at) => Math.sqrt(value * (image[at] || value * Number.EPSILON)));
  }
  return bound;
}

interface Ritz {
  readonly re: number;
  readonly im: number;
  readonly isSettled: boolean;
}

/** The eigenvalue with the least real part, by Arnoldi's method on (Jacobian + shift)⁻¹. */
async function leftmost(corrector: Corrector, jacobian: Linearised, shift: number): Promise<Ritz | undefined> {
  const { family, units } = corrector;
  const problem = await corrector.shifted(jacobian, shift);
  if (!problem) return undefined;
  const { EigenvalueDecomposition } = await import('ml-matrix');
  const [toUnits, fromUnits] = [corrector.spread(units.map((unit) => 1 / unit)), corrector.spread(units)];
  const inverse = async (x: Float64Array): Promise<Float64Array | undefined> => {
    const image = await solveLinear(problem, product(fromUnits, x), ARNOLDI_FORCING);
    return image && product(toUnits, image);
  };
  const start = await inverse(family.stateOf(family.parts(new Float64Array(family.size).map(seededRandom(1))), 0));
  if (!start) return undefined;
  const basis = new KrylovBasis(start);
  const rank = jacobian.rows.reduce((total, { nodes }) => total + nodes.length, 0);
  let least: Ritz | undefined;
  for (let steps = 1; steps <= STEPS.most && !least?.isSettled; steps++) {
    const image = await inverse(basis.last);
    if (!image) return undefined;
    basis.extend(image);
    const isWhole = basis.isExhausted || steps === rank;
    if (!isWhole && (steps < STEPS.least || (steps - STEPS.least) % STEPS.between !== 0)) continue;
    const hessenberg = basis.columns.map((_, row) => basis.columns.map((column) => shift * (column[row] ?? 0)));
    const { realEigenvalues, imaginaryEigenvalues } = new EigenvalueDecomposition(hessenberg);
    const values = realEigenvalues.map((re, at) => {
      const square = re ** 2 + imaginaryEigenvalues[at] ** 2;
      return { re: shift * (re / square - 1), im: Math.abs((shift * imaginaryEigenvalues[at]) / square) };
    });
    // Far from the shift the Ritz values are poor, and stand for the fast decay of fine modes.
    const near = values.filter(({ re, im }) => Math.hypot(re, im) <= LADDER * shift);
    const { re, im } = near.reduce((a, b) => (b.re < a.re ? b : a), { re: LADDER * shift, im: 0 });
    const moved = least ? Math.hypot(re - least.re, im - least.im) : Number.POSITIVE_INFINITY;
    least = { re, im, isSettled: isWhole || moved <= SETTLED * Math.abs(re) };
  }
  return least;
}
