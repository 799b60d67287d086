import { wholeZeros, zeros } from './pool.ts';

/** A square band matrix, and its LU factors with row scaling and partial pivoting. */
export class BandMatrix {
  /** Row after row. Each has room on its right for the fill that pivoting brings. */
  readonly entries: Float64Array;
  private readonly width: number;
  private readonly pivots: Int32Array;
  private readonly scales: Float64Array;

  /** `reach` is how many diagonals lie on each side of the main one. */
  constructor(
    readonly size: number,
    readonly reach: number,
  ) {
    this.width = 3 * reach + 1;
    this.entries = zeros(size * this.width);
    this.pivots = wholeZeros(size);
    this.scales = zeros(size);
  }

  /** The place in `entries` of a row and a column that are at most `reach` apart. */
  place(row: number, column: number): number {
    return row * (this.width - 1) + this.reach + column;
  }

  /** Overwrites the entries with their factors. It gives false if the matrix is singular or not finite. */
  factor(): boolean {
    const { entries, size, reach, pivots } = this;
    const step = this.width - 1;
    this.scaleRows();
    let filled = 0;
    for (let column = 0; column < size; column++) {
      const lastRow = Math.min(size - 1, column + reach);
      const diagonal = column * step + reach + column;
      let best = column;
      let largest = Math.abs(entries[diagonal]);
      for (let row = column + 1; row <= lastRow; row++) {
        const candidate = Math.abs(entries[diagonal + (row - column) * step]);
        if (candidate <= largest) continue;
        best = row;
        largest = candidate;
      }
      if (!(largest > 0 && largest < Number.POSITIVE_INFINITY)) return false;
      pivots[column] = best;
      filled = Math.max(filled, Math.min(size - 1, best + reach));
      const length = filled - column;
      for (let at = 0, other = diagonal + (best - column) * step; best !== column && at <= length; at++) {
        const held = entries[diagonal + at];
        entries[diagonal + at] = entries[other + at];
        entries[other + at] = held;
      }
      const inverse = 1 / entries[diagonal];
      entries[diagonal] = inverse;
      for (let row = column + 1, start = diagonal + step; row <= lastRow; row++, start += step) {
        const factor = entries[start] * inverse;
        entries[start] = factor;
        for (let at = 1; at <= length; at++) entries[start + at] -= factor * entries[diagonal + at];
      }
    }
    return true;
  }

  /** Turns a right-hand side into the solution, once `factor` has succeeded. */
  solve(x: Float64Array): void {
    const { entries, size, reach, pivots, scales, width } = this;
    for (let row = 0; row < size; row++) x[row] *= scales[row];
    for (let column = 0; column < size; column++) {
      const value = x[pivots[column]];
      x[pivots[column]] = x[column];
      x[column] = value;
      const count = Math.min(reach, size - 1 - column);
      const diagonal = column * width + reach;
      for (let at = 1; at <= count; at++) x[column + at] -= entries[diagonal + at * (width - 1)] * value;
    }
    for (let row = size - 1; row >= 0; row--) {
      const diagonal = row * width + reach;
      let value = x[row];
      for (let at = Math.min(2 * reach, size - 1 - row); at > 0; at--) value -= entries[diagonal + at] * x[row + at];
      x[row] = value * entries[diagonal];
    }
  }

  private scaleRows(): void {
    const { entries, size, reach, width, scales } = this;
    for (let row = 0, start = 0; row < size; row++, start += width) {
      let total = 0;
      for (let at = 0; at <= 2 * reach; at++) total += Math.abs(entries[start + at]);
      const scale = 1 / total;
      scales[row] = scale;
      for (let at = 0; at <= 2 * reach; at++) entries[start + at] *= scale;
    }
  }
}
