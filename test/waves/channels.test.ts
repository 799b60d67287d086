import { describe, expect, test } from 'vitest';
import { channels, InputError, SolveError, sweep } from '../../src/index.ts';
import { entry } from '../../src/io/jobs/channels.ts';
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

describe('Feshbach resonances', () => {
  // The zeros of the square wells' Jost determinant, from mpmath at 50 digits.
  const POLES = [
    [1, [22.57065998456324, 0.20089817202], [61.94675901281701, 0.116263265378]],
    [1e-3, [22.57825654724371, 1.99434969415e-7], [61.95590641241806, 1.15936072217e-7]],
    [1e-6, [22.57825655490745, 1.9943496797e-13], [61.95590642153086, 1.15936071892e-13]],
  ];
  const expectPoles = (resonances, poles) => {
    expect(resonances).toHaveLength(poles.length);
    for (const [at, [energy, width]] of poles.entries()) {
      expect(Math.abs(resonances[at].energy / energy - 1)).toBeLessThan(1e-8);
      expect(Math.abs(resonances[at].width - width)).toBeLessThan(Math.min(1e-8 * energy, 1e-3 * width));
    }
  };

  test.each(POLES)('with the coupling %d', async (coupling, ...poles) => {
    const { resonances } = await channels(
      { ...squareWells(-5, -110, coupling, 100).job, range: [-5, 120], maxWidth: 1 },
      cpu,
    );
    expectPoles(resonances, poles);
  });

  test('every odd level of a deep closed well shows', async () => {
    const coupling = '0.01*exp(-r^2/9)';
    const job = {
      potential: [
        [0, coupling],
        [coupling, '-420/cosh(r)^2'],
      ],
      thresholds: [0, 400],
      range: [1, 399.9],
      maxWidth: 1,
    };
    const levels = Array.from({ length: 10 }, (_, at) => 400 - (19 - 2 * at) ** 2);
    expect(
      apart(
        (await channels(job, cpu)).resonances.map(({ energy }) => energy),
        levels,
      ),
    ).toBeLessThan(1e-5);
  });

  test('on webgpu', async () => {
    const [coupling, ...poles] = POLES[1];
    const job = { ...squareWells(-5, -110, coupling, 100).job, rMax: 1, range: [10, 70] };
    expectPoles((await channels(job, on('webgpu'))).resonances, poles);
  });

  test('a state that nothing couples to has no width, and says so', async () => {
    const job = {
      potential: [
        ['-exp(-r)', 0],
        [0, '-12/cosh(r)^2'],
      ],
      thresholds: [0, 5],
      range: [0.1, 4.9],
      maxWidth: 0.01,
    };
    const { resonances, warnings } = await channels(job, cpu);
    expect(resonances).toMatchObject([{ energy: expect.closeTo(1, 8), width: 0 }]);
    expect(warnings.join()).toMatch(/bound/);
  });
});

describe('the job', () => {
  const pair = {
    potential: [
      ['-5*exp(-r)', 'exp(-r)'],
      ['exp(-r)', '-3*exp(-r)'],
    ],
    thresholds: [0, 1],
    energies: [-1, 0, 0.5, 2, 30],
  };

  test('no open channel gives empty matrices and a warning', async () => {
    const { points, warnings } = await channels(pair, cpu);
    expect(points.map(({ open, S }) => [open.length, S.re.length])).toEqual(
      [0, 0, 1, 2, 2].map((size) => [size, size]),
    );
    expect(warnings.join()).toMatch(/No channel is open/);
  });

  test('its pieces join to the very same numbers', async () => {
    const job = { ...pair, range: [0.1, 0.9] };
    const { run, warnings, ...whole } = await channels(job, cpu);
    const results = [];
    for (const piece of entry.split.pieces(job, 4)) results.push(await channels(piece, cpu));
    expect(entry.split.join(job, results)).toEqual(whole);
  });

  test('a tolerance that rounding forbids is an error with the result', async () => {
    const job = { ...squareWells(-5, -110, 1e-3, 100).job, energies: [22.57825654724371], tolerance: 1e-12 };
    const error = await channels(job, cpu).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(SolveError);
    expect(error.result.points[0].error).toBeGreaterThan(1e-12);
  });

  test('f32 that misses the tolerance says so', async () => {
    await expect(channels({ ...pair, rMax: 5 }, { ...on('webgpu'), precision: 'f32' })).rejects.toThrow(
      /verification failed/,
    );
  });

  test.each([
    [
      {
        potential: [
          [0, 'exp(-r)'],
          ['exp(-2*r)', 0],
        ],
      },
      /potential\[1\]\[0\].*potential\[0\]\[1\].*symmetric/,
    ],
    [
      {
        potential: [
          [0, 'exp(-r)'],
          [0, 0],
        ],
      },
      /symmetric/,
    ],
    [{ potential: [[0, 0], [0]] }, /potential\[1\]: found 1 entries/],
    [
      {
        potential: [
          [0, 0],
          [0, '1 + exp(-r)'],
        ],
      },
      /potential\[1\]\[1\]: it does not die away/,
    ],
    [
      {
        potential: [
          ['-exp(-r)/r^3', 0],
          [0, 0],
        ],
      },
      /too singular/,
    ],
    [
      {
        potential: [
          ['exp(-r)/(r - 1.5)', 0],
          [0, 0],
        ],
      },
      /potential\[0\]\[0\].*r = 1\.[45]/,
    ],
    [
      {
        potential: [
          ['sqrt(r - 1)*exp(-r)', 0],
          [0, 0],
        ],
      },
      /NaN/,
    ],
    [
      {
        potential: [
          ['1/(1 + r)^2', 0],
          [0, 0],
        ],
      },
      /give rMax/,
    ],
    [{ l: [0] }, /l: found 1 entries/],
    [{ rotor: allison(2).rotor }, /rotor sets it/],
    [{ rMin: 2, rMax: 1 }, /rMax/],
    [{ energies: undefined }, /energies is missing/],
    [{ energies: { from: 1, to: 2, count: 2e6 } }, /limit/],
    [{ step: 0.1 }, /chooses its own/],
    [{ method: 'four-stage', step: 1 }, /needs one under/],
  ])('refuses %j', async (change, message) => {
    const error = await channels({ ...pair, ...change }, cpu).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(message);
  });
});
