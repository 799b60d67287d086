import { describe, expect, test } from 'vitest';
import { methodsTable } from '../../src/cli/methods.ts';
import { constant, constantValue } from '../../src/formula/tree.ts';
import { listMethods, periodicityInterval, phaseLag, stabilityRegion } from '../../src/index.ts';
import { METHODS } from '../../src/integrators/catalogue.ts';
import { coefficientData, coefficientValues } from '../../src/integrators/coefficients.ts';
import { oscillationLimit, STEEPEST } from '../../src/integrators/method.ts';
import { applyStep, schemeOf } from '../../src/integrators/scheme.ts';
import { characteristicRoots, growthOf } from '../../src/integrators/stability.ts';
import figures from '../fixtures/integrators.json';

const ANY = Number.POSITIVE_INFINITY;

/** The recomputed ends of the intervals, with ω = λ and with ω = 0. */
const PERIODICITY = {
  numerov: [6],
  'numerov-fitted-1': [ANY, 6],
  'numerov-fitted-2': [ANY, 6],
  'numerov-fitted-3': [ANY, 6],
  'numerov-variable': [6],
  'exponential-rk6': [ANY, 24],
  'quinlan-tremaine': [0.5157665],
  'eight-step-1': [0.64310424],
  'eight-step-2': [0.64312636],
  'eight-step-3': [0.64312599],
  'p-stable8': [ANY],
  sepcm: [0.97455123, 1.00082666],
  'sepcm-fitted': [3.57504902, 1.00082666],
  'four-step': [6.045275, 1.953299],
  'four-stage': [ANY, 28.094916],
  'ten-step-0': [0.7787],
  'ten-step-1': [1.1923, 0.7787],
  'ten-step-2': [1.5252, 0.7787],
  'ten-step-3': [6.5533, 0.7787],
  'ten-step-4': [3.5874, 0.7787],
};

test('the catalogue and its table list every method', () => {
  expect(listMethods().map(({ name }) => name)).toEqual(Object.keys(PERIODICITY));
  expect(methodsTable().columns[0].values).toEqual(Object.keys(PERIODICITY));
  const facts = Object.fromEntries(listMethods().map((m) => [m.name, [m.order, m.steps, m.evaluations, m.implicit]]));
  expect(facts).toMatchObject({
    'exponential-rk6': [6, 3, 3, true],
    'eight-step-3': [8, 8, 5, false],
    'p-stable8': [8, 2, 7, true],
    sepcm: [10, 8, 2, false],
    'four-stage': [4, 2, 4, true],
    'ten-step-4': [12, 10, 1, true],
  });
});

describe.each(Object.values(METHODS))('$name', (method) => {
  test('has the interval of periodicity that it declares', () => {
    const [fitted, unfitted = fitted] = PERIODICITY[method.name];
    const digits = method.name.startsWith('ten') ? 4 : 5;
    expect(periodicityInterval(method.name)).toBeCloseTo(fitted, digits);
    expect(periodicityInterval(method.name, 0)).toBeCloseTo(unfitted, digits);
    expect(method.periodicity).toBeCloseTo(fitted, digits);
    expect(method.unfittedPeriodicity ?? method.periodicity).toBeCloseTo(unfitted, digits);
  });

  test('follows the growing solution in the steepest wall that it is used in', () => {
    expect(growthOf(method, -STEEPEST, -STEEPEST) / Math.exp(Math.sqrt(STEEPEST))).toBeCloseTo(1, 1);
  });
});

describe.each(Object.entries(figures.coefficients))('the coefficients of %s', (name, rows) => {
  const method = METHODS[name];

  test('are the recomputed ones', () => {
    for (const { z, ...expected } of rows) {
      const found = method.fitted.at(z);
      const size = Math.max(1, ...Object.values<number>(expected).map(Math.abs));
      for (const [label, value] of Object.entries<number>(expected)) {
        expect(Math.abs(found[label] - value), `${label} at z = ${z}`).toBeLessThan(1e-11 * size);
      }
    }
  });

  test.each([1e-3, 0.3, oscillationLimit(method)])(
    'are kept by the polynomials of the kernels up to z = %s',
    (most) => {
      const least = -Math.min(most, STEEPEST);
      const { tables, values } = coefficientData(method, least, most);
      for (const z of [least, 0, 0.37 * most, most]) {
        const expected = coefficientValues(method, z);
        const size = Math.max(...expected.map(Math.abs));
        for (const [at, value] of expected.entries()) {
          const own = tables.coefficients.filter((_, place) => place % expected.length === at);
          const found = own.reduce((total, term) => total * (z - values.zMiddle) * values.zScale + term, 0);
          expect(Math.abs(found - value)).toBeLessThan(1e-11 * size);
        }
      }
    },
  );
});

test.each(figures.singleSteps)(
  'one step of $method with ω² = $omegaSquared',
  ({ method, omegaSquared, xFirst, y, next }) => {
    const h = 1 / 16;
    const force = (node, value) => h * h * (-(4 + xFirst + (y.length - 1 + node) * h) * value - value ** 3);
    const back = y.toReversed();
    const s = back.slice(2).map((_, lag) => back[lag] - 2 * back[lag + 1] + back[lag + 2]);
    const past = { y: back, d: back[0] - back[1], s, f: back.map((value, lag) => force(-lag, value)) };
    const context = {
      force: (offset, [value]) => [constant(force(offset, constantValue(value)))],
      coefficients: coefficientValues(METHODS[method], omegaSquared * h * h),
    };
    let second = past.f[0];
    for (let turn = 0; turn < 30; turn++)
      second = constantValue(applyStep(schemeOf(METHODS[method]), [past], [second], context)[0]);
    expect(Math.abs(back[0] + past.d + second - next)).toBeLessThan(1e-14);
  },
);

describe('analysis', () => {
  test.each(Object.entries(figures.phaseLagAt07))('the phase lag of %s', (name, expected) => {
    expect(Math.abs(phaseLag(name, 0.7) - expected)).toBeLessThan(2e-14);
  });

  test("Numerov's phase lag is the closed form's, and is NaN outside the interval", () => {
    expect(phaseLag('numerov', 1)).toBeCloseTo(1 - Math.acos(7 / 13), 14);
    expect(phaseLag('numerov', 2.5)).toBeNaN();
  });

  test('a fitted method has no phase lag at its own frequency only', () => {
    expect(Math.abs(phaseLag('four-step', 1))).toBeLessThan(1e-14);
    expect(Math.abs(phaseLag('four-step', 1, 0.9))).toBeGreaterThan(1e-6);
  });

  test.each(figures.pStableCosines)('p-stable8 turns by the recomputed angle at H = $H', ({ H, cosTheta }) => {
    expect(characteristicRoots(METHODS['p-stable8'], H * H, 0)[0].re).toBeCloseTo(cosTheta, 9);
  });

  test('a misfit of 10% opens the known gap of four-step', () => {
    expect(periodicityInterval('four-step', 0.9)).toBeCloseTo(2.4, 1);
    const { H, v, growth } = stabilityRegion('four-step', { H: 2, v: 2, count: 5 });
    expect([H[3], v[3]]).toEqual([1.5, 1.5]);
    expect(growth[3 * 5 + 3]).toBeCloseTo(1, 9);
    expect(growth[3]).toBeGreaterThan(1.1);
  });

  test('bad arguments are refused', () => {
    expect(() => phaseLag('numerow', 1)).toThrow(/numerov/);
    expect(() => phaseLag('numerov', -1)).toThrow(/H: found -1/);
  });
});
