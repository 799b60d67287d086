/**
 * Solves -below[i] x[i-1] + diagonal[i] x[i] - above[i] x[i+1] = x[i] in place, by Thomas's algorithm.
 * It does not pivot, so the matrix should be diagonally dominant. `diagonal` is overwritten.
 */
export function solveTridiagonal(
  below: Float64Array,
  diagonal: Float64Array,
  above: Float64Array,
  x: Float64Array,
): void {
  const last = x.length - 1;
  for (let i = 1; i <= last; i++) {
    const factor = below[i] / diagonal[i - 1];
    diagonal[i] -= factor * above[i - 1];
    x[i] += factor * x[i - 1];
  }
  x[last] /= diagonal[last];
  for (let i = last - 1; i >= 0; i--) x[i] = (x[i] + above[i] * x[i + 1]) / diagonal[i];
}
