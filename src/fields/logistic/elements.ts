// Linear elements on a line (González de la Aleja, 2021). Coefficients are replaced by their interpolants, and the
// integrals are then exact. F(z) = (A + Y(z)) z is the residual, and A + 2 Y(z) its Jacobian.

/** -(diffusion·z' - speed·z)' = growth·z - crowding·z². Each array has a number a node. */
export interface Elements {
  readonly step: number;
  /** At the middle of the cell to the right. The last repeats. */
  readonly diffusion: Float64Array;
  readonly speed: Float64Array;
  readonly growth: Float64Array;
  readonly crowding: Float64Array;
  /** For each end, the flux that leaves, over z. It is infinite where z is held at 0. */
  readonly leaks: readonly number[];
}

/** A matrix on the free nodes. Its diagonal is given by its column sums, in which diffusion and drift cancel. */
export interface Tridiagonal {
  /** Entries (i + 1, i) and (i, i + 1). */
  readonly below: Float64Array;
  readonly above: Float64Array;
  readonly sums: Float64Array;
}

/** A view of the nodes that are not held at 0. */
export function freePart({ leaks }: Elements, values: Float64Array): Float64Array {
  const [left, right] = leaks.map((leak) => Number(leak === Number.POSITIVE_INFINITY));
  return values.subarray(left, values.length - right);
}

/** A field from its free part. */
export function wholeOf(elements: Elements, free: ArrayLike<number>): Float64Array {
  const values = new Float64Array(elements.growth.length);
  freePart(elements, values).set(free);
  return values;
}

/** The length that belongs to each node. */
export function weightsOf({ growth, step }: Elements): Float64Array {
  return growth.map((_, node) => (node === 0 || node === growth.length - 1 ? step / 2 : step));
}

/** One cell's numbers. Its flux is conductance·(left - right) + fromLeft·left + fromRight·right. */
class Cell {
  conductance = 0;
  fromLeft = 0;
  fromRight = 0;
  /** The symmetric matrix of growth and crowding: its two diagonal entries, and the other. */
  left = 0;
  right = 0;
  cross = 0;
  /** At least the sum of the magnitudes of all that makes up a row of it. */
  size = 0;

  /** Sets them for A + share·Y(z). */
  load({ step, diffusion, speed, growth, crowding }: Elements, i: number, z: Float64Array, share: number): void {
    const c = growth[i] / 12;
    const d = growth[i + 1] / 12;
    const a = crowding[i];
    const b = crowding[i + 1];
    const y = (share / 60) * z[i];
    const w = (share / 60) * z[i + 1];
    this.conductance = diffusion[i] / step;
    this.fromLeft = (2 * speed[i] + speed[i + 1]) / 6;
    this.fromRight = (speed[i] + 2 * speed[i + 1]) / 6;
    this.left = step * (y * (12 * a + 3 * b) + w * (3 * a + 2 * b) - (3 * c + d));
    this.cross = step * (y * (3 * a + 2 * b) + w * (2 * a + 3 * b) - (c + d));
    this.right = step * (y * (2 * a + 3 * b) + w * (3 * a + 12 * b) - (c + 3 * d));
    this.size = step * (15 * (Math.abs(y) + Math.abs(w)) * (a + b) + 4 * (Math.abs(c) + Math.abs(d)));
  }
}

/** (A + share·Y(z)) v in flux form, which keeps the digits. `sizes` gets the sum of each row's magnitudes. */
export function apply(
  elements: Elements,
  z: Float64Array,
  share: number,
  v: Float64Array,
  sizes?: Float64Array,
): Float64Array {
  const [cell, out, last] = [new Cell(), new Float64Array(v.length), v.length - 1];
  const { speed, leaks } = elements;
  let before = 0;
  for (let i = 0; i < last; i++) {
    cell.load(elements, i, z, share);
    const spread = cell.conductance * (v[i] - v[i + 1]);
    const flux = spread + (cell.fromLeft * v[i] + cell.fromRight * v[i + 1]);
    out[i] += flux - before + (cell.left * v[i] + cell.cross * v[i + 1]);
    out[i + 1] = cell.cross * v[i] + cell.right * v[i + 1];
    before = flux;
    if (!sizes) continue;
    const carried = cell.size + (Math.abs(speed[i]) + Math.abs(speed[i + 1])) / 3;
    const size = Math.abs(spread) + carried * (Math.abs(v[i]) + Math.abs(v[i + 1]));
    sizes[i] += size;
    sizes[i + 1] += size;
  }
  out[last] -= before;
  for (const [end, node] of [0, last].entries()) {
    const isHeld = leaks[end] === Number.POSITIVE_INFINITY;
    out[node] = isHeld ? 0 : out[node] + leaks[end] * v[node];
    if (sizes && !isHeld) sizes[node] += Math.abs(leaks[end] * v[node]);
  }
  return out;
}

export function residualOf(elements: Elements, z: Float64Array, sizes?: Float64Array): Float64Array {
  return apply(elements, z, 1, z, sizes);
}

/** A + share·Y(z). */
export function matrixOf(elements: Elements, z: Float64Array, share: number): Tridiagonal {
  const [cell, last] = [new Cell(), z.length - 1];
  const [below, above, sums] = [new Float64Array(last), new Float64Array(last), new Float64Array(last + 1)];
  for (let i = 0; i < last; i++) {
    cell.load(elements, i, z, share);
    below[i] = cell.cross - cell.conductance - cell.fromLeft;
    above[i] = cell.cross - cell.conductance + cell.fromRight;
    sums[i] += cell.left + cell.cross;
    sums[i + 1] = cell.cross + cell.right;
  }
  const [left, right] = elements.leaks;
  if (left === Number.POSITIVE_INFINITY) sums[1] -= above[0];
  else sums[0] += left;
  if (right === Number.POSITIVE_INFINITY) sums[last - 1] -= below[last - 1];
  else sums[last] += right;
  return { below: freePart(elements, below), above: freePart(elements, above), sums: freePart(elements, sums) };
}

/** Whether every entry off the diagonal is negative, as the maximum principle needs. */
export function isOrdered({ below, above }: Tridiagonal): boolean {
  return below.every((entry, at) => entry < 0 && above[at] < 0);
}

/**
 * The pivots of matrix - shift·weights, from the column sums, so that no term of size 1/step cancels. For an ordered
 * matrix they are all positive just when the shift is below the principal eigenvalue.
 */
export function pivotsOf(
  { below, above, sums }: Tridiagonal,
  shift = 0,
  weights: Float64Array = sums,
  pivots: Float64Array = new Float64Array(sums.length),
): Float64Array {
  for (let i = 0, carried = 0; i < sums.length; i++) {
    const sum = sums[i] - shift * weights[i] - carried;
    pivots[i] = i < below.length ? sum - below[i] : sum;
    if (i < below.length) carried = (above[i] * sum) / pivots[i];
  }
  return pivots;
}

/** Turns a right-hand side on the free nodes into the solution. */
export function solveWith({ below, above }: Tridiagonal, pivots: Float64Array, x: Float64Array): Float64Array {
  const last = x.length - 1;
  for (let i = 0; i < last; i++) x[i + 1] -= (below[i] / pivots[i]) * x[i];
  x[last] /= pivots[last];
  for (let i = last - 1; i >= 0; i--) x[i] = (x[i] - above[i] * x[i + 1]) / pivots[i];
  return x;
}
