// Exponential fitting. A formula is exact for cos ωx when a function of u = (λh)² vanishes at u = z = (ωh)², and for
// polynomials when it vanishes at u = 0. Closed forms cancel as z → 0; divided differences of power series do not.

/** A sum of weight · u^power · cos(node·√u). */
export type Wave = readonly (readonly [weight: number, node: number, power: number])[];

export interface Conditions<Name extends string> {
  /** The function is `fixed` plus each coefficient times its term. */
  readonly fixed: Wave;
  readonly terms: Readonly<Record<Name, Wave>>;
  /** The multiplicities of its zeros. Those beyond the number of coefficients are zeros at 0 that it always has. */
  readonly atZero: number;
  readonly atFrequency: number;
}

/** Past this z the series about 0 cancel, and the zeros at 0 and at z are far enough apart to be imposed separately. */
const FAR = 2;
/** Enough for cos(5√u) down to u = -10. */
const TERMS = 40;

/** y[n+1] - 2 y[n] + y[n-1]. */
export const SECOND_DIFFERENCE: Wave = [
  [2, 1, 0],
  [-2, 0, 0],
];

/** Σ weights[j] (y[n+j] + y[n-j]), with y[n] counted once. With `power` 1 it is the same sum of -h² f. */
export function symmetric(weights: readonly number[], power = 0): Wave {
  return weights.map((weight, node) => [node === 0 ? weight : 2 * weight, node, power]);
}

/** -h² (f[n+node] + f[n-node]), or -h² f[n]. */
export function forces(node: number): Wave {
  return [[node === 0 ? 1 : 2, node, 1]];
}

export function solveConditions<Name extends string>(conditions: Conditions<Name>, z: number): Record<Name, number> {
  const { fixed, terms, atZero, atFrequency } = conditions;
  const names = Object.keys(terms) as Name[];
  const zeros = Array.from({ length: atZero + atFrequency }, (_, at) => (at < atZero ? 0 : z));
  const valuesOf = (wave: Wave): number[] =>
    z > FAR
      ? [...seriesOf(wave).subarray(0, atZero), ...seriesAbout(wave, z, atFrequency)]
      : dividedDifferences(seriesOf(wave), zeros);
  const columns = [...names.map((name) => terms[name]), fixed].map((wave) => valuesOf(wave).slice(-names.length));
  const solution = nullVector(names.map((_, row) => columns.map((column) => column[row])));
  return Object.fromEntries(names.map((name, at) => [name, solution[at]])) as Record<Name, number>;
}

function seriesOf(wave: Wave): Float64Array {
  const series = new Float64Array(TERMS);
  for (const [weight, node, power] of wave) {
    for (let n = 0, term = weight; n + power < TERMS; n++) {
      series[n + power] += term;
      term *= -(node * node) / ((2 * n + 1) * (2 * n + 2));
    }
  }
  return series;
}

/** The first terms of the series about z. They follow from 4u C'' + 2C' + node² C = 0, for C = cos(node·√u). */
function seriesAbout(wave: Wave, z: number, length: number): number[] {
  const total = new Array<number>(length).fill(0);
  const root = Math.sqrt(z);
  for (const [weight, node, power] of wave) {
    let series = [Math.cos(node * root), (-node * Math.sin(node * root)) / (2 * root)];
    for (let n = 0; n + 2 < length; n++) {
      series.push(-((4 * n + 2) * (n + 1) * series[n + 1] + node * node * series[n]) / (4 * z * (n + 1) * (n + 2)));
    }
    for (let factor = 0; factor < power; factor++) series = series.map((term, n, all) => z * term + (all[n - 1] ?? 0));
    for (let n = 0; n < length; n++) total[n] += weight * series[n];
  }
  return total;
}

/** The remainders of dividing by (u - point) again and again. */
function dividedDifferences(series: Float64Array, points: readonly number[]): number[] {
  return points.map((point, done) => {
    for (let n = TERMS - 2; n >= done; n--) series[n] += point * series[n + 1];
    return series[done];
  });
}

/** The x with rows · (x, 1) = 0, by elimination with scaled pivots. */
function nullVector(rows: number[][]): number[] {
  const size = rows.length;
  for (let column = 0; column < size; column++) {
    const share = (row: number[]): number => Math.abs(row[column]) / Math.hypot(...row.slice(column, size));
    rows.push(...rows.splice(column).sort((a, b) => share(b) - share(a)));
    for (const row of rows.slice(column + 1)) {
      const factor = row[column] / rows[column][column];
      for (let at = column; at <= size; at++) row[at] -= factor * rows[column][at];
    }
  }
  const solution = [...rows.map(() => 0), 1];
  for (let row = size - 1; row >= 0; row--) {
    solution[row] = -rows[row].reduce((total, entry, at) => total + entry * solution[at], 0) / rows[row][row];
  }
  return solution;
}
