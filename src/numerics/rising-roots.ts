// The roots of many rising functions, sought together so that each round of evaluations is one batch.

export interface RootSearch {
  /** The value of function `which[i]` at `points[i]`. Each is negative below its root and positive above. */
  evaluate(points: Float64Array, which: Int32Array): Float64Array | Promise<Float64Array>;
  readonly guesses: Float64Array;
  /** Rough positive slopes at the guesses. */
  readonly slopes: Float64Array;
  /** How narrow a bracket round x must become. */
  resolution(x: number): number;
}

export interface Roots {
  readonly roots: Float64Array;
  /** The width of the bracket that holds each root. It is infinite if none was found. */
  readonly widths: Float64Array;
  /** Across each bracket. */
  readonly slopes: Float64Array;
}

/** Enough to find a bracket, and to halve it over the whole range of doubles in use. */
const MOST_ROUNDS = 400;
/** Each step aims this share of the resolution past the root, so that two good steps close the bracket. */
const OVERSHOOT = 0.4;
const GROWTH = 4;

/** Secant steps that fall back on bisection, so a staircase does no harm. Every root ends in a bracket. */
export async function risingRoots(search: RootSearch): Promise<Roots> {
  const hunts: Hunt[] = [];
  const which = new Int32Array(search.guesses.length);
  const points = new Float64Array(which.length);
  for (let at = 0; at < which.length; at++) {
    hunts.push(new Hunt(search.slopes[at]));
    which[at] = at;
    points[at] = search.guesses[at] - OVERSHOOT * search.resolution(search.guesses[at]);
  }
  let open = which.length;
  for (let round = 0; round < MOST_ROUNDS && open > 0; round++) {
    const values = await search.evaluate(points.subarray(0, open), which.subarray(0, open));
    open = advance(hunts, values, points, which, search);
  }
  const [roots, widths, slopes] = [0, 1, 2].map(() => new Float64Array(hunts.length));
  for (let at = 0; at < hunts.length; at++) {
    roots[at] = hunts[at].root;
    widths[at] = hunts[at].width;
    slopes[at] = hunts[at].slopeAcross;
  }
  return { roots, widths, slopes };
}

/** Moves the hunts that go on to the front of `points` and `which`, and gives their number. */
function advance(
  hunts: Hunt[],
  values: Float64Array,
  points: Float64Array,
  which: Int32Array,
  search: RootSearch,
): number {
  let open = 0;
  for (let at = 0; at < values.length; at++) {
    const hunt = hunts[which[at]];
    const resolution = search.resolution(points[at]);
    hunt.record(points[at], values[at]);
    if (hunt.width <= resolution || Number.isNaN(values[at])) continue;
    points[open] = hunt.next(resolution);
    which[open++] = which[at];
  }
  return open;
}

class Hunt {
  private low = Number.NEGATIVE_INFINITY;
  private high = Number.POSITIVE_INFINITY;
  private atLow = Number.NaN;
  private atHigh = Number.NaN;
  private x = Number.NaN;
  private value = Number.NaN;
  private lastStep = Number.POSITIVE_INFINITY;
  private stepBefore = Number.POSITIVE_INFINITY;
  private isFlat = false;

  constructor(private slope: number) {}

  get slopeAcross(): number {
    return (this.atHigh - this.atLow) / this.width || this.slope;
  }

  get width(): number {
    return this.high - this.low;
  }

  get root(): number {
    const root = this.low + (this.width * this.atLow) / (this.atLow - this.atHigh);
    return Number.isFinite(root) ? root : this.x;
  }

  record(x: number, value: number): void {
    const slope = (value - this.value) / (x - this.x);
    this.isFlat = slope <= 0;
    if (slope > 0) this.slope = slope;
    this.x = x;
    this.value = value;
    if (value < 0) {
      this.low = x;
      this.atLow = value;
    } else if (value >= 0) {
      this.high = x;
      this.atHigh = value;
    }
  }

  next(resolution: number): number {
    const direction = this.value < 0 ? 1 : -1;
    let step = Math.abs(this.value) / this.slope + OVERSHOOT * resolution;
    // Steps that do not halve every other round are not converging.
    const isSlow = this.isFlat || step > this.stepBefore / 2;
    if (this.width < Number.POSITIVE_INFINITY) {
      if (isSlow || step >= this.width) step = this.width / 2;
    } else if (isSlow) step = GROWTH * Math.max(this.lastStep, Math.min(step, GROWTH * this.lastStep));
    else step = Math.min(step, GROWTH ** 2 * this.lastStep);
    this.stepBefore = this.lastStep;
    this.lastStep = step;
    return this.x + direction * step;
  }
}
