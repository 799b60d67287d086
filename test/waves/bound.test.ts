import { expect, test } from 'vitest';
import { type BoundJob, bound } from '../../src/index.ts';
import { maxDifference, sharedEngine } from '../support/engine.ts';
import { expectLevels, orthonormalityError, WOODS_SAXON, woodsSaxon } from '../support/levels.ts';

const engine = sharedEngine();
const solve = (job: BoundJob) => bound(job, { engine, threads: 1 });

/** The roots of k cot k = -√(25 - k²), by Newton's method. */
function squareWell(n) {
  let k = 4.95;
  for (let turn = 0; turn < 30; turn++)
    k -= (k + Math.asin(k / 5) - (n + 1) * Math.PI) / (1 + 1 / Math.sqrt(25 - k * k));
  return k * k - 25;
}

// ħ²/2u is 16.8576291916 cm⁻¹ Å².
const morse = (n) => -((Math.sqrt(12_500) - 1.9 * Math.sqrt(16.857629191640175 / 63.45) * (n + 0.5)) ** 2);
const IODINE: BoundJob = {
  potential: '12500*((1 - exp(-1.9*(r - 2.67)))^2 - 1)',
  mass: 63.45,
  units: { energy: 'cm-1', length: 'angstrom', mass: 'u' },
};

test.each<[string, BoundJob, (n: number) => number, number]>([
  ['Woods-Saxon, whose formula overflows far out', { potential: WOODS_SAXON.potential, count: 10 }, woodsSaxon, 10],
  ['a Coulomb tail past rMax', { potential: '-2/r', rMax: 3, coulombTail: -2, count: 8 }, (n) => -1 / (n + 1) ** 2, 8],
  ['a range under a Coulomb tail', { potential: '-2/r', range: [-2, -0.01] }, (n) => -1 / (n + 1) ** 2, 10],
  ['l = 200', { potential: '-2e4/r', l: 200, count: 3 }, (n) => -1e8 / (n + 201) ** 2, 3],
  ['hydrogen in a plane', { potential: '-2/r - 0.25/r^2', count: 4 }, (n) => -1 / (n + 0.5) ** 2, 4],
  ['a jump in a formula', { potential: 'r < 1 ? -25 : 0' }, squareWell, 2],
  ['a jump in a function', { potential: (r) => (r < 1 ? -25 : 0) }, squareWell, 2],
  ['a jump at rMax, after a hard wall', { potential: -25, rMin: 2, rMax: 3 }, squareWell, 2],
  [
    'Eckart, whose formula cancels at the origin',
    { potential: '2*exp(-r)/(1 - exp(-r))^2 - 40*exp(-r)/(1 - exp(-r))' },
    (n) => -(((40 - (n + 2) ** 2) / (2 * n + 4)) ** 2),
    5,
  ],
  ['a confining well', { potential: 'r^2', l: 3, count: 4 }, (n) => 4 * n + 9, 4],
  ['a molecule in its own units', IODINE, morse, 114],
  ['a repulsion', { potential: '1/r' }, () => 0, 0],
])('%s', async (_, job, exact, count) => {
  expectLevels(await solve(job), exact, count, { known: exact === woodsSaxon ? 5e-11 : 1e-13 });
});

test('wavefunctions are normalised, and those of hydrogen are right', async () => {
  expect(
    orthonormalityError(await solve({ ...WOODS_SAXON, wavefunctions: { from: 0, to: 20, count: 801 } })),
  ).toBeLessThan(1e-7);
  const { points = [], wavefunctions = [] } = await solve({ potential: '-2/r', count: 2, wavefunctions: true });
  expect(
    maxDifference(
      wavefunctions[0],
      points.map((r) => 2 * r * Math.exp(-r)),
    ),
  ).toBeLessThan(1e-8);
  expect(
    maxDifference(
      wavefunctions[1],
      points.map((r) => Math.SQRT1_2 * r * (1 - r / 2) * Math.exp(-r / 2)),
    ),
  ).toBeLessThan(1e-8);
});

test('a steep table has the levels of its one well, and its continuation is told', async () => {
  const r = Array.from({ length: 28 }, (_, at) => 0.3 + at / 10);
  const fromTable = await solve({ potential: { r, V: r.map((x) => 4 * (x ** -12 - x ** -6)) }, kinetic: 0.002 });
  const { levels } = await solve({ potential: '4*(r^-12 - r^-6)', kinetic: 0.002 });
  expect(
    maxDifference(
      fromTable.levels.map(({ energy }) => energy),
      levels.map(({ energy }) => energy),
    ),
  ).toBeLessThan(0.01);
  expect(fromTable.warnings.join()).toMatch(/Above r = 3/);
  expect(fromTable.warnings.join()).not.toMatch(/Below/);
});

test('at a given step, Numerov has order 4 and reports its true error', async () => {
  const at = (step) => solve({ ...WOODS_SAXON, indices: [13], method: 'numerov', step });
  const [coarse, fine] = [await at(1 / 32), await at(1 / 64)];
  const [before, after] = [coarse, fine].map(({ levels }) => Math.abs(levels[0].energy - woodsSaxon(13)));
  expect(Math.log2(before / after)).toBeCloseTo(4, 0);
  expect(coarse.levels[0].error / before).toBeCloseTo(1, 3);
  expect(coarse.warnings.join()).toMatch(/above the tolerance/);
});

test.each([
  [{ potential: '-2/r' }, /infinitely many/],
  [{ potential: '-exp(-r)', rMax: 9, coulombTail: -1 }, /infinitely many/],
  [{ potential: '-1/r^3' }, /no lowest level/],
  [{ potential: '-exp(-r)', rMin: 2, rMax: 1 }, /rMax: found 1/],
  [{ potential: '-exp(-r)', step: 0.1 }, /chooses its own mesh/],
])('%j is refused', async (job, message) => {
  await expect(solve(job)).rejects.toThrow(message);
});
