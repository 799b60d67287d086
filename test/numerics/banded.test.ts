import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BandMatrix } from '../../src/numerics/banded.ts';
import { seededRandom } from '../../src/numerics/random.ts';

test('a band solve leaves a residual of rounding size, with a zero diagonal and rows of any scale', () => {
  const property = fc.property(
    fc.integer({ min: 1, max: 12 }),
    fc.integer({ min: 1, max: 4 }),
    fc.nat(),
    (half, reach, seed) => {
      const [size, random] = [2 * half, seededRandom(seed)];
      const matrix = new BandMatrix(size, reach);
      const rows = Array.from({ length: size }, (_, row) => {
        const scale = 10 ** (40 * random() - 20);
        return Array.from({ length: size }, (_, column) => {
          if (column === row || Math.abs(column - row) > reach) return 0;
          matrix.entries[matrix.place(row, column)] = scale * (random() - 0.5);
          return matrix.entries[matrix.place(row, column)];
        });
      });
      const times = (x, map = (term) => term) => rows.map((row) => row.reduce((sum, a, at) => sum + map(a * x[at]), 0));
      const right = times(rows.map(() => 1 + random()));
      const x = Float64Array.from(right);
      expect(matrix.factor()).toBe(true);
      matrix.solve(x);
      const sizes = times(x, Math.abs);
      for (const [row, found] of times(x).entries())
        expect(Math.abs(found - right[row])).toBeLessThan(1e-12 * sizes[row]);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 60 });
});

test('a singular matrix is reported', () => {
  const matrix = new BandMatrix(2, 1);
  for (const [row, column] of [
    [0, 0],
    [0, 1],
    [1, 0],
    [1, 1],
  ])
    matrix.entries[matrix.place(row, column)] = 1;
  expect(matrix.factor()).toBe(false);
});
