// The principal eigenvalue of the equation linearised at zero, and the starting pair that comes from it.
import {
  apply,
  type Elements,
  freePart,
  matrixOf,
  pivotsOf,
  solveWith,
  type Tridiagonal,
  weightsOf,
  wholeOf,
} from './elements.ts';

function isPositive(pivots: Float64Array): boolean {
  for (let at = 0; at < pivots.length; at++) if (!(pivots[at] > 0)) return false;
  return true;
}

/** How far below the eigenvalue, as a share of it, inverse iteration is shifted. */
const SHIFT_SHARE = 1e-7;

/**
 * The least σ with matrix·y = σ·weights·y, by bisection on the signs of the pivots. Unlike an iteration on the vector,
 * it does not mind a vector that underflows. It starts from the bounds that the column sums give.
 */
export function principalEigenvalue(matrix: Tridiagonal, weights: Float64Array): number {
  const rates = matrix.sums.map((sum, at) => sum / weights[at]);
  let [low, high] = [Math.min, Math.max].map((pick) => rates.reduce((a, b) => pick(a, b)));
  const pivots = new Float64Array(weights.length);
  const isBelow = (shift: number): boolean => isPositive(pivotsOf(matrix, shift, weights, pivots));
  const floor = Number.EPSILON * Math.min(Math.max(-low, high), Math.abs(low) || high);
  // The bounds need negative entries off the diagonal. On a mesh too coarse for that, the lower one must move.
  for (let step = high - low; step > floor && Number.isFinite(step) && !isBelow(low); step *= 2) low -= step;
  while (high - low > Math.max(floor, 2 * Number.EPSILON * Math.max(-low, high))) {
    const middle = (low + high) / 2;
    if (isBelow(middle)) low = middle;
    else high = middle;
  }
  return (low + high) / 2;
}

export function linearPart(elements: Elements): { matrix: Tridiagonal; weights: Float64Array } {
  return { matrix: matrixOf(elements, elements.growth, 0), weights: freePart(elements, weightsOf(elements)) };
}

/** Y(z) z. */
export function crowded(elements: Elements, z: Float64Array): Float64Array {
  const zeros = new Float64Array(z.length);
  return apply({ ...elements, diffusion: zeros, speed: zeros, growth: zeros, leaks: [0, 0] }, z, 1, z);
}

/** The least constant that is an upper solution. It is infinite if a node grows and nothing crowds it. */
export function constantUpper(elements: Elements): number {
  const ones = wholeOf(
    elements,
    freePart(elements, elements.growth).map(() => 1),
  );
  const [linear, quadratic] = [apply(elements, ones, 0, ones), crowded(elements, ones)];
  return linear.reduce((most, loss, at) => (loss < 0 ? Math.max(most, -loss / quadratic[at]) : most), 0);
}

/**
 * A small multiple of the response to a source where the eigenvector peaks, at a shift just below σ < 0. That has
 * A y = shift·weights·y away from the source, however small y is there.
 */
export function automaticLower(elements: Elements, eigenvalue: number, upper: Float64Array): Float64Array {
  const { matrix, weights } = linearPart(elements);
  const shift = eigenvalue * (1 + SHIFT_SHARE);
  const pivots = pivotsOf(matrix, shift, weights);
  const rough = solveWith(matrix, pivots, weights.slice());
  const peak = rough.reduce((best, value, at) => (value > rough[best] ? at : best), 0);
  const response = solveWith(
    matrix,
    pivots,
    weights.map((_, at) => Number(at === peak)),
  );
  const y = response.map((value) => value / response[peak]);
  const [loads, ceiling] = [freePart(elements, crowded(elements, wholeOf(elements, y))), freePart(elements, upper)];
  const most = y.reduce((least, value, at) => {
    const gain = -shift * weights[at] * value - Number(at === peak) / response[peak];
    return value > 0 ? Math.min(least, ceiling[at] / value, loads[at] > 0 ? gain / loads[at] : least) : least;
  }, Number.POSITIVE_INFINITY);
  // On a mesh without a maximum principle there may be no such multiple, and zero is then all that is left.
  const isSound = most > 0 && Number.isFinite(most) && y.every((value) => value >= 0);
  return wholeOf(
    elements,
    y.map((value) => (isSound ? (most / 2) * value : 0)),
  );
}
