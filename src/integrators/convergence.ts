import type { Precision } from '../formula/elementary.ts';
import { UNIT_ROUNDOFF } from '../scheduler/placement.ts';

/** Runs whose differences fall as the order says, to within this share, are free of rounding and of higher terms. */
const REGULAR = 0.2;
/** The finest of such runs is trusted to be this much better than their last difference; of others, this much worse. */
const [MOST_GAIN, CAUTION] = [4, 2];
/** A difference must fall by this factor to count as progress. One that grows by the second is nearing a resonance. */
const [LEAST_FALL, STEEP_RISE] = [1.5, 8];
const MOST_STALLS = 3;

/** A generous bound on what rounding does to a well-conditioned result of size 1. */
export function roundingNoise(precision: Precision, steps: number): number {
  return 1024 * UNIT_ROUNDOFF[precision] * Math.sqrt(steps);
}

/** Follows each item of a batch through runs whose step is halved each time, and estimates the error of the latest. */
export class Convergence {
  /** Infinite until three runs show convergence. */
  readonly errors: Float64Array;
  private readonly differences: Float64Array;
  private readonly stalls: Uint8Array;

  constructor(
    size: number,
    private readonly order: number,
  ) {
    this.errors = new Float64Array(size).fill(Number.POSITIVE_INFINITY);
    this.differences = new Float64Array(size).fill(Number.NaN);
    this.stalls = new Uint8Array(size);
  }

  /**
   * Takes the difference between an item's last two runs. `noise` is what rounding alone may make of it.
   * Two runs can agree by accident, so the difference before counts too, scaled by the order.
   * `isResolved` says that the step is known to be too short to matter, as on a chaotic orbit it may be.
   */
  record(item: number, difference: number, noise: number, isResolved = false): void {
    const before = this.differences[item];
    this.differences[item] = difference;
    const [fall, due] = [before / difference, 2 ** this.order];
    const isRegular = Math.abs(fall / due - 1) < REGULAR;
    const factor = isRegular ? Math.max(1 / MOST_GAIN, CAUTION / (due - 1)) : CAUTION;
    const error = factor * Math.max(difference, before / due);
    this.errors[item] = (fall > LEAST_FALL || difference <= noise) && error >= 0 ? error : Number.POSITIVE_INFINITY;
    // Runs that are far apart have not begun to converge, which is not a stall.
    if (!(isResolved || difference < Math.sqrt(noise))) return;
    if (fall > 2 * LEAST_FALL) this.stalls[item] = Math.max(0, this.stalls[item] - 1);
    else if (!(fall > LEAST_FALL || fall < 1 / STEEP_RISE)) this.stalls[item]++;
  }

  /** Whether another run is needed, and may help. */
  isOpen(item: number, tolerance: number): boolean {
    return this.errors[item] > tolerance && this.stalls[item] < MOST_STALLS;
  }

  /** The estimate, or where the runs have not converged, the last difference. */
  best(item: number): number {
    const error = this.errors[item];
    return Number.isFinite(error) || Number.isNaN(this.differences[item]) ? error : CAUTION * this.differences[item];
  }
}
