// What a solve is asked for, and what it reports.

export interface Stopping {
  /** The distance to the discrete solution: one number, or one an unknown. */
  readonly tolerance: number | readonly number[];
  /** The share of the tolerance to go on to, if rounding allows. */
  readonly aim?: number;
  /** If given, it is also enough for the change to fall to this share of the first. */
  readonly reduction?: number;
  /** If given, the largest residual decides instead. */
  readonly residual?: number;
  /** The most cycles. */
  readonly maxIterations?: number;
  /** Follows the flow in time from the start, which leads to a stable solution. */
  readonly isTransient?: boolean;
}

export interface Solved {
  /** Cycles in all. */
  readonly iterations: number;
  readonly residual: number;
  /** The largest magnitude of each unknown. */
  readonly sizes: readonly number[];
  /** Whether the Jacobian was singular at the end, so that the solution is not alone. */
  readonly isSingular: boolean;
  /** Why the target was not reached, if it was not. */
  readonly failure?: string;
}
