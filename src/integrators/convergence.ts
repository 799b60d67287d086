import type { Precision } from '../formula/elementary.ts';
import { UNIT_ROUNDOFF } from '../scheduler/placement.ts';

/** However fast the runs converge, the finest is trusted to be no more than this much better than their difference. */
const MOST_GAIN = 4;
/** Differences that change by less than this factor from one halving to the next are rounding, or a floor. */
const STALL_FACTOR = 3;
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
    const ratio = before / difference;
    const expected = Math.max(difference, before / 2 ** this.order);
    let error = Number.POSITIVE_INFINITY;
    if (difference <= noise) error = expected;
    else if (ratio > 1.5) error = expected / Math.min(MOST_GAIN, (Math.min(ratio, 2 ** this.order) - 1) / 2);
    this.errors[item] = Number.isNaN(error) ? Number.POSITIVE_INFINITY : error;
    // Runs that are far apart have not begun to converge, which is not a stall.
    const isClose = isResolved || difference < Math.sqrt(noise);
    if (isClose && !(ratio > STALL_FACTOR || ratio < 1 / STALL_FACTOR ** 2)) this.stalls[item]++;
  }

  /** Whether another run is needed, and may help. */
  isOpen(item: number, tolerance: number): boolean {
    return this.errors[item] > tolerance && this.stalls[item] < MOST_STALLS;
  }

  /** The estimate, or where the runs have not converged, the last difference. */
  best(item: number): number {
    const error = this.errors[item];
    return Number.isFinite(error) || Number.isNaN(this.differences[item]) ? error : 2 * this.differences[item];
  }
}
