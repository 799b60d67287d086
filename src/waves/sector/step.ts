// One solution across one sector, in plain f64. `step-kernel.ts` does the same for a batch.
import { etaSeries, ROW, SERIES_REACH, TOP_ETA } from './row.ts';

/** The solution is (-1)^nodes · 2^exponent · (value, slope), and `value` is never negative. */
export interface Wave {
  value: number;
  slope: number;
  /** The zeros passed, not counting one at the start. */
  nodes: number;
  exponent: number;
  /** ∫u² so far, over 4^exponent. */
  integral: number;
}

/** A wave at its start. One that starts below zero is turned over. */
export function waveFrom(value: number, slope: number): Wave {
  const sign = Math.sign(value || slope);
  return { value: sign * value, slope: sign * slope, nodes: 0, exponent: 0, integral: 0 };
}

/** Series for the two highest η that a step needs: its derivative in Z takes one more than its value. */
export const TOP_SERIES: readonly (readonly number[])[] = [etaSeries(TOP_ETA), etaSeries(TOP_ETA + 1)];

/** The power of two that the η are divided by, so that they do not overflow. */
function doublingsAt(z: number): number {
  return z > SERIES_REACH ? Math.round(Math.sqrt(z) * Math.LOG2E) : 0;
}

const etas = new Float64Array(TOP_ETA + 3);

/** η[-1], η[0], … over 2^doublingsAt(z), as far as `into` goes. */
export function fillEtas(z: number, into: Float64Array): void {
  if (Math.abs(z) <= SERIES_REACH) {
    for (let which = 0; which < 2; which++) {
      const series = TOP_SERIES[which];
      let total = 0;
      for (let q = series.length - 1; q >= 0; q--) total = total * (z / SERIES_REACH) + series[q];
      etas[TOP_ETA + 1 + which] = total;
    }
    for (let m = TOP_ETA + 1; m >= 1; m--) etas[m - 1] = etas[m] + (z * etas[m + 1]) / (4 * m * m - 1);
  } else {
    const omega = Math.sqrt(Math.abs(z));
    const rising = z > 0 ? Math.exp(omega - doublingsAt(z) * Math.LN2) / 2 : 0;
    const falling = z > 0 ? rising * Math.exp(-2 * omega) : 0;
    etas[0] = z > 0 ? rising + falling : Math.cos(omega);
    etas[1] = (z > 0 ? rising - falling : Math.sin(omega)) / omega;
    for (let m = 1; m <= TOP_ETA + 1; m++) etas[m + 1] = ((4 * m * m - 1) / z) * (etas[m - 1] - etas[m]);
  }
  if (into !== etas) for (let at = 0; at < into.length; at++) into[at] = etas[at];
}

const slopesOfEtas = new Float64Array(TOP_ETA + 2);

/** Σ c[m] η[m], for the entry of the matrix that starts at `from`. */
export function correction(table: Float64Array, from: number, eta: Float64Array): number {
  let total = 0;
  for (let m = TOP_ETA; m >= 0; m--) total += table[from + m] * eta[m + 1];
  return total;
}

/** Carries a wave across the sector whose row starts at `row`. */
export function step(table: Float64Array, row: number, energy: number, wave: Wave): void {
  const h = table[row + ROW.width];
  const z = h * h * (table[row + ROW.mean] - energy);
  const u = wave.value;
  const s = h * wave.slope;
  fillEtas(z, etas);
  const t12 = etas[1] + correction(table, row + ROW.t12, etas);
  const value = (etas[0] + correction(table, row + ROW.t11, etas)) * u + t12 * s;
  const slope =
    (z * etas[1] + correction(table, row + ROW.t21, etas)) * u + (etas[0] + correction(table, row + ROW.t22, etas)) * s;

  // ∫u² = h (u ∂s/∂Z - s ∂u/∂Z) at the far end.
  const d = slopesOfEtas;
  for (let m = -1; m <= TOP_ETA; m++) d[m + 1] = etas[m + 2] / (4 * m + 6);
  const valueByZ = (d[0] + correction(table, row + ROW.t11, d)) * u + (d[1] + correction(table, row + ROW.t12, d)) * s;
  const slopeByZ =
    ((etas[0] + etas[1]) / 2 + correction(table, row + ROW.t21, d)) * u +
    (d[0] + correction(table, row + ROW.t22, d)) * s;
  const doublings = doublingsAt(z);
  const integral =
    (doublings ? wave.integral / 4 ** doublings : wave.integral) + h * (value * slopeByZ - slope * valueByZ);

  // The solution from (0, 1) has `nearest` nodes or one fewer, as its sign t12 tells. Any other has as many, or one more.
  const nearest = z < -SERIES_REACH ? Math.round(Math.sqrt(-z) / Math.PI) : 1;
  const parity = nearest % 2 === 0 ? 1 : -1;
  const isExpected = parity * value >= 0;
  wave.nodes += nearest + (isExpected ? 0 : parity * t12 > 0 ? 1 : -1);

  const shift = Math.floor(Math.log2(Math.abs(value) + Math.abs(slope) || 1));
  const scale = (isExpected ? parity : -parity) * 2 ** -shift;
  wave.value = value * scale;
  wave.slope = (slope * scale) / h;
  wave.integral = integral * scale * scale;
  wave.exponent += doublings + shift;
}
