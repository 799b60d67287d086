// Numbers as the field kernels hold them: each is the sum of one to three f32 words.
import type { Precision } from '../../formula/elementary.ts';

export const PRECISE_WORDS: Readonly<Record<Precision, number>> = { f32: 1, 'double-single': 2, f64: 3 };

export function toWords(values: Float64Array, words: number): Float32Array {
  if (words === 1) return new Float32Array(values);
  const parts = new Float32Array(words * values.length);
  for (let at = 0; at < values.length; at++) {
    let rest = values[at];
    for (let place = words * at; place < words * (at + 1); place++) {
      parts[place] = rest;
      rest -= parts[place];
    }
  }
  return parts;
}

export function fromWords(parts: Float32Array, words: number): Float64Array {
  const values = new Float64Array(parts.length / words);
  for (let at = 0; at < values.length; at++) {
    for (let place = words * at; place < words * (at + 1); place++) values[at] += parts[place];
  }
  return values;
}
