import { expect, test } from 'vitest';
import { levels } from '../../src/index.ts';
import { meshOf, rowWeights, slopeWeights } from '../../src/waves/levels/matrix/bvm.ts';
import { MATRIX_METHODS } from '../../src/waves/levels/matrix/methods.ts';
import { maxDifference, sharedEngine } from '../support/engine.ts';
import { expectLevels, FIGURES } from '../support/levels.ts';

const engine = sharedEngine();
const solve = (job) => levels(job, { engine, threads: 1 });

test.each<{ problem: string; energies: number[]; abs: number }>(FIGURES.runs)(
  '$method on $problem with $nodes nodes, graded: $graded',
  async ({ problem, energies, abs, ...fields }) => {
    const { job, exact } = FIGURES.problems[problem];
    const result = await solve({ ...job, ...fields });
    expect(result.levels).toHaveLength(energies.length);
    for (const [at, { index, energy, error }] of result.levels.entries()) {
      expect(Math.abs(energy - energies[at])).toBeLessThanOrEqual(abs + 1e-10 * Math.abs(energy));
      expect(Math.abs(energy - exact[index])).toBeLessThanOrEqual(error + 1e-13 * Math.abs(energy));
    }
    expect(result.warnings.join()).toMatch(/above the tolerance|^$/);
  },
);

test.each([1, 2, 3])('the weights for ν = %i', (nu) => {
  const { beta_rows_s_1_to_nu: rows, alpha, xi } = FIGURES.weights[nu - 1];
  const valuesOf = ({ num, den }) => num.map((entry) => entry / den);
  const even = meshOf(nu, 20, false);
  for (const [at, row] of rows.entries()) {
    const offsets = even.slice(0, 2 * nu + 1).map((node) => node - at - 1);
    expect(maxDifference(rowWeights(offsets, -1, 1), valuesOf(row))).toBeLessThan(1e-13);
  }
  expect(maxDifference(slopeWeights(even.slice(0, 2 * nu + 3)), valuesOf(alpha))).toBeLessThan(1e-13);
  expect(meshOf(nu, 20, true)[1]).toBeCloseTo(xi ** nu, 14);
});

test.each(Object.keys(MATRIX_METHODS))('%s meets the tolerance on a shifted, scaled interval', async (method) => {
  const { exact } = FIGURES.problems.paine1;
  const result = await solve({
    potential: '3*exp((x - 1)/2)',
    kinetic: 12,
    w: 5,
    interval: [1, '1 + 2*pi'],
    count: 4,
    method,
  });
  expectLevels(result, (index) => 0.6 * exact[index], 4);
  expect(result.run.method).toBe(method);
});

test.each([
  ['numerov', 4],
  ['numerov-fitted-3', 4],
  ['bvm-4', 4],
  ['bvm-6', 6],
  ['bvm-8', 8],
])('%s has order %i', async (method, order) => {
  const errorAt = async (steps) =>
    (
      await solve({
        potential: '10*cos(2*x)',
        interval: [0, 'pi'],
        indices: [4],
        method,
        step: Math.PI / steps,
        tolerance: 1e-13,
      })
    ).levels[0].error;
  expect(Math.abs(Math.log2((await errorAt(80)) / (await errorAt(160))) - order)).toBeLessThan(0.3);
});

test.each([
  [{ interval: [0, 'inf'] }, /a finite interval/],
  [{ p: '1 + x' }, /constant p and w/],
  [{ boundary: 'periodic' }, /not periodic/],
  [{ method: 'numerov-fitted-1', boundary: { neumann: 0 } }, /y = 0 at both ends/],
  [{ method: 'numerov-fitted-3', nodes: 39, count: 35 }, /needs from 49/],
  [{ method: 'bvm-8', count: 500 }, /reaches index 199/],
])('%j is refused', async (fields, message) => {
  await expect(solve({ interval: [0, 1], count: 2, method: 'numerov', ...fields })).rejects.toThrow(message);
});
