// What the radial jobs ask of an integrator that they call by name.

/** u'' = (W(r) - ε) u on [from, to], where ε is the energy over `kinetic`. W is finite there, ends included. */
export interface Stretch {
  readonly from: number;
  readonly to: number;
  /** Where W jumps or bends, rising and strictly inside. */
  readonly breakpoints: readonly number[];
  /** W, with the centrifugal term. */
  effective(points: Float64Array): Float64Array;
  /** What a fitted method takes for W when it chooses its frequency: see `zoneProfile`. By default W itself. */
  readonly fitted?: (points: Float64Array) => Float64Array;
}

/** One entry for each stretch and energy, energy fastest. Each pair (u, u') may carry any positive factor. */
export interface Solutions {
  readonly values: Float64Array;
  readonly slopes: Float64Array;
}

export interface Marched extends Solutions {
  /** The zeros of u in (from, to]. */
  readonly nodes: Float64Array;
}

export interface MarchRequest {
  readonly stretches: readonly Stretch[];
  readonly energies: Float64Array;
  /** The solutions at `from`. By default u = 0 and u' = 1. */
  readonly start?: Solutions;
  /** Without it, the step is chosen so that the angle of (u, u'/k) at `to` is within `tolerance`. */
  readonly step?: number;
  readonly tolerance: number;
  /** That k, one for each energy. By default √|ε|. */
  readonly wavenumbers?: Float64Array;
  /** A missed tolerance is a `SolveError` without a result, unless the caller sets this and reads `errors` itself. */
  readonly readsErrors?: boolean;
}

export interface MarchResult extends Marched {
  /** The estimated error of each angle. A given step has no estimate. */
  readonly errors?: Float64Array;
  /** The most steps that any stretch took in its last run. */
  readonly steps: number;
}
