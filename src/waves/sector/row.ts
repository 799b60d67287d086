// On a sector of width h, with t = (x - start)/h, the equation is u'' = (Z + ΔW(t)) u, where Z = h²(mean - ε).
// Each entry of its transfer matrix, which carries (u, h u') across, is the entry for ΔW = 0 plus Σ c[m] η[m](Z).
// The c[m] do not depend on the energy (Ixaru, Numerical Methods for Differential Equations and Applications, 1984).
// Here η[m] is scaled to 1 at Z = 0: η[-1] = cosh √Z, η[0] = sinh √Z / √Z, η[m] = (4m² - 1)(η[m-2] - η[m-1])/Z.

/** The highest m. The method's order is twice this. */
export const TOP_ETA = 10;
const TERMS = TOP_ETA + 1;

/** Where things are in a sector's row of a table. `error` is a change in Z that outweighs the truncation error. */
export const ROW = {
  width: 0,
  mean: 1,
  error: 2,
  t11: 3,
  t22: 3 + TERMS,
  t12: 3 + 2 * TERMS,
  t21: 3 + 3 * TERMS,
  length: 3 + 4 * TERMS,
} as const;

/** Below this |Z| the upward recurrence loses digits, and a series is used. It is just under (3π/2)²: see `step.ts`. */
export const SERIES_REACH = 22;

/** η[m] as a polynomial in Z / SERIES_REACH, to rounding for the two highest m. */
export function etaSeries(m: number): number[] {
  const terms = [1];
  for (let q = 1; q <= 12; q++) terms.push((terms[q - 1] * SERIES_REACH) / (2 * q * (2 * m + 2 * q + 1)));
  return terms;
}

/** Turns a row into that of the same sector seen in a mirror, for a solution that runs backwards. */
export function mirrorRow(table: Float64Array, row: number): void {
  for (let at = row + ROW.t11; at < row + ROW.t22; at++)
    [table[at], table[at + TERMS]] = [table[at + TERMS], table[at]];
}
