// Plain vectors on the host, and the Krylov basis that GMRES and Arnoldi's method share.
export type Operator = (x: Float64Array) => Float64Array | Promise<Float64Array>;

export function dot(a: Float64Array, b: Float64Array): number {
  // Four sums do not wait for each other.
  let first = 0;
  let second = 0;
  let third = 0;
  let fourth = 0;
  let at = 0;
  for (; at + 3 < a.length; at += 4) {
    first += a[at] * b[at];
    second += a[at + 1] * b[at + 1];
    third += a[at + 2] * b[at + 2];
    fourth += a[at + 3] * b[at + 3];
  }
  for (; at < a.length; at++) first += a[at] * b[at];
  return first + second + third + fourth;
}

/** target += factor·x, which it gives back. */
export function addTo(target: Float64Array, factor: number, x: Float64Array): Float64Array {
  const { length } = target;
  let at = 0;
  for (; at + 3 < length; at += 4) {
    target[at] += factor * x[at];
    target[at + 1] += factor * x[at + 1];
    target[at + 2] += factor * x[at + 2];
    target[at + 3] += factor * x[at + 3];
  }
  for (; at < length; at++) target[at] += factor * x[at];
  return target;
}

/** `result` may be x itself. */
export function scaled(
  factor: number,
  x: Float64Array,
  result: Float64Array = new Float64Array(x.length),
): Float64Array {
  for (let at = 0; at < x.length; at++) result[at] = factor * x[at];
  return result;
}

export function combined(a: Float64Array, factor: number, b: Float64Array): Float64Array {
  return addTo(a.slice(), factor, b);
}

export function product(
  a: Float64Array,
  b: Float64Array,
  result: Float64Array = new Float64Array(a.length),
): Float64Array {
  for (let at = 0; at < a.length; at++) result[at] = a[at] * b[at];
  return result;
}

/** `addTo`, and then the dot product of the target with `other`, in one pass over memory. */
function addThenDot(target: Float64Array, factor: number, x: Float64Array, other: Float64Array): number {
  let total = 0;
  for (let at = 0; at < target.length; at++) {
    const value = target[at] + factor * x[at];
    target[at] = value;
    total += value * other[at];
  }
  return total;
}

/** What is left of a vector after Gram-Schmidt is rounding if it is below this share. */
const EXHAUSTED = 1e-13;
/** Gram-Schmidt is repeated if it leaves less than this share, which has then lost its orthogonality. */
const CANCELLED = 1e-3;

export class KrylovBasis {
  readonly vectors: Float64Array[];
  /** Those of the Hessenberg matrix. */
  readonly columns: number[][] = [];
  readonly length: number;
  isExhausted = false;

  /** It keeps `start` as its first vector. */
  constructor(start: Float64Array) {
    this.length = Math.sqrt(dot(start, start));
    this.vectors = [scaled(1 / this.length, start, start)];
  }

  get last(): Float64Array {
    return this.vectors[this.vectors.length - 1];
  }

  /** Takes the operator's image of `last`, which becomes the next vector. It gives the new column. */
  extend(image: Float64Array): number[] {
    const column = this.vectors.map(() => 0);
    let [whole, left] = [0, 0];
    for (let pass = 0; pass === 0 || (pass === 1 && left < CANCELLED * whole); pass++) {
      let overlap = dot(this.vectors[0], image);
      for (const [row, vector] of this.vectors.entries()) {
        column[row] += overlap;
        overlap = addThenDot(image, -overlap, vector, this.vectors[row + 1] ?? image);
      }
      left = Math.sqrt(overlap);
      whole = Math.hypot(left, ...column);
    }
    this.isExhausted = !(left > EXHAUSTED * whole);
    this.vectors.push(scaled(1 / left, image, image));
    this.columns.push([...column, left]);
    return [...column, left];
  }
}
