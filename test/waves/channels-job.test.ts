import { describe, expect, test } from 'vitest';
import { channels, InputError, SolveError } from '../../src/index.ts';
import { entry } from '../../src/io/jobs/channels.ts';
import { sharedEngine } from '../support/engine.ts';
import { allison, apart, squareWells } from './channels-support.ts';

const engine = sharedEngine();
const on = (backend) => ({ backend, engine, threads: 1 });
const cpu = on('cpu');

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
