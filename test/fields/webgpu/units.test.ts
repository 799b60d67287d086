import { expect, test } from 'vitest';
import { rescale, stepExponents } from '../../../src/fields/webgpu/scaling.ts';
import { parseFormula } from '../../../src/formula/parse.ts';
import { folder, substitute } from '../../../src/formula/tree.ts';
import { elliptic } from '../../../src/index.ts';
import { maxDifference, sharedEngine } from '../../support/engine.ts';

const engine = sharedEngine();

test.each([
  ['1e-16 * n * p - 3e22', 3.7e22 - 3e22],
  ['sqrt(n) / p^2 + 1e-27', 1e10 / 3.7e18 ** 2 + 1e-27],
  ['n^1.5 * exp(-p / 1e18)', 1e30 * Math.exp(-3.7)],
  ['log(n / 1e18) * max(p, 1e-30, -n)', Math.log(100) * 3.7e18],
  ['(p > 1e19 ? 1e50 : 2e48) * sign(-n) * abs(-p)', -2e48 * 3.7e18],
])('%s keeps its value when rescaled, and every step stays in range', (text, expected) => {
  const [exponents, scaled] = [
    { n: 64, p: 64 },
    { n: 1e20 / 2 ** 64, p: 3.7e18 / 2 ** 64 },
  ];
  const original = parseFormula(text, ['n', 'p'], 'source');
  const { tree, exponent } = rescale(original, exponents);
  expect((substitute(tree, scaled).value * 2 ** exponent) / expected).toBeCloseTo(1, 13);
  expect(Math.max(...stepExponents(original, exponents))).toBeGreaterThanOrEqual(64);
  folder((step) => expect(Math.abs(substitute(step, scaled).value)).toBeLessThan(1e6))(tree);
});

// n_xx = k n², which n = 6/(k (x + c)²) solves. In units of its size and of the length it is the same problem each time.
const decay = (length, diffusion, size, more) => ({
  domain: { x: [0, length] },
  cells: 200,
  unknowns: {
    n: {
      diffusion,
      source: `-${(6 * diffusion) / length ** 2 / size} * n^2`,
      boundary: { left: size, right: size / 4 },
      lower: 0,
      upper: size,
    },
  },
  ...more,
});

test.each([
  ['carriers in SI units', 1e-6, 1e-9, 1e20, {}],
  ['values beyond the range of f32', 1e-6, 1e-9, 1e45, {}],
  ['values below it', 1e9, 1e-12, 1e-50, {}],
  ['sweeps in SI units', 1e-6, 1e-9, 1e20, { method: 'block-jacobi', residual: 1e16 }],
])('%s: the device solves the same problem', async (_, length, diffusion, size, more) => {
  const plain = await elliptic(decay(1, 1, 1, { tolerance: 1e-12 }), { backend: 'reference' });
  const exact = plain.fields.n.map((_, node) => (1 + node / 200) ** -2);
  expect(maxDifference(plain.fields.n, exact)).toBeLessThan(1e-5);
  const { fields, run } = await elliptic(decay(length, diffusion, size, more), { backend: 'webgpu', engine });
  expect(run.verification.maxError / size).toBeLessThan(1e-7);
  const relative = fields.n.map((value) => value / size);
  expect(maxDifference(relative, plain.fields.n)).toBeLessThan(1e-7);
});

test('a rate that underflows on the device is refused, not passed off', async () => {
  const unknowns = { T: { source: '1e43 * exp(-30000 / T)', boundary: 300 } };
  const job = { domain: { x: [0, 1] }, cells: 32, unknowns };
  await expect(elliptic(job, { backend: 'webgpu', engine })).rejects.toThrow(/verification failed/);
});
