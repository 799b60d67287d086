// The papers' tables, as recomputed in extended precision.
import { describe, expect, test } from 'vitest';
import { bound, ivp, listMethods, resonances, sweep } from '../../src/index.ts';
import figures from '../fixtures/integrators.json';
import { maxDifference, sharedEngine } from '../support/engine.ts';
import { kepler, keplerAt, ONE_THREAD, oscillator, trajectoryError, WOODS_SAXON } from '../support/orbits.ts';

const options = { ...ONE_THREAD, engine: sharedEngine() };
const { sin, cos, exp, PI } = Math;

const pair = (x, y) => ({
  x: { acceleration: x[0], initial: x[1], velocity: x[2] },
  y: { acceleration: y[0], initial: y[1], velocity: y[2] },
});

const DUFFING = [0.200179477536, 2.46946143e-4, 3.04014e-7, 3.74e-10];
const duffing = (t) => DUFFING.reduce((total, size, at) => total + size * cos((2 * at + 1) * 1.01 * t), 0);

const PROBLEMS = {
  stiefelBettis: () => ({
    unknowns: pair(['-x + 0.001*cos(t)', 1, 0], ['-y + 0.001*sin(t)', 0, 0.9995]),
    exact: (t) => ({ x: cos(t) + 0.0005 * t * sin(t), y: sin(t) - 0.0005 * t * cos(t) }),
  }),
  francoPalacios: () => ({
    unknowns: pair(['-x + 0.001*cos(0.01*t)', 1, 0], ['-y + 0.001*sin(0.01*t)', 0, 1]),
    exact: (t) => ({
      x: (0.9989 * cos(t) + 0.001 * cos(0.01 * t)) / 0.9999,
      y: (0.99989 * sin(t) + 0.001 * sin(0.01 * t)) / 0.9999,
    }),
  }),
  inhomogeneous: () => ({
    ...oscillator('-100*y + 99*sin(t)', 1, 11, undefined, { frequency: 10 }),
    exact: (t) => ({ y: sin(t) + sin(10 * t) + cos(10 * t) }),
  }),
  duffing: () => ({
    ...oscillator('-y - y^3 + 0.002*cos(1.01*t)', duffing(0), 0, undefined),
    exact: (t) => ({ y: duffing(t) }),
  }),
  twoBody: () => ({ ...kepler(0.4, 1000 * PI, { frequency: '(x^2+y^2)^-0.75' }), exact: (t) => keplerAt(0.4, t) }),
  nonlinear: () => ({
    ...oscillator('-100*y + sin(y)', 0, 1, [0, 20 * PI], { frequency: 10 }),
    exact: (t) => (t === 20 * PI ? { y: 3.928239914183613e-4 } : {}),
  }),
  lambertWatson: ({ a, lambda }) => {
    const pull = (name) => `-${lambda ** 2}*${name} + ${lambda ** 2 + 1 / 400}*exp(-t/20)`;
    return {
      unknowns: pair([pull('x'), a + 1, -0.05], [pull('y'), 1, a * lambda - 0.05]),
      time: [0, 20 * PI],
      exact: (t) => ({ x: a * cos(lambda * t) + exp(-t / 20), y: a * sin(lambda * t) + exp(-t / 20) }),
    };
  },
};

async function tableError(row, method, end) {
  const { exact, time = [0, end], frequency = 1, ...job } = PROBLEMS[row.setup](row);
  const more = { time, method, step: time[1] / row.steps, samples: 5000, ...(method === 'sepcm' && { frequency }) };
  return trajectoryError(await ivp({ ...job, ...more }, options), exact);
}

test.each(figures.pStableTables)('p-stable8 on $setup in $steps steps', async (row) => {
  expect(Math.abs((await tableError(row, 'p-stable8', 40 * PI)) - row.error)).toBeLessThan(0.01 * row.error + 2e-12);
});

test.each(figures.sepcmTable)('Table 1 of sepcm: $variant on $setup', async (row) => {
  const error = await tableError(row, row.variant === 'QT' ? 'quinlan-tremaine' : 'sepcm', 1000 * PI);
  expect(error).toBeLessThan(row.atMost);
  expect(error).toBeGreaterThan(row.error / 2);
});

