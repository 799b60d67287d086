// What the radial jobs ask of an integrator that they call by name.
import type { Session } from '../../scheduler/session.ts';

/** u'' = (W(r) - ε) u on [from, to], where ε is the energy over `kinetic`. W is finite there, ends included. */
export interface Stretch {
  readonly from: number;
  readonly to: number;
  /** Where W jumps or bends, rising and strictly inside. */
  readonly breakpoints: readonly number[];
  /** W, with the centrifugal term. */
  effective(points: Float64Array): Float64Array;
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
}

export type Marcher = (session: Session, request: MarchRequest) => Promise<Marched>;
