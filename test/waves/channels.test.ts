import { describe, expect, test } from 'vitest';
import { channels, sweep } from '../../src/index.ts';
import { sixJ, threeJ } from '../../src/numerics/wigner.ts';
import { BACKENDS, sharedEngine } from '../support/engine.ts';
import {
  allison,
  apart,
  apartS,
  mixed,
  mixedPotential,
  mixedS,
  mixing,
  ROTOR_CASES,
  singleS,
  squareWells,
} from './channels-support.ts';

const engine = sharedEngine();
const on = (backend) => ({ backend, engine, threads: 1 });
const cpu = on('cpu');

test('3j and 6j symbols are those of SymPy, at large arguments too', () => {
  expect(threeJ(2, 2, 2)).toBeCloseTo(-Math.sqrt(70) / 35, 15);
  expect(threeJ(60, 80, 100)).toBeCloseTo(0.00808425041522339, 16);
  expect(sixJ(1, 2, 3, 2, 1, 2)).toBeCloseTo(0.04364357804719848, 16);
  expect(sixJ(40, 55, 60, 50, 45, 30)).toBeCloseTo(0.0003246337106630346, 17);
  expect([threeJ(1, 1, 1), threeJ(1, 1, 4), sixJ(1, 1, 3, 1, 1, 1)]).toEqual([0, 0, 0]);
});

describe('the rotor', () => {
  test.each(ROTOR_CASES)('jMax $jMax, energy $energy, rMax $rMax', async ({ jMax, energy, rMax, ...expected }) => {
    const job = { ...allison(jMax), energies: energy, rMax: rMax < 100 ? rMax : undefined };
    const [{ S, K, probabilities }] = (await channels(job, cpu)).points;
    expect(apart(probabilities, expected.probabilities)).toBeLessThan(1e-8);
    if (expected.S) expect(apartS(S, expected.S)).toBeLessThan(1e-8);
    if (expected.K) expect(apart(K, expected.K)).toBeLessThan(1e-7);
    for (const i of S.re.keys()) {
      for (const j of S.re.keys()) {
        const dot = (a, b) => a[i].reduce((sum, value, at) => sum + value * b[j][at], 0);
        const defect = Math.hypot(
          dot(S.re, S.re) + dot(S.im, S.im) - Number(i === j),
          dot(S.im, S.re) - dot(S.re, S.im),
        );
        expect(Math.max(defect, Math.hypot(S.re[i][j] - S.re[j][i], S.im[i][j] - S.im[j][i]))).toBeLessThan(1e-10);
      }
    }
  });

  test.each(['reference', 'webgpu'])('closed channels on %s', async (backend) => {
    const { jMax, energy, rMax, probabilities } = ROTOR_CASES.at(-1);
    const { points, run } = await channels({ ...allison(jMax), energies: energy, rMax, tolerance: 1e-7 }, on(backend));
    expect([run.backend, points[0].open]).toEqual([backend, [0, 1, 2, 3]]);
    expect(apart(points[0].probabilities, probabilities)).toBeLessThan(1e-7);
  });

  test.each([
    ['four-stage', 4],
    ['exponential-rk6', 6],
  ])('%s has order %i, and meets a tolerance', async (method, order) => {
    const [{ jMax, energy, rMax, S }] = ROTOR_CASES;
    const errorOf = async (extra) =>
      apartS((await channels({ ...allison(jMax), energies: energy, rMax, method, ...extra }, cpu)).points[0].S, S);
    const step = order === 4 ? 0.002 : 0.005;
    expect(Math.log2((await errorOf({ step })) / (await errorOf({ step: step / 2 })))).toBeCloseTo(order, 0);
    expect(await errorOf({ tolerance: 1e-7 })).toBeLessThan(1e-7);
  });

  test('odd terms bring in odd j, and the other parity has no j = 0', async () => {
    const rotor = { J: 1, jMax: 2, rotationalConstant: 0.1, terms: { 1: 'exp(-r^2)' } };
    const statesOf = async (parity) =>
      (await channels({ rotor: { ...rotor, parity }, energies: 1 }, cpu)).channels.map(({ j, l }) => `${j}${l}`);
    expect(await statesOf(undefined)).toEqual(['01', '10', '12', '21', '23']);
    expect(await statesOf(1)).toEqual(['11', '22']);
  });
});

