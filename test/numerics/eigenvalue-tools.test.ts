import { expect, test } from 'vitest';
import { nearestEigenvalues } from '../../src/numerics/arnoldi.ts';
import { BandMatrix } from '../../src/numerics/banded.ts';
import { risingRoots } from '../../src/numerics/rising-roots.ts';
import { maxDifference } from '../support/engine.ts';

test("Arnoldi's method finds the lowest eigenvalues of an unsymmetric tridiagonal matrix", async () => {
  const size = 300;
  const matrix = new BandMatrix(size, 1);
  for (let row = 0; row < size; row++) {
    matrix.entries[matrix.place(row, row)] = 2;
    if (row > 0) matrix.entries[matrix.place(row, row - 1)] = -1.01;
    if (row > 0) matrix.entries[matrix.place(row - 1, row)] = -1 / 1.01;
  }
  matrix.factor();
  const inverse = (x) => {
    const y = x.slice();
    matrix.solve(y);
    return y;
  };
  const found = await nearestEigenvalues({ inverse, size, rank: size, count: 20, pause: async () => {} });
  const exact = found.map((_, at) => 2 - 2 * Math.cos(((at + 1) * Math.PI) / (size + 1)));
  expect(maxDifference(found, exact)).toBeLessThan(1e-12);
});

test('roots of smooth, stepped and flat functions are bracketed from poor guesses', async () => {
  const functions = [
    (x) => x ** 3 - 2,
    (x) => Math.sign(x - 1e6),
    (x) => Math.atan(1e9 * (x + 3)),
    (x) => (x - 1) ** 9,
  ];
  const evaluations = [0, 0, 0, 0];
  const { roots, widths } = await risingRoots({
    evaluate: (points, which) =>
      points.map((x, at) => {
        evaluations[which[at]]++;
        return functions[which[at]](x);
      }),
    guesses: Float64Array.of(1, 0, 50, 7),
    slopes: Float64Array.of(3, 1, 1e6, 1),
    resolution: () => 1e-9,
  });
  expect(maxDifference(roots, [Math.cbrt(2), 1e6, -3, 1])).toBeLessThan(1e-9);
  expect(Math.max(...widths)).toBeLessThanOrEqual(1e-9);
  expect(evaluations[0]).toBeLessThan(10);
});
