// How fast the solution oscillates: the eigenvalues -λ² of ∂f/∂y, and the frequency ω that is fitted to.
import { derivative } from '../../formula/derivative.ts';
import { type Column, type ColumnEvaluator, columnEvaluator } from '../../formula/evaluate.ts';
import { variablesOf } from '../../formula/tree.ts';
import { stableStep } from '../../integrators/stability.ts';
import type { Problem } from './problem.ts';

/** t, the unknowns and the scanned parameters, at some points. */
export type Points = readonly Column[];

/** The largest bound on |λ²|, and the largest ω². */
export interface Rates {
  readonly lambdaSquared: number;
  readonly omegaSquared: number;
}

/** The starter crosses a step in substeps of λh <= 1, and a GPU can take only so many at once. */
export const MOST_SUBSTEPS = 128;
/** Eigenvalues are found only at the points that look worst. */
const MOST_EIGENPROBLEMS = 32;
const BLOCK = 1024;

export class Stiffness {
  private readonly entries: { row: number; column: number; mirror: number }[];
  private readonly evaluate: ColumnEvaluator;
  private readonly starts = new Map<number, Rates>();

  constructor(private readonly problem: Problem) {
    const { accelerations, unknowns, frequency, names } = problem;
    const places = accelerations.flatMap((tree, row) =>
      [...variablesOf(tree)]
        .map((name) => ({ row, column: unknowns.indexOf(name) }))
        .filter(({ column }) => column >= 0),
    );
    const order = new Map(places.map(({ row, column }, at) => [`${row} ${column}`, at]));
    this.entries = places.map((place) => ({ ...place, mirror: order.get(`${place.column} ${place.row}`) ?? -1 }));
    const slopes = places.map(({ row, column }) => derivative(accelerations[row], unknowns[column]));
    this.evaluate = columnEvaluator([frequency, ...slopes], names);
  }

  /** Over the initial values of the whole ensemble. */
  atStart(t: number): Rates {
    const { start, parameters, members } = this.problem;
    const rates = this.starts.get(t) ?? this.largest([t, ...start.y, ...parameters], members);
    this.starts.set(t, rates);
    return rates;
  }

  largest(points: Points, count: number): Rates {
    const { bounds, omegas } = this.measure(points, count);
    return {
      lambdaSquared: bounds.reduce((a, b) => Math.max(a, b)),
      omegaSquared: omegas.reduce((a, b) => Math.max(a, b)),
    };
  }

  /** The largest step up to `wanted` that is stable at all of the points. */
  async stableStep(points: Points, count: number, wanted: number): Promise<number> {
    const { method } = this.problem;
    const { bounds, omegas } = this.measure(points, count);
    const safe = Math.min(method.unfittedPeriodicity ?? method.periodicity, method.fitted?.reach ?? MOST_SUBSTEPS ** 2);
    const demands = bounds.map((bound, at) => Math.max(bound, omegas[at]));
    const suspects = [...demands.keys()]
      .filter((at) => demands[at] * wanted ** 2 > safe)
      .sort((a, b) => demands[b] - demands[a]);
    let step = wanted;
    for (const at of suspects.slice(0, MOST_EIGENPROBLEMS)) {
      const lambdaSquared = await this.fastest(
        points.map((column) => (typeof column === 'number' ? column : column[at])),
      );
      // A frequency that is right to rounding counts as exact.
      const omegaSquared = Math.abs(omegas[at] - lambdaSquared) < 1e-12 * lambdaSquared ? lambdaSquared : omegas[at];
      step = stableStep(method, Math.min(step, MOST_SUBSTEPS / Math.sqrt(lambdaSquared)), lambdaSquared, omegaSquared);
    }
    return step;
  }

  /** Gershgorin's bound, after the scaling that makes each pair of mirrored entries equal in size. */
  private measure(points: Points, count: number): { bounds: Float64Array; omegas: Float64Array } {
    const [bounds, omegas] = [new Float64Array(count), new Float64Array(count)];
    const sums = new Float64Array(this.problem.unknowns.length);
    const blank = (): Float64Array => new Float64Array(Math.min(BLOCK, count));
    const slopes = this.entries.map(blank);
    for (let first = 0; first < count; first += BLOCK) {
      const some = omegas.subarray(first, first + BLOCK);
      this.evaluate(
        points.map((column) => (typeof column === 'number' ? column : column.subarray(first))),
        [some, ...slopes],
      );
      for (let at = 0; at < some.length; at++) {
        sums.fill(0);
        for (const [entry, { row, mirror }] of this.entries.entries()) {
          if (mirror >= 0) sums[row] += finite(Math.sqrt(Math.abs(slopes[entry][at] * slopes[mirror][at])));
        }
        bounds[first + at] = sums.reduce((a, b) => Math.max(a, b));
        some[at] = finite(some[at] ** 2);
      }
    }
    return { bounds, omegas };
  }

  private async fastest(point: readonly number[]): Promise<number> {
    const { unknowns } = this.problem;
    const values = [0, ...this.entries].map(() => new Float64Array(1));
    this.evaluate(point, values);
    const matrix = unknowns.map(() => unknowns.map(() => 0));
    for (const [at, { row, column }] of this.entries.entries()) matrix[row][column] = -finite(values[at + 1][0]);
    if (unknowns.length === 1) return Math.max(0, matrix[0][0]);
    const { EigenvalueDecomposition } = await import('ml-matrix');
    return Math.max(0, ...new EigenvalueDecomposition(matrix).realEigenvalues);
  }
}

/** A slope that is not finite, as that of √y at 0, says nothing about an oscillation. */
function finite(value: number): number {
  return Number.isFinite(value) ? value : 0;
}
