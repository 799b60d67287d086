import { expect, test } from 'vitest';
import { elliptic } from '../../../src/index.ts';
import { sharedEngine } from '../../support/engine.ts';
import { errorAgainst, expectConvergedValues, expectCount, gasLiquid, known, single } from './problems.ts';

const cpu = { backend: 'cpu', engine: sharedEngine(), threads: 1 };

test.each([64, 128, 512, 1024, 2048])('the converged values hold at N = %i', (cells) =>
  expectConvergedValues(cells, cpu),
);

test('awkward periodic grids take about as many cycles as 1024²', async () => {
  const u = { source: '(8*pi^2 + 1)*sin(2*pi*x)*sin(2*pi*y) - u', boundary: 'periodic' };
  const cycles = [];
  for (const cells of [
    [1024, 1024],
    [1000, 750],
    [1009, 37],
  ]) {
    const { fields, iterations } = await elliptic(single(u, cells, { enclose: false }), cpu);
    const eigenvalue = cells.reduce((total, count) => total + (2 * count * Math.sin(Math.PI / count)) ** 2, 1);
    const exact = (x, y) =>
      ((8 * Math.PI ** 2 + 1) / eigenvalue) * Math.sin(2 * Math.PI * x) * Math.sin(2 * Math.PI * y);
    expect(errorAgainst(fields.u, cells, exact)).toBeLessThan(1e-8);
    cycles.push(iterations);
  }
  expect(Math.max(...cycles)).toBeLessThanOrEqual(cycles[0] + 2);
});

test.each(known.exponential.counts.filter(({ cells }) => cells === 32 || cells === 64))(
  'the count of $sweep at N = $cells, variant $variant, forcing $forcing',
  (count) => expectCount(count, cpu),
);

test.each([
  ['block-jacobi', [397, 1577]],
  ['block-gauss-seidel', [197, 778]],
  ['jacobi', [771, 3092]],
  ['gauss-seidel', [388, 1548]],
])('%s takes its known sweeps on the reference path', async (method, counts) => {
  for (const [at, cells] of [16, 32].entries()) {
    const job = gasLiquid(cells, { method, residual: 1e-5, enclose: false }, { lower: 0, upper: 1 });
    expect((await elliptic(job, { backend: 'reference' })).iterations).toBe(counts[at]);
  }
});
