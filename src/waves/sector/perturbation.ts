// The coefficients c[m] of `row.ts` are polynomials in the Legendre coefficients V[n] of ΔW. This derives them.
// A solution is its value for ΔW = 0 plus Σ C[m](t) t^(2m+1) η[m](Z t²)/(2m+1)!!, and the equation then gives
//   2t C[m]' + 2m C[m] = ΔW C[m-1] - C[m-1]''.
// That is solved once for each product of V[n], up to a weight Σ(n + 2): its power of h.
import { DEGREE } from './fit.ts';
import { ROW, TOP_ETA } from './row.ts';
import { fillEtas } from './step.ts';

const TOP_WEIGHT = 2 * TOP_ETA + 1;
const TERMS = TOP_ETA + 1;
const POWERS = TOP_WEIGHT + 3;

/** The products, each of which is an earlier one times a V[n]. The first is the empty product. */
export interface Products {
  readonly count: number;
  readonly parent: Int32Array;
  readonly factor: Int32Array;
  /** How many c[m] it has a part in. */
  readonly terms: Int32Array;
  /** Whether it changes sign in a mirror. If so it is in t11 and t22 alone, with opposite signs. */
  readonly isOdd: Uint8Array;
  /** Its part in t11, t12 and t21, one after another. */
  readonly parts: Float64Array;
  /** Its greatest effect at any energy, as a change in Z. */
  readonly effect: Float64Array;
  /** The products from here on have one of the two highest weights. They stand in for those that are left out. */
  readonly firstOfTop: number;
  /** Scratch for `addParts`. */
  readonly kept: Int32Array;
}

let derived: Products | undefined;

export function products(): Products {
  derived ??= derive();
  return derived;
}

function weightOf(degrees: readonly number[]): number {
  return degrees.reduce((total, n) => total + n + 2, 0);
}

function listProducts(): number[][] {
  const all: number[][] = [[]];
  for (const degrees of all) {
    const most = Math.min(degrees.at(-1) ?? DEGREE, TOP_WEIGHT - weightOf(degrees) - 2);
    for (let n = 1; n <= most; n++) all.push([...degrees, n]);
  }
  return all.sort((a, b) => weightOf(a) - weightOf(b));
}

/** P[n](2t - 1), in powers of t. */
function shiftedLegendre(n: number): number[] {
  const powers = [(-1) ** n];
  for (let j = 1; j <= n; j++) powers.push((-powers[j - 1] * (n + j) * (n - j + 1)) / j ** 2);
  return powers;
}

/** Fills in C[1], C[2], … from C[0]. Each source is a Legendre polynomial and the C of the product without it. */
function recur(c: Float64Array, weight: number, sources: readonly (readonly [number[], Float64Array])[]): void {
  for (let m = 1; 2 * m <= weight; m++) {
    const [before, here] = [(m - 1) * POWERS, m * POWERS];
    for (let j = 0; j <= weight - 2 * m; j++) {
      let total = -(j + 2) * (j + 1) * c[before + j + 2];
      for (let source = 0; source < sources.length; source++) {
        const legendre = sources[source][0];
        const lower = sources[source][1];
        for (let i = Math.min(j, legendre.length - 1); i >= 0; i--) total += legendre[i] * lower[before + j - i];
      }
      c[here + j] = total / (2 * (m + j));
    }
  }
}

/** The values at t = 1 of the solution from (1, 0), of that from (0, 1), and of the slope of the first. */
function atEnd(u: Float64Array, v: Float64Array, parts: Float64Array): void {
  for (let m = 0, scale = 1; m < TERMS; m++, scale *= 2 * m + 1) {
    for (let j = 0, at = m * POWERS; j < POWERS; j++, at++) {
      // C[0](1) is half the mean of ΔW, which is zero.
      if (m > 0) parts[m] += u[at] / scale;
      parts[TERMS + m] += v[at] / scale;
      parts[2 * TERMS + m] += (j * u[at] + u[at + POWERS]) / scale;
    }
  }
}

