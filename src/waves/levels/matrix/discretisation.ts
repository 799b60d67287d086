import type { Condition } from '../problem.ts';

/** -y'' + q y = λ y on [0, length]. */
export interface RegularProblem {
  readonly length: number;
  readonly ends: readonly [Condition, Condition];
  potential(points: Float64Array): Float64Array;
}

export interface MatrixRequest {
  /** The number of interior nodes. */
  readonly nodes: number;
  readonly isGraded: boolean;
  /** Rising, and each below `nodes`. */
  readonly indices: readonly number[];
  /** The true eigenvalues of those indices, and of index 0, roughly. */
  readonly guesses: Float64Array;
  readonly lowest: number;
  /** To be awaited between pieces of work. */
  pause(): Promise<void>;
}

/** Gives the eigenvalues of the discrete problem that have the indices asked for. */
export type Discretisation = (problem: RegularProblem, request: MatrixRequest) => Promise<Float64Array>;
