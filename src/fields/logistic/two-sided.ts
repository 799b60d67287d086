// Two-sided Newton, and the proofs of its result.
import { largestEntry } from '../../numerics/dense.ts';
import { apply, type Elements, freePart, isOrdered, matrixOf, pivotsOf, residualOf, solveWith } from './elements.ts';
import { crowded, linearPart } from './principal.ts';

export interface Bracket {
  readonly lower: Float64Array;
  readonly upper: Float64Array;
}

/** No term of a row passes through more roundings than this. */
const ROUNDING = 24 * 2 ** -53;
/** Each row is given at least this share of diagonal·radius, which covers the rounding of the solve. */
const FLOOR = 8 * Number.EPSILON;
const INFLATION = 1.5;

/** Solves with A + share·Y(z), in place. */
function solverAt(elements: Elements, z: Float64Array, share: number): (right: Float64Array) => Float64Array {
  const matrix = matrixOf(elements, z, share);
  const pivots = pivotsOf(matrix);
  return (right) => {
    solveWith(matrix, pivots, freePart(elements, right));
    return right;
  };
}

/** One step. Both sequences take the Jacobian at the upper iterate, which is what keeps the lower one below. */
export function narrow(elements: Elements, bracket: Bracket): Bracket {
  const solve = solverAt(elements, bracket.upper, 2);
  const [lower, upper] = [bracket.lower, bracket.upper].map((z) =>
    solve(residualOf(elements, z)).map((step, at) => z[at] - step),
  );
  return { lower, upper };
}

/** The first node at which z is not an upper (sign 1) or a lower solution (sign -1), but for rounding; or -1. */
export function firstViolation(elements: Elements, z: Float64Array, sign: number): number {
  const sizes = z.map((value, at) => (4 * elements.diffusion[at] * Math.abs(value)) / elements.step);
  return residualOf(elements, z, sizes).findIndex((row, at) => !(sign * row >= -ROUNDING * sizes[at]));
}

/**
 * Bounds on the positive solution next to u, if they can be proved. F is quadratic, so with z = -step ± radius,
 * F(u + z) = F(u) + J z + Y(z) z exactly; the sum u + z is never rounded. Since zero is a lower solution too, the
 * lower bound may be raised to it.
 */
export function enclose(elements: Elements, u: Float64Array): Bracket | undefined {
  const solve = solverAt(elements, u, 2);
  const sizes = new Float64Array(u.length);
  const residual = residualOf(elements, u, sizes);
  const step = solve(residual.slice());
  const needs = apply(elements, u, 2, step, sizes).map(
    (row, at) => Math.abs(residual[at] - row) + ROUNDING * sizes[at],
  );
  const held = (values: Float64Array): Float64Array => {
    const kept = new Float64Array(values.length);
    freePart(elements, kept).set(freePart(elements, values));
    return kept;
  };
  const rough = solve(held(needs));
  const reachOf = (radii: Float64Array, factor: number): Float64Array =>
    radii.map((radius, at) => factor * radius + Math.abs(step[at]));
  const [floor, bends] = [(FLOOR * largestEntry(rough)) / elements.step, crowded(elements, reachOf(rough, 4))];
  const radii = solve(held(needs.map((need, at) => INFLATION * (need + bends[at] + floor * elements.diffusion[at]))));
  const reaches = reachOf(radii, 1);
  const [lower, upper] = [-1, 1].map((sign) =>
    u.map((value, at) =>
      Math.max(0, value + sign * (reaches[at] + 2 * Number.EPSILON * (reaches[at] + Math.abs(value)))),
    ),
  );
  const [rounding, quadratic] = [new Float64Array(u.length), crowded(elements, reaches)];
  const margins = apply(elements, u, 2, radii, rounding).map(
    (row, at) => row - (1 + ROUNDING) * (needs[at] + quadratic[at] + ROUNDING * rounding[at]),
  );
  const holds = freePart(elements, margins).every((margin) => margin >= 0) && radii.every((radius) => radius >= 0);
  return holds && largestEntry(lower) > 0 && isOrdered(matrixOf(elements, upper, 2)) ? { lower, upper } : undefined;
}

/** Whether some y > 0 has A y > 0, rounding allowed for. For an ordered A, no positive solution then exists. */
export function provesExtinction(elements: Elements): boolean {
  const y = new Float64Array(elements.growth.length);
  const { matrix, weights } = linearPart(elements);
  freePart(elements, y).set(solveWith(matrix, pivotsOf(matrix), weights.slice()));
  const sizes = new Float64Array(y.length);
  const margins = apply(elements, y, 0, y, sizes).map((row, at) => Math.min(y[at], row - ROUNDING * sizes[at]));
  return freePart(elements, margins).every((margin) => margin > 0);
}
