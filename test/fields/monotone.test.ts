import { expect, test } from 'vitest';
import { elliptic } from '../../src/index.ts';

// The gas-liquid reaction of Al-Sultani and Boglaev (2019).
const gasLiquid = (cells, more = {}) => ({
  domain: { x: [0, 1], y: [0, 1] },
  cells,
  probes: [[0.5, 0.5]],
  unknowns: {
    gas: { source: '(1 - gas) * liquid', boundary: 0, lower: 0, upper: 1 },
    liquid: { diffusion: 0.1, source: '-(1 - gas) * liquid', boundary: 1, lower: 0, upper: 1 },
  },
  ...more,
});
const reference = { backend: 'reference' };

// Block Jacobi as printed; the others recomputed independently, as the printed block Gauss-Seidel row is short.
test.each([
  ['block-jacobi', [101, 397, 1577]],
  ['block-gauss-seidel', [52, 197, 778]],
  ['jacobi', [190, 771, 3092]],
  ['gauss-seidel', [97, 388, 1548]],
])('%s takes its known sweeps at N = 8, 16 and 32', async (method, counts) => {
  const results = await Promise.all(
    [8, 16, 32].map((n) => elliptic(gasLiquid(n, { method, residual: 1e-5 }), reference)),
  );
  expect(results.map(({ iterations }) => iterations)).toEqual(counts);
});

test.each(['block-jacobi', 'zebra', 'block-gauss-seidel', 'gauss-seidel'])(
  '%s encloses the solution',
  async (method) => {
    const { probes, enclosure } = await elliptic(gasLiquid(16, { method }), reference);
    expect(enclosure).toMatchObject({ verified: true });
    expect(enclosure.width).toBeLessThanOrEqual(1e-8);
    expect(probes[0].lower.liquid).toBeLessThan(0.5428638478607);
    expect(probes[0].upper.liquid).toBeGreaterThan(0.5428638478607);
  },
);

test('a pair that is not one is refused, with the node and the inequality', async () => {
  const job = gasLiquid(8, { method: 'block-jacobi', unknowns: { u: { source: '1 - u', lower: 0, upper: 0.5 } } });
  await expect(elliptic(job, reference)).rejects.toThrow(
    /node \(1, 1\), at x = 0.125, y = 0.125, the upper solution needs L u >= source/,
  );
});
