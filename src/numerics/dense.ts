// Small dense matrices, stored row after row, for work that is repeated at every energy of a batch.

export interface ComplexMatrix {
  readonly re: Float64Array;
  readonly im: Float64Array;
}

/** Jacobi's method converges quadratically, and needs about ten. */
const MOST_SWEEPS = 60;

export function identity(size: number): Float64Array {
  const matrix = new Float64Array(size * size);
  for (let at = 0; at < size; at++) matrix[at * (size + 1)] = 1;
  return matrix;
}

export function largestEntry(values: Float64Array): number {
  let largest = 0;
  for (let at = 0; at < values.length; at++) largest = Math.max(largest, Math.abs(values[at]));
  return largest;
}

/** a·b, where b is square. */
export function multiply(a: Float64Array, b: Float64Array, size: number): Float64Array {
  const product = new Float64Array(a.length);
  for (let row = 0; row < a.length; row += size) {
    for (let inner = 0; inner < size; inner++) {
      for (let at = 0; at < size; at++) product[row + at] += a[row + inner] * b[inner * size + at];
    }
  }
  return product;
}

export function transpose(matrix: Float64Array, size: number): Float64Array {
  return matrix.map((_, at) => matrix[(at % size) * size + Math.floor(at / size)]);
}

/**
 * Reduces the leading square of `size` long rows to triangular form, in place, with partial pivoting, and replaces the
 * columns beyond it by the solutions for those right-hand sides. Gives the determinant as a logarithm and an angle.
 */
export function eliminate(rows: ComplexMatrix, size: number): { logarithm: number; angle: number } {
  const { re, im } = rows;
  const width = re.length / size;
  let [logarithm, angle] = [0, 0];
  for (let step = 0; step < size; step++) {
    if (swapInPivot(rows, width, step)) angle += Math.PI;
    const pivot = step * width + step;
    const modulus = Math.hypot(re[pivot], im[pivot]);
    logarithm += Math.log(modulus);
    angle += Math.atan2(im[pivot], re[pivot]);
    const [x, y] = [re[pivot] / modulus / modulus, -im[pivot] / modulus / modulus];
    for (let at = pivot + 1; at < (step + 1) * width; at++) {
      const real = re[at] * x - im[at] * y;
      im[at] = re[at] * y + im[at] * x;
      re[at] = real;
    }
    for (let row = step + 1; row < size; row++) subtractRow(rows, width, row, step, step + 1);
  }
  for (let step = size - 1; step > 0; step--) {
    for (let row = 0; row < step; row++) subtractRow(rows, width, row, step, size);
  }
  return { logarithm, angle };
}

function swapInPivot({ re, im }: ComplexMatrix, width: number, step: number): boolean {
  const top = step * width + step;
  let best = top;
  for (let at = top; at < re.length; at += width) {
    if (Math.abs(re[at]) + Math.abs(im[at]) > Math.abs(re[best]) + Math.abs(im[best])) best = at;
  }
  if (best === top) return false;
  for (const part of [re, im]) {
    for (let at = 0; at < width - step; at++) {
      const kept = part[top + at];
      part[top + at] = part[best + at];
      part[best + at] = kept;
    }
  }
  return true;
}

function subtractRow({ re, im }: ComplexMatrix, width: number, row: number, step: number, from: number): void {
  const target = row * width;
  const source = step * width;
  const x = re[target + step];
  const y = im[target + step];
  for (let at = from; at < width; at++) {
    re[target + at] -= x * re[source + at] - y * im[source + at];
    im[target + at] -= x * im[source + at] + y * re[source + at];
  }
}

/** The x for which x·a = b. The square a has `size` rows, and b any number. */
export function divide(b: ComplexMatrix, a: ComplexMatrix, size: number): ComplexMatrix {
  const width = size + b.re.length / size;
  const transposed = (square: Float64Array, sides: Float64Array): Float64Array => {
    const rows = new Float64Array(size * width);
    for (let row = 0; row < size; row++) {
      for (let at = 0; at < size; at++) rows[row * width + at] = square[at * size + row];
      for (let at = size; at < width; at++) rows[row * width + at] = sides[(at - size) * size + row];
    }
    return rows;
  };
  const solutions = (rows: Float64Array): Float64Array => {
    const x = new Float64Array(b.re.length);
    for (let row = 0; row < size; row++) {
      for (let at = size; at < width; at++) x[(at - size) * size + row] = rows[row * width + at];
    }
    return x;
  };
  const rows = { re: transposed(a.re, b.re), im: transposed(a.im, b.im) };
  eliminate(rows, size);
  return { re: solutions(rows.re), im: solutions(rows.im) };
}

export function divideReal(b: Float64Array, a: Float64Array, size: number): Float64Array {
  return divide({ re: b, im: new Float64Array(b.length) }, { re: a, im: new Float64Array(a.length) }, size).re;
}

/**
 * The eigenvalues of a symmetric matrix, in no order, by Jacobi's method, which keeps the digits of the small ones of
 * a graded matrix. The rotations are applied to the rows of `vectors`: an identity becomes the eigenvectors.
 */
export function symmetricEigenvalues(matrix: Float64Array, size: number, vectors?: Float64Array): Float64Array {
  const a = transpose(matrix, size).map((value, at) => (value + matrix[at]) / 2);
  for (let sweep = 0, turned = true; turned && sweep < MOST_SWEEPS; sweep++) {
    turned = false;
    for (let p = 0; p < size; p++) for (let q = p + 1; q < size; q++) turned = annul(a, size, p, q, vectors) || turned;
  }
  return Float64Array.from({ length: size }, (_, at) => a[at * (size + 1)]);
}

function annul(a: Float64Array, size: number, p: number, q: number, vectors?: Float64Array): boolean {
  const first = a[p * size + p];
  const second = a[q * size + q];
  const off = a[p * size + q];
  if (!(off * off > Number.EPSILON ** 2 * Math.abs(first * second))) return false;
  const cotangent = (second - first) / (2 * off);
  const tangent = (cotangent < 0 ? -1 : 1) / (Math.abs(cotangent) + Math.sqrt(cotangent * cotangent + 1));
  const cosine = 1 / Math.sqrt(tangent * tangent + 1);
  rotateRows(a, size, p, q, cosine, tangent * cosine);
  if (vectors) rotateRows(vectors, size, p, q, cosine, tangent * cosine);
  a[p * size + p] = first - tangent * off;
  a[q * size + q] = second + tangent * off;
  a[p * size + q] = a[q * size + p] = 0;
  for (let at = 0; at < size; at++) {
    a[at * size + p] = a[p * size + at];
    a[at * size + q] = a[q * size + at];
  }
  return true;
}

function rotateRows(a: Float64Array, size: number, p: number, q: number, cosine: number, sine: number): void {
  for (let at = 0; at < size; at++) {
    const x = a[p * size + at];
    const y = a[q * size + at];
    a[p * size + at] = cosine * x - sine * y;
    a[q * size + at] = sine * x + cosine * y;
  }
}
