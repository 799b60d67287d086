// Real numbers on the device: their arithmetic, literals and bytes in each precision.
import doubleSingleSource from '../../../shaders/real-double-single.wgsl?raw';
import f32Source from '../../../shaders/real-f32.wgsl?raw';
import f64Source from '../../../shaders/real-f64.wgsl?raw';
import type { Precision } from '../../formula/elementary.ts';

/** WGSL that defines `Real` and its functions. */
export const REAL_SOURCE: Readonly<Record<Precision, string>> = {
  f32: f32Source,
  'double-single': doubleSingleSource,
  f64: f64Source,
};

export const REAL_BYTES: Readonly<Record<Precision, number>> = { f32: 4, 'double-single': 8, f64: 8 };

/** WGSL has no literal for infinity or NaN. */
function finite(value: number, largest: number): number {
  return Number.isNaN(value) ? largest : Math.max(-largest, Math.min(largest, value));
}

export function realLiteral(value: number, precision: Precision): string {
  if (precision === 'f64') return `Real(${finite(value, Number.MAX_VALUE).toExponential()}lf)`;
  const parts = encodeReals(Float64Array.of(finite(value, 3e38)), precision);
  return `Real(${[...parts].map((part) => (Math.abs(part) < 2 ** -126 ? 0 : part).toExponential()).join(', ')})`;
}

export function encodeReals(values: Float64Array, precision: Precision): Float32Array | Float64Array {
  if (precision !== 'double-single') return precision === 'f32' ? new Float32Array(values) : values;
  const pairs = new Float32Array(2 * values.length);
  for (let i = 0; i < values.length; i++) {
    pairs[2 * i] = values[i];
    pairs[2 * i + 1] = values[i] - pairs[2 * i];
  }
  return pairs;
}

export function decodeReals(bytes: ArrayBuffer, precision: Precision): Float64Array {
  if (precision === 'f64') return new Float64Array(bytes);
  const parts = new Float32Array(bytes);
  if (precision === 'f32') return new Float64Array(parts);
  const values = new Float64Array(parts.length / 2);
  for (let i = 0; i < values.length; i++) values[i] = parts[2 * i] + parts[2 * i + 1];
  return values;
}
