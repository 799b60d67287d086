import { seededRandom } from './random.ts';

export interface InverseOperator {
  /** Applies the inverse of a real matrix, which need not be symmetric. */
  inverse(x: Float64Array): Float64Array;
  readonly size: number;
  /** The number of finite eigenvalues. */
  readonly rank: number;
  readonly count: number;
  pause(): Promise<void>;
}

/** Steps beyond two an eigenvalue. They also let rounding bring in the second member of a double eigenvalue. */
const SPARE_STEPS = 60;

/** The real parts, rising, of the `count` eigenvalues of a matrix that are nearest to zero, by Arnoldi's method. */
export async function nearestEigenvalues({
  inverse,
  size,
  rank,
  count,
  pause,
}: InverseOperator): Promise<Float64Array> {
  const steps = Math.min(rank, 2 * count + SPARE_STEPS);
  const hessenberg = Array.from({ length: steps }, () => new Array<number>(steps).fill(0));
  const basis: Float64Array[] = [];
  let vector = inverse(Float64Array.from({ length: size }, seededRandom(size)));
  for (let step = 0; step < steps; step++) {
    const norm = Math.sqrt(dot(vector, vector));
    if (step > 0) hessenberg[step][step - 1] = norm;
    basis.push(vector.map((entry) => entry / norm));
    vector = inverse(basis[step]);
    // One pass of Gram-Schmidt loses orthogonality as eigenvalues converge; two do not.
    for (let pass = 0; pass < 2; pass++) {
      for (const [row, earlier] of basis.entries()) {
        const overlap = dot(earlier, vector);
        hessenberg[row][step] += overlap;
        for (let at = 0; at < size; at++) vector[at] -= overlap * earlier[at];
      }
    }
    await pause();
  }
  const { EigenvalueDecomposition } = await import('ml-matrix');
  const { realEigenvalues, imaginaryEigenvalues } = new EigenvalueDecomposition(hessenberg);
  const largest = realEigenvalues
    .map((re, at) => ({ re, square: re ** 2 + imaginaryEigenvalues[at] ** 2 }))
    .sort((a, b) => b.square - a.square);
  return Float64Array.from(largest.slice(0, count), ({ re, square }) => re / square).sort();
}

function dot(a: Float64Array, b: Float64Array): number {
  let total = 0;
  for (let at = 0; at < a.length; at++) total += a[at] * b[at];
  return total;
}
