// A small solve makes hundreds of short arrays, and a buffer of its own for each would cost more than the arithmetic.
// So they are cut from slabs. No part of a slab is handed out twice; the collector frees it when its last view goes.
const SLAB_BYTES = 2 ** 16;

let slab: ArrayBuffer | undefined;
let used = 0;

/** The offset of some fresh bytes in the slab. */
function take(bytes: number): number {
  if (!slab || used + bytes > SLAB_BYTES) {
    slab = new ArrayBuffer(SLAB_BYTES);
    used = 0;
  }
  const offset = used;
  used += 8 * Math.ceil(bytes / 8);
  return offset;
}

/** Not for a result: a user may transfer its buffer, or write it out whole. */
export function zeros(length: number): Float64Array {
  if (8 * length > SLAB_BYTES / 4) return new Float64Array(length);
  const offset = take(8 * length);
  return new Float64Array(slab as ArrayBuffer, offset, length);
}

export function wholeZeros(length: number): Int32Array {
  if (4 * length > SLAB_BYTES / 4) return new Int32Array(length);
  const offset = take(4 * length);
  return new Int32Array(slab as ArrayBuffer, offset, length);
}

export function copyOf(values: Float64Array): Float64Array {
  const copy = zeros(values.length);
  copy.set(values);
  return copy;
}
