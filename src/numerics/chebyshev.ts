/** A polynomial through values at the Chebyshev points of an interval, its ends among them. */
export class ChebyshevPiece {
  static readonly DEGREE = 16;
  readonly series = new Float64Array(ChebyshevPiece.DEGREE + 1);

  constructor(
    readonly from: number,
    readonly to: number,
    values: ArrayLike<number>,
  ) {
    const { DEGREE } = ChebyshevPiece;
    // Without their middle value, large values leave less rounding.
    const base = values[DEGREE / 2];
    for (let n = 0; n <= DEGREE; n++) {
      let total = 0;
      for (let at = 0; at <= DEGREE; at++) {
        total += (at % DEGREE === 0 ? 0.5 : 1) * (values[at] - base) * COSINES[(n * (DEGREE - at)) % (2 * DEGREE)];
      }
      this.series[n] = ((n % DEGREE === 0 ? 1 : 2) * total) / DEGREE;
    }
    this.series[0] += base;
  }

  /** Where the values are wanted, rising. */
  static points(from: number, to: number): Float64Array {
    const { DEGREE } = ChebyshevPiece;
    return COSINES.slice(0, DEGREE + 1).map((cosine, at) =>
      at === DEGREE ? to : from + ((to - from) * (1 - cosine)) / 2,
    );
  }

  /** An estimate of its error: the last six coefficients. Fewer could be small by chance. */
  get tail(): number {
    return this.series.subarray(-6).reduce((total, term) => total + Math.abs(term), 0);
  }

  /** The same polynomial in powers of x, on [-1, 1]. That loses no digits if the series falls quickly. */
  powers(): Float64Array {
    const total = new Float64Array(this.series.length);
    let [before, current] = [[0, 1], [1]];
    for (const term of this.series) {
      for (const [power, factor] of current.entries()) total[power] += term * factor;
      const lower = before;
      [before, current] = [current, [0, ...current].map((factor, power) => 2 * factor - (lower[power] ?? 0))];
    }
    return total;
  }

  /** By Clenshaw's rule. */
  at(point: number): number {
    const { series, from, to } = this;
    const x = (2 * point - from - to) / (to - from);
    let next = 0;
    let after = 0;
    for (let n = ChebyshevPiece.DEGREE; n >= 1; n--) {
      const term = series[n] - after + 2 * x * next;
      after = next;
      next = term;
    }
    return series[0] - after + x * next;
  }
}

const COSINES = /* @__PURE__ */ Float64Array.from({ length: 2 * ChebyshevPiece.DEGREE }, (_, at) =>
  Math.cos((Math.PI * at) / ChebyshevPiece.DEGREE),
);

/** Errors in the values grow by at most this between the points. */
export const LEBESGUE_CONSTANT = 2.8;