test.each(figures.ends)('$method (fitted: $fitted) ends the $problem problem where it should', async (row) => {
  const isKepler = row.problem === 'kepler';
  const job = isKepler ? kepler(0.4, 10) : oscillator('-y - y^3', 1, 0, [0, 10]);
  const frequency = row.fitted ? { frequency: isKepler ? '(x^2+y^2)^-0.75' : 1 } : {};
  for (const [at, perUnit] of row.perUnit.entries()) {
    const { final } = await ivp({ ...job, ...frequency, method: row.method, step: 1 / perUnit }, options);
    for (const [i, value] of Object.values(final).entries())
      expect(Math.abs(Number(value) - row.ends[at][i])).toBeLessThan(1e-11);
  }
});

test.each(figures.snEnds)("%s ends y'' = -1.25y + 0.5y³ where it should", async (method, step, expected) => {
  const { final } = await ivp(oscillator('-1.25*y + 0.5*y^3', 0, 1, [0, 20], { method, step, frequency: 1 }), options);
  expect(Math.abs(Number(final.y) - Number(expected))).toBeLessThan(1e-11);
});

describe('Woods-Saxon', () => {
  const EXACT = [53.588871935171, 163.2153408914, 341.49587427805, 989.70191588291];
  const zonesOf = (rule, h) =>
    ({
      zone: [{ until: 6.5, potential: -50 }],
      ramp: [-2, -1, 0, 1].map((node) => ({ until: 6.5 + node * h, potential: 12.5 * (node - 2) })),
    })[rule];

  /** The energy near `guess` at which δ = π/2 modulo π, by the secant rule. */
  async function crossing(job, guess) {
    let energy = guess;
    for (let turn = 0; turn < 5; turn++) {
      const { phaseShifts } = await sweep(
        { ...WOODS_SAXON, ...job, energies: [energy, energy + 1e-3], interpolate: false },
        options,
      );
      const [here, there] = phaseShifts.map((phase) => Math.tan(phase - PI / 2));
      energy -= (1e-3 * here) / (there - here);
    }
    return energy;
  }

  // Rows with no fitting are those of methods that have none; `sweep` always fits a fitted method.
  const rows = figures.resonances.filter(([method, rule]) => rule !== 'none' || !/sepcm|rk6/.test(String(method)));

  test.each(rows)('%s (frequency: %s) misplaces the resonance at %s with h = 1/%s by %s', async (...row) => {
    const [method, rule, nominal, perUnit, error] = row as [string, string, number, number, number];
    const exact = EXACT.find((energy) => Math.abs(energy - nominal) < 1e-3);
    const found = await crossing({ method, step: 1 / perUnit, zones: zonesOf(rule, 1 / perUnit) }, exact + error);
    expect(Math.abs(found - exact - error)).toBeLessThan(0.01 * Math.abs(error) + 3e-8);
  });

  test.each(figures.numerovPhases)("Numerov's phase error in %s steps is %s", async (steps, error) => {
    const job = { ...WOODS_SAXON, method: 'numerov', step: 15 / steps, energies: [989.7019195] };
    const { phaseShifts } = await sweep(job, options);
    expect(Math.abs(Math.tan(phaseShifts[0] - PI / 2) - error)).toBeLessThan(0.01 * error + 1e-9);
  });

  test.each([
    [600, -3.908329432778],
    [1200, -3.908238535644],
  ])("Numerov's highest level in %s steps is %s", async (steps, expected) => {
    const { levels } = await bound({ ...WOODS_SAXON, method: 'numerov', step: 15 / steps }, options);
    // The two sides of the match each shorten the step to fit, by up to a part in 150, and the error goes as h⁴.
    expect(Math.abs(levels[13].energy - expected)).toBeLessThan((4 / 150) * Math.abs(expected + 3.9082324812));
  });

  test.each(listMethods().map(({ name }) => name))(
    '%s finds the levels, and the resonances with a Coulomb tail',
    async (method) => {
      const { levels } = await bound({ ...WOODS_SAXON, method, tolerance: 1e-9 }, options);
      const expected = { 0: -49.457788728083, 4: -41.23260777218, 9: -22.588602257693, 13: -3.9082324812062 };
      expect(levels).toHaveLength(14);
      for (const [index, energy] of Object.entries(expected))
        expect(Math.abs(levels[index].energy / energy - 1)).toBeLessThan(1e-9);
      const job = { potential: `${WOODS_SAXON.potential} + 20/r`, l: 2, rMax: 20, coulombTail: 20, method };
      const { crossings } = await resonances({ ...job, range: [55, 400] }, options);
      const ratios = [61.482588569, 98.992266329, 173.075717705, 352.682102379].map(
        (energy, at) => crossings[at] / energy,
      );
      expect(maxDifference(ratios, [1, 1, 1, 1])).toBeLessThan(1e-8);
    },
  );
});
