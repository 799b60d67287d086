import { expect, test } from 'vitest';
import { Family } from '../../../src/fields/curve/family.ts';
import { descend, stepInPlace } from '../../../src/fields/curve/flows.ts';
import { curveSchema } from '../../../src/fields/curve/schema.ts';
import { toProblem } from '../../../src/fields/problem.ts';
import { check } from '../../../src/job/check.ts';
import figures from '../../fixtures/solution-curves.json';
import { maxDifference } from '../../support/engine.ts';
import { follow, over, paperJob, pattern } from './support.ts';

const { cases } = figures;
const named = (start) => Object.entries(cases).filter(([id]) => start.test(id));
/** Ranges that hold each fold. The cubic's curves start on their stable branch. */
const RANGES = { 'bratu-1d': [0, 4], 'bratu-2d': [5, 7], 'cubic-1d': [80, 0], 'cubic-2d': [200, 0] };
const whole = (problem, cells, more) =>
  follow({ ...paperJob(problem, cells, over(...RANGES[problem]), Number(problem.startsWith('cubic'))), ...more });

function startOf(problem, cells, lambda, value) {
  const job = check(curveSchema, { ...paperJob(problem, cells, over(lambda, 0)), parameters: { lambda } });
  const family = new Family(toProblem(job), job.vary);
  return { family, state: family.stateOf([new Float64Array(family.nodeCount).fill(value)], lambda) };
}

test.each(named(/^fold-.*-N\d+$/))('%s', async (_, { problem, N, value }) => {
  const result = await whole(problem, N, { spacing: 0.1 });
  expect(result.folds).toHaveLength(1);
  expect(maxDifference([result.folds[0].parameter, result.folds[0].max], value)).toBeLessThan(1e-8);
  expect(pattern(result)).toBe('su');
  // Sixth order from 10, 20 and 40 cells.
  const limit = cases[`fold-${problem}-continuous`].value[0];
  if (N === 40) expect(Math.abs(result.folds[0].extrapolated / limit - 1)).toBeLessThan(1e-6);
});

test.each(Object.keys(RANGES))('both branches of %s', async (problem) => {
  const rows = named(new RegExp(`^point-${problem}`)).map(([, row]) => row);
  const { solutions } = await whole(problem, 10, { at: rows.map(({ lambda }) => lambda) });
  expect(solutions).toHaveLength(rows.length);
  for (const { lambda, value } of rows) {
    const found = solutions.find(({ parameter, stable }) => parameter === lambda && stable === value[1] > 0);
    expect(found.max).toBeCloseTo(value[0], 8);
    expect(found.enclosure.verified).toBe(found.stable);
  }
});

test("Bratu's fold on a line is 3.5138307, and every point is on the closed form", async () => {
  const { folds, points, end } = await whole('bratu-1d', 100);
  expect(folds[0].extrapolated).toBeCloseTo(3.5138307191, 9);
  for (const { parameter, max, stable } of points.slice(1)) {
    const t = Math.acosh(Math.exp(max / 2));
    // The mesh error is about (t·h)² of the parameter for each unit of u.
    expect(Math.abs(parameter / ((8 * t * t) / Math.cosh(t) ** 2) - 1)).toBeLessThan(2e-4 * (1 + t) ** 2);
    expect(stable).toBe(max < folds[0].max);
  }
  expect(end.reason).toBe('asymptote');
});

test.each([1, 10, 15])('table 1, by descent at lambda = %d', async (lambda) => {
  const { family, state } = startOf('square', 10, lambda, 6);
  let steps = 0;
  while (descend(family, state, 9e-6) >= 5e-8 && steps < 1e5) steps++;
  expect(Math.abs(steps - cases[`flow-steps-lambda${lambda}`].value)).toBeLessThanOrEqual(20);
  expect(maxDifference(state.subarray(1, 10), cases[`table-1-lambda${lambda}`].value)).toBeLessThan(1e-8);
});

test('table 2, by descent and continuation', async () => {
  const { lambda: at, value } = cases['table-2'];
  const result = await follow({ ...paperJob('cubic-1d', 10, over(60, 80), 0.5), method: 'descent', at });
  expect(result.points[0].max).toBeCloseTo(cases['s3-ex2-start'].value, 9);
  expect(
    maxDifference(
      result.solutions.map(({ max }) => max),
      value,
    ),
  ).toBeLessThan(1e-10);
  expect(pattern(result)).toBe('u');
});

test('table 3 and its fold, on the square of side 2', async () => {
  const { solutions, folds } = await follow({
    ...paperJob('cubic-2d-side-2', 10, over(50, 0), 1),
    method: 'monotone',
    at: [50],
  });
  expect(folds[0].parameter).toBeCloseTo(cases['s3-ex3-fold-side-2'].value, 8);
  for (const [index, id] of ['table-3-stable', 'table-3-unstable'].entries()) {
    for (const [row, values] of cases[id].value.entries())
      expect(maxDifference(solutions[index].fields.u.subarray(11 * row + 12, 11 * row + 17), values)).toBeLessThan(
        1e-9,
      );
  }
});

test.each([
  [0.009, 's2-ex1-gs', false],
  [0.0048, 's2-ex1-gs-safe', true],
])('stepping in place by %d', (step, id, isMonotone) => {
  const { family, state } = startOf('logistic', 20, 1, 6);
  const all = Array.from({ length: 1500 }, () => [state.slice(), stepInPlace(family, state, step)][0]);
  expect(state[10]).toBeCloseTo(cases['s2-ex1-centre'].value, 10);
  const sweeps = 1 + all.findLastIndex((one) => maxDifference(one, state) >= 5e-7);
  expect(Math.abs(sweeps - cases[id].value)).toBeLessThanOrEqual(2);
  expect(all.slice(1, 500).every((one, at) => one.every((value, node) => value <= all[at][node]))).toBe(isMonotone);
});

test("eighty sweeps on Bratu's square", () => {
  const { family, state } = startOf('bratu-2d', 10, 6.5, 0);
  for (let sweep = 0; sweep < 80; sweep++) stepInPlace(family, state, 0.0045);
  expect(state[60]).toBeCloseTo(cases['s2-ex2-centre'].value, 10);
  expect(stepInPlace(family, state)).toBeCloseTo(cases['s2-ex2-defmax'].value, 10);
});

test.each(['newton', 'descent'])('%s reports that there is no solution beyond the fold', async (method) => {
  await expect(follow({ ...paperJob('bratu-1d', 10, over(4, 0)), method })).rejects.toThrow(/No isolated solution/);
});
