import { expect, test } from 'vitest';
import { elliptic, InputError, SolveError } from '../../../src/index.ts';
import { maxDifference, sharedEngine } from '../../support/engine.ts';
import {
  cube,
  expectCount,
  expectEnclosed,
  exponential,
  gasLiquid,
  known,
  noFlux,
  single,
  square,
} from './problems.ts';

const engine = sharedEngine();
const [cpu, reference] = ['cpu', 'reference'].map((backend) => ({ backend, engine, threads: 1 }));
const pair = { lower: 0, upper: 1 };
const METHODS = [
  'block-jacobi',
  'block-gauss-seidel',
  'zebra',
  'jacobi',
  'gauss-seidel',
  'inexact-jacobi',
  'inexact-gauss-seidel',
];

// Block Jacobi as printed; the others recomputed independently, as the printed block Gauss-Seidel row is short.
test.each([
  ['block-jacobi', [101, 397, 1577]],
  ['block-gauss-seidel', [52, 197, 778]],
  ['jacobi', [190, 771, 3092]],
  ['gauss-seidel', [97, 388, 1548]],
])('%s takes its known sweeps at N = 8, 16 and 32', async (method, counts) => {
  const sweeps = async (cells, options) =>
    (await elliptic(gasLiquid(cells, { method, residual: 1e-5, enclose: false }, pair), options)).iterations;
  expect([await sweeps(8, cpu), await sweeps(16, cpu), await sweeps(32, cpu)]).toEqual(counts);
  expect(await sweeps(8, reference)).toBe(counts[0]);
});

test.each(METHODS)('%s encloses the gas-liquid solution', async (method) => {
  const result = await elliptic(gasLiquid(16, { method, estimate: false }, pair), cpu);
  expectEnclosed(result, known.gasLiquid.converged[16], 1e-8);
  expect(result.enclosure.width).toBeLessThanOrEqual(1e-8);
});

test.each(METHODS)('%s agrees with multigrid in 1D and 3D, with every kind of side and no pair', async (method) => {
  const sides = {
    left: 'y',
    right: { robin: [1, 2, 1] },
    bottom: 'periodic',
    top: 'periodic',
    back: noFlux,
    front: 0.5,
  };
  const u = { source: 'x - u^3 - u', diffusion: '1 + x', velocity: 2 };
  for (const job of [
    single({ ...u, boundary: sides }, [5, 7, 4], { domain: cube, estimate: false }),
    single({ ...u, boundary: { left: 1, right: noFlux } }, 9, { domain: { x: [0, 1] }, estimate: false }),
  ]) {
    const [found, expected] = [await elliptic({ ...job, method }, cpu), await elliptic(job, cpu)];
    expect(found).toMatchObject({ enclosure: { verified: true }, warnings: [] });
    expect(maxDifference(found.fields.u, expected.fields.u)).toBeLessThan(1e-8);
  }
});

test.each(known.exponential.counts.filter(({ cells }) => cells === 16))(
  'the count of $sweep, variant $variant, forcing $forcing',
  (count) => expectCount(count, cpu),
);

test.each(['jacobi', 'gauss-seidel'])('inexact-%s takes its known sweeps from the automatic pair', async (sweep) => {
  const job = exponential(32, { method: `inexact-${sweep}`, residual: 1e-5, decay: 'exp(-1)', estimate: false });
  const { innerSweeps, enclosure } = await elliptic(job, cpu);
  const { sweeps, gap } = known.exponential.twoSided[sweep];
  expect(innerSweeps.lower.map((count, step) => [count, innerSweeps.upper[step]])).toEqual(sweeps);
  expect(enclosure.width / gap).toBeCloseTo(1, 3);
});

test.each([
  ['block-jacobi', { source: '-1e6*u', boundary: 1 }, 400, { x: [0, 1] }],
  ['zebra', { source: '1 - u' }, [2, 3], square],
  ['block-gauss-seidel', { source: 'sin(pi*x)*sin(pi*y)', upper: 'x*(1 - x)' }, 10, square],
])('%s keeps its bounds where it converges to rounding', async (method, u, cells, domain) => {
  const { enclosure } = await elliptic(
    single({ ...pair, ...u }, cells, { method, domain, tolerance: 1e-14, estimate: false }),
    cpu,
  );
  expect(enclosure.reason).toBeUndefined();
});

test('where the automatic pair fails, the sweeps start from multigrid and say so', async () => {
  const { warnings, enclosure } = await elliptic(single({ source: '6*exp(u)' }, 8, { method: 'zebra' }), cpu);
  expect(enclosure.verified).toBe(true);
  expect(warnings.join()).toMatch(/began from the bounds of a multigrid solve/);
});

test('the residual bound holds where it is given, and is not given for the gas-liquid problem', async () => {
  const more = { method: 'block-jacobi', residual: 1e-4, estimate: false };
  const { errorBound, probes, residual } = await elliptic(exponential(16, more, pair), cpu);
  expect(errorBound).toBeGreaterThan(Math.abs(probes[0].values.u - known.exponential.converged[16][0]));
  expect(errorBound / residual).toBeCloseTo(Math.exp(0.04403), 3);
  expect(await elliptic(gasLiquid(8, more, pair), cpu)).not.toHaveProperty('errorBound');
});

test.each(['block-jacobi', 'multigrid'])(
  '%s refuses a pair that is not one, with the node and the inequality',
  async (method) => {
    const refusal = elliptic(single({ source: '1 - u', lower: 0, upper: 0.5 }, 8, { method }), reference);
    await expect(refusal).rejects.toThrow(InputError);
    await expect(refusal).rejects.toThrow(
      /node \(1, 1\), at x = 0.125, y = 0.125, the upper solution needs L u >= source/,
    );
  },
);

test('a pair that holds two solutions ends in a failure, with both', async () => {
  const job = single({ source: '40*u*(1 - u)', ...pair }, 6, { method: 'zebra' });
  const error = await elliptic(job, cpu).catch((caught) => caught);
  expect(error).toBeInstanceOf(SolveError);
  expect(error.message).toMatch(/several solutions/);
  expect(error.result.enclosure.width).toBeGreaterThan(0.5);
});