function derive(): Products {
  const list = listProducts();
  const places = new Map(list.map((degrees, place) => [degrees.join(), place]));
  const without = (degrees: number[], n: number): number =>
    places.get(degrees.filter((_, at) => at !== degrees.indexOf(n)).join()) ?? 0;
  const legendre = Array.from({ length: DEGREE + 1 }, (_, n) => shiftedLegendre(n));
  const [u, v] = [0, 1].map(() => list.map(() => new Float64Array((TERMS + 1) * POWERS)));
  const parts = new Float64Array(3 * TERMS * list.length);
  v[0][0] = 1;
  for (let place = 1; place < list.length; place++) {
    const degrees = list[place];
    if (degrees.length === 1) for (const [j, c] of legendre[degrees[0]].entries()) u[place][j + 1] = c / (2 * (j + 1));
    const factors = [...new Set(degrees)].map((n) => [legendre[n], without(degrees, n)] as const);
    for (const solutions of [u, v]) {
      const sources = factors.map(([polynomial, lower]) => [polynomial, solutions[lower]] as const);
      recur(solutions[place], weightOf(degrees), sources);
    }
    atEnd(u[place], v[place], parts.subarray(3 * TERMS * place));
  }
  return {
    count: list.length,
    parent: Int32Array.from(list, (degrees) => without(degrees, degrees.at(-1) ?? 0)),
    factor: Int32Array.from(list, (degrees) => degrees.at(-1) ?? 0),
    terms: Int32Array.from(list, (degrees) => Math.floor(weightOf(degrees) / 2) + 1),
    isOdd: Uint8Array.from(list, (degrees) => weightOf(degrees) % 2),
    parts,
    kept: new Int32Array(list.length),
    effect: greatestEffects(parts, list.length),
    firstOfTop: list.findIndex((degrees) => weightOf(degrees) >= TOP_WEIGHT - 1),
  };
}

/** A product of weight w acts most on waves with ω = √-Z below w. */
function greatestEffects(parts: Float64Array, count: number): Float64Array {
  const [effect, eta] = [new Float64Array(count), new Float64Array(TERMS + 1)];
  for (let omega = 0; omega < TOP_WEIGHT; omega += 1.3) {
    fillEtas(-omega * omega, eta);
    for (let entry = 0; entry < 3; entry++) {
      const scale = Math.max(3, omega) ** [1, 2, 0][entry];
      for (let place = 0; place < count; place++) {
        let total = 0;
        for (let m = 0; m < TERMS; m++) total += parts[(3 * place + entry) * TERMS + m] * eta[m + 1];
        effect[place] = Math.max(effect[place], scale * Math.abs(total));
      }
    }
  }
  return effect;
}

/**
 * Writes the c[m] of a row, from the values of the products. Those with less effect than `negligible` are left out,
 * and the sum of their effects is returned. Two m are taken at a time, in sums that do not wait for one another.
 */
export function addParts(values: Float64Array, negligible: number, table: Float64Array, row: number): number {
  const { count, terms, isOdd, parts, effect, kept } = products();
  // The heaviest first: the even ones from the front of `kept`, and the odd ones from its back.
  let leftOut = 0;
  let evenEnd = 0;
  let oddEnd = count - 1;
  for (let m = TOP_ETA, place = count - 1; m >= 0; m -= 2) {
    const lower = Math.max(0, m - 1);
    for (; place > 0 && terms[place] > lower; place--) {
      const size = Math.abs(values[place]) * effect[place];
      if (size > negligible) kept[isOdd[place] ? oddEnd-- : evenEnd++] = place;
      else leftOut += size;
    }
    let same = 0;
    let sameLower = 0;
    let t12 = 0;
    let t12Lower = 0;
    let t21 = 0;
    let t21Lower = 0;
    let opposite = 0;
    let oppositeLower = 0;
    for (let at = 0; at < evenEnd; at++) {
      const value = values[kept[at]];
      const from = 3 * TERMS * kept[at] + lower;
      sameLower += value * parts[from];
      same += value * parts[from + 1];
      t12Lower += value * parts[from + TERMS];
      t12 += value * parts[from + TERMS + 1];
      t21Lower += value * parts[from + 2 * TERMS];
      t21 += value * parts[from + 2 * TERMS + 1];
    }
    for (let at = count - 1; at > oddEnd; at--) {
      const from = 3 * TERMS * kept[at] + lower;
      oppositeLower += values[kept[at]] * parts[from];
      opposite += values[kept[at]] * parts[from + 1];
    }
    writeTerm(table, row + lower, sameLower, oppositeLower, t12Lower, t21Lower);
    writeTerm(table, row + lower + 1, same, opposite, t12, t21);
  }
  return leftOut;
}

function writeTerm(table: Float64Array, at: number, same: number, opposite: number, t12: number, t21: number): void {
  table[at + ROW.t11] = same + opposite;
  table[at + ROW.t22] = same - opposite;
  table[at + ROW.t12] = t12;
  table[at + ROW.t21] = t21;
}