describe('closed forms', () => {
  const wells = squareWells(-5, -110, 4, 100);
  const errorOnWells = async (model, extra, options) => {
    const { points } = await channels({ ...model.job, ...extra }, options);
    return Math.max(...points.map(({ energy, S }) => apartS(S, singleS(model.phase(energy)))));
  };

  test.each(BACKENDS)('undeclared jumps, beside and on thresholds, on %s', async (backend) => {
    expect(await errorOnWells(wells, { energies: [1e-10, 3, 22.4, 100 - 1e-9, 100] }, on(backend))).toBeLessThan(1e-8);
  });

  test.each(
    ['reference', 'cpu'].flatMap((backend) => ['four-stage', 'exponential-rk6'].map((method) => [method, backend])),
  )('%s on %s', async (method, backend) => {
    const extra = { energies: [3, 50], rMax: 1, method, tolerance: 1e-6 };
    expect(await errorOnWells(wells, extra, on(backend))).toBeLessThan(1e-6);
  });

  test('functions in place of formulas', async () => {
    const inside = (depth) => (r) => (r < 1 ? depth : 0);
    const potential = [
      [inside(-5), inside(4)],
      [inside(4), inside(-110)],
    ];
    expect(await errorOnWells(wells, { potential, energies: [3, 50], rMax: 2.5, tolerance: 1e-11 }, cpu)).toBeLessThan(
      1e-11,
    );
  });

  test('a channel that is closed by 3000 e-foldings', async () => {
    expect(await errorOnWells(squareWells(-5, 0, 2000, 1e6), { energies: [0.1, 30], rMax: 3 }, cpu)).toBeLessThan(1e-8);
  });

  test('32 channels, all coupled, with their eigenphases', async () => {
    const Q = mixing(32);
    const strengths = Array.from({ length: 32 }, (_, at) => at - 30);
    const [point] = (await channels({ potential: mixedPotential(Q, strengths, 'r < 1'), energies: 4 }, cpu)).points;
    const phases = strengths.map((depth) => Math.atan((2 * Math.tan(Math.sqrt(4 - depth))) / Math.sqrt(4 - depth)) - 2);
    const tangents = phases.map(Math.tan);
    expect(apartS(point.S, mixedS(Q, phases))).toBeLessThan(1e-8);
    expect(
      apart(
        point.eigenphases,
        tangents.map(Math.atan).sort((a, b) => a - b),
      ),
    ).toBeLessThan(1e-7);
    expect(apart(point.K, mixed(Q, tangents))).toBeLessThan(1e-8 * Math.max(...tangents.map(Math.abs)) ** 2);
  });

  test('eigenphases keep their digits on a pole of K', async () => {
    // A hard sphere of radius π/2 has the phase -π/2 at k = 1. The second channel has k = 1/2.
    const job = {
      potential: [
        [0, '1e-9*exp(-r)'],
        ['1e-9*exp(-r)', 0],
      ],
      thresholds: [0, 0.75],
      rMin: 'pi/2',
      rMax: 9,
      energies: 1,
    };
    const [{ eigenphases }] = (await channels(job, cpu)).points;
    expect(apart(eigenphases.map(Math.abs).sort(), [Math.PI / 4, Math.PI / 2])).toBeLessThan(1e-12);
  });

  test('a matrix of 1/r² terms at the origin', async () => {
    // The strengths 2 and 6 act as l = 1 and 2 inside r = 1.
    const Q = mixing(2);
    const inner = [(x) => Math.sin(x) / x - Math.cos(x), (x) => (3 / x ** 2 - 1) * Math.sin(x) - (3 * Math.cos(x)) / x];
    const slopes = [Math.sin(3) - inner[0](3) / 3, inner[0](3) - (2 * inner[1](3)) / 3];
    const phases = inner.map((u, at) => Math.atan(u(3) / slopes[at]) - 3);
    const { points } = await channels({ potential: mixedPotential(Q, [2, 6], 'r < 1 ? 1/r^2 : 0'), energies: 9 }, cpu);
    expect(apartS(points[0].S, mixedS(Q, phases))).toBeLessThan(1e-8);
  });

  test('a barrier far narrower than the range is seen, with rMax chosen', async () => {
    // In the limit it is a delta function of unit strength; the rest is of the order of its width.
    const { points } = await channels(
      { potential: [['exp(-((r - 7)/1e-6)^2) / (1e-6*sqrt(pi))']], energies: 1, tolerance: 1e-6 },
      cpu,
    );
    expect(apartS(points[0].S, singleS(Math.atan(1 / (1 / Math.tan(7) + 1)) - 7))).toBeLessThan(1e-5);
  });
});

describe('against sweep', () => {
  const units = { energy: 'cm-1', length: 'angstrom', mass: 'u' };
  test.each([
    ['a 1/r term', { potential: '-8*exp(-r)/r', l: 0, energies: [1e-4, 1, 300] }],
    ['a 1/r term and l = 3', { potential: '-40*exp(-r)/r', l: 3, energies: [1e-4, 1, 300] }],
    ['a thin shell', { potential: '(r > 3)*(r < 3.0001)*5e4', l: 1, energies: [0.5, 20] }],
    ['a table', { potential: { r: [0, 1, 2, 3, 4, 5], V: [-9, -7, -3, -1, -0.1, 0] }, rMax: 5, energies: [0.5, 20] }],
    ['l = 60', { potential: '-300*exp(-r^2/9)', l: 60, energies: [1e-6, 100, 400] }],
    ['a hard wall and a kink', { potential: '-9*exp(-abs(r - 2))', l: 1, rMin: 0.5, energies: [0.5, 20] }],
    [
      'a steep wall, in units',
      { potential: '400*((3.4/r)^12 - (3.4/r)^6)', l: 2, mass: 20, units, energies: [0.01, 50] },
    ],
    ['metres and joules', { potential: '-3e-19*exp(-r/1e-10)', l: 1, kinetic: 6e-41, energies: [1e-21, 1e-19] }],
  ])('one channel with %s', async (_, job) => {
    const { phaseShifts } = await sweep({ ...job, tolerance: 1e-10 }, cpu);
    const { points } = await channels({ ...job, potential: [[job.potential]] }, cpu);
    for (const [at, { S }] of points.entries()) expect(apartS(S, singleS(phaseShifts[at]))).toBeLessThan(1e-8);
  });
});
