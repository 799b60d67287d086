import { expect, test } from 'vitest';
import { parabolic } from '../../../src/index.ts';
import figures from '../../fixtures/parabolic.json';
import { maxDifference, sharedEngine } from '../../support/engine.ts';
import { probed, thesisJob } from './support.ts';
import { checkTables } from './tables.ts';

const engine = sharedEngine();
const options = { engine, threads: 1 };
const convergedOf = (example, P) => figures.converged.find((row) => row.example === example && row.P === P);

function expectEnclosed(result, expected) {
  expect(result.enclosure.verified).toBe(true);
  expect(result.enclosure.width).toBeLessThan(1e-8);
  // The figures have twelve decimals.
  for (const [at, { lower, upper }] of result.probes.entries()) {
    expect(lower.u).toBeLessThanOrEqual(expected[at] + 1e-12);
    expect(upper.u).toBeGreaterThanOrEqual(expected[at] - 1e-12);
  }
}

test.each(figures.converged)('example $example at M = $M has the discrete solution', async (row) => {
  const result = await parabolic(thesisJob(row), options);
  expect(maxDifference(probed(result), row.recomputed)).toBeLessThan(1e-10);
  expectEnclosed(result, row.recomputed);
});

test.each(['block-jacobi', 'block-gauss-seidel'])('%s carries the bounds of example 2 from 0 and 5', async (method) => {
  const row = convergedOf(2, 10);
  expectEnclosed(await parabolic({ ...thesisJob(row, { lower: 0, upper: 5 }), method }, options), row.recomputed);
});

test('the sweeps find their own pair for example 3, whose sides are closed', async () => {
  const row = convergedOf(3, 10);
  expectEnclosed(await parabolic({ ...thesisJob(row), method: 'zebra' }, options), row.recomputed);
});

test.each([
  [1, 20, { lower: 0, upper: 100 }],
  [3, 10, { lower: -2, upper: 2 }],
])('the constants of example %d at P = %d are refused', async (example, P, ends) => {
  const job = { ...thesisJob(convergedOf(example, P), ends), method: 'block-jacobi' };
  await expect(parabolic(job, options)).rejects.toThrow(/not a starting pair at t = /);
});

test.each(figures.sweeps.filter(({ M, example }) => M <= 10 && example % 2 === 0))(
  'the tables of example $example by $method',
  (run) => checkTables(run, engine),
);
