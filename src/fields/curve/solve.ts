// Flexible GMRES (Saad, 1993), with the preconditioner on the right so that what it minimises is the true residual.
import { LeastSquares } from '../multigrid/gmres.ts';
import type { Family } from './family.ts';
import { addTo, combined, dot, KrylovBasis, type Operator, product } from './vectors.ts';

export interface LinearProblem {
  times(x: Float64Array): Float64Array;
  readonly precondition: Operator;
  /** They bring the rows to like sizes. */
  readonly rowWeights: Float64Array;
  /** It lends the vectors, and takes back those that `times` and `precondition` have made. */
  readonly pool: Pick<Family, 'blank' | 'recycle'>;
  pause(): Promise<void>;
}

const DIRECTIONS = { most: 150, bytes: 2 ** 30 } as const;
const MOST_RESTARTS = 4;
/** Where rounding stops the residual short of what was asked, this share will do. */
const ENOUGH = 1e-3;

/** Leaves `share` of the weighted residual. It gives nothing if it cannot. */
export async function solveLinear(
  { times, precondition, rowWeights, pool, pause }: LinearProblem,
  right: Float64Array,
  share: number,
): Promise<Float64Array | undefined> {
  const x = pool.blank();
  const most = Math.max(10, Math.min(DIRECTIONS.most, DIRECTIONS.bytes / (16 * right.length)));
  let residual = product(rowWeights, right, pool.blank());
  const first = Math.sqrt(dot(residual, residual));
  if (first === 0) return x;
  let left = first;
  for (let restart = 0; restart < MOST_RESTARTS && Number.isFinite(left); restart++) {
    const basis = new KrylovBasis(residual);
    const [problem, directions] = [new LeastSquares(basis.length), [] as Float64Array[]];
    const unweighted = pool.blank();
    do {
      const direction = await precondition(quotient(basis.last, rowWeights, unweighted));
      directions.push(direction);
      const image = times(direction);
      const column = basis.extend(product(rowWeights, image, image));
      left = basis.length * problem.addColumn(column.slice(0, -1), column[column.length - 1]);
      await pause();
    } while (left > share * first && !basis.isExhausted && directions.length < most);
    for (const [at, weight] of problem.solution().entries()) addTo(x, weight, directions[at]);
    pool.recycle([unweighted, ...directions, ...basis.vectors]);
    if (left <= share * first) return x;
    if (!(left < basis.length / 2)) break;
    residual = product(rowWeights, combined(right, -1, times(x)));
  }
  return left <= ENOUGH * first ? x : undefined;
}

function quotient(a: Float64Array, b: Float64Array, result: Float64Array): Float64Array {
  for (let at = 0; at < a.length; at++) result[at] = a[at] / b[at];
  return result;
}
