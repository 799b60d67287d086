import { describe, expect, test } from 'vitest';
import { bound, channels, resonances, sweep } from '../../src/index.ts';
import { maxDifference, sharedEngine } from '../support/engine.ts';

const cpu = { backend: 'cpu', engine: sharedEngine(), threads: 1 };

describe('a formula that cancels at the origin', () => {
  const damping = '1 - exp(-b*r)*(1 + b*r + (b*r)^2/2 + (b*r)^3/6 + (b*r)^4/24 + (b*r)^5/120 + (b*r)^6/720)';
  const potential = `500*exp(-b*r) - (${damping})*2000/r^6`;
  const job = { parameters: { b: 2 }, rMax: 25, energies: [1, 4] };
  // SciPy's DOP853 on the phase equation, with the damping as an incomplete gamma function.
  const phases = [-1.8713839704082744, -3.840658810469826];

  test('Tang-Toennies damping needs no rMin', async () => {
    expect(maxDifference((await sweep({ ...job, potential }, cpu)).phaseShifts, phases)).toBeLessThan(1e-8);
    const { points } = await channels({ ...job, potential: [[potential]] }, cpu);
    const sines = points.map(({ S }) => S.im[0][0]);
    expect(
      maxDifference(
        sines,
        phases.map((phase) => Math.sin(2 * phase)),
      ),
    ).toBeLessThan(1e-8);
  });

  test("Hulthén's levels hold at a tight tolerance", async () => {
    const { levels } = await bound({ potential: '-10/(exp(r) - 1)', tolerance: 1e-12 }, cpu);
    const exact = [1, 2, 3].map((n) => -(((10 - n * n) / (2 * n)) ** 2));
    expect(
      maxDifference(
        levels.map(({ energy }) => energy),
        exact,
      ),
    ).toBeLessThan(2e-11);
  });

  test('a bump that is faint at the origin is kept', async () => {
    const [given, same] = await Promise.all(
      [
        '-10/(exp(r) - 1) + 9*exp(-((r - 1)/0.1)^2)',
        (r) => -10 / Math.expm1(r) + 9 * Math.exp(-(((r - 1) / 0.1) ** 2)),
      ].map((potential) => sweep({ potential, energies: [1, 9] }, cpu)),
    );
    expect(maxDifference(given.phaseShifts, same.phaseShifts)).toBeLessThan(2e-8);
  });
});

test('the steps of a rounded table are followed, not taken for noise, under a centrifugal barrier', async () => {
  const r = Array.from({ length: 600 }, (_, at) => 0.01 + 24.99 * (at / 599) ** 1.5);
  const V = r.map((x) => Number(((-12 * Math.exp(-x)) / x).toFixed(6)));
  const [table, formula] = await Promise.all(
    [{ r, V }, '-12*exp(-r)/r'].map((potential) => sweep({ potential, l: 1, energies: [1, 20] }, cpu)),
  );
  expect(table.error).toBeLessThan(1e-8);
  expect(maxDifference(table.phaseShifts, formula.phaseShifts)).toBeLessThan(1e-5);
});

test('an orbiting resonance too wide for the default search is not passed over in silence', async () => {
  const job = { potential: '398*((3.4/r)^12 - (3.4/r)^6)', kinetic: 0.844, l: 47, range: [0, 100] };
  const [usual, wide] = await Promise.all([job, { ...job, maxWidth: 2 }].map((each) => resonances(each, cpu)));
  expect(wide.poles.length).toBeGreaterThan(usual.poles.length);
  expect(usual.warnings.join()).toMatch(/only up to a width .* a maxWidth/);
});

describe('channels with a Coulomb tail', () => {
  const wells = (c) => ({
    potential: [
      ['r < 2 ? -4 : c/r', 'r < 2 ? 1.5 : 0'],
      ['r < 2 ? 1.5 : 0', 'r < 2 ? -3 : c/r'],
    ],
    parameters: { c },
    coulombTail: c,
    kinetic: 0.5,
    l: 1,
    thresholds: [0, 2],
    energies: [1, 1.99, 5],
  });

  // Bessel functions inside, matched to Coulomb and Whittaker functions by mpmath at 30 digits.
  test.each([
    [3, [-0.182481957981, -1.0718468448, 1.59467224412, -1.048197961835, -1.048197961835, 1.224667847683]],
    [-3, [1.275876351574, 0.960760194407, 0.257665307172, -0.497570481578, -0.497570481578, -0.804286978126]],
  ])('K is right for %d/r, with a channel closed and open', async (c, exact) => {
    const { points } = await channels(wells(c), cpu);
    expect(
      maxDifference(
        points.flatMap(({ K }) => K.flat()),
        exact,
      ),
    ).toBeLessThan(1e-8);
  });

  test('a rotor takes the tail in its isotropic term', async () => {
    const rotor = { J: 1, jMax: 2, rotationalConstant: 0.1, terms: { 0: '-2/r' } };
    const { points } = await channels({ rotor, coulombTail: -2, energies: 1 }, cpu);
    expect(maxDifference(points[0].eigenphases, [0, 0, 0])).toBeLessThan(1e-8);
  });

  test.each([
    [{ energies: 2 }, /threshold 2/],
    [{ range: [0.1, 1] }, /range: .*coulombTail/],
    [{ coulombTail: 2 }, /potential\[0\]\[0\]: it does not die away/],
    [
      {
        potential: [
          ['c/r', 'c/r'],
          ['c/r', 'c/r'],
        ],
      },
      /potential\[0\]\[1\]: it does not die away/,
    ],
  ])('%j is refused', async (change, message) => {
    await expect(channels({ ...wells(3), ...change }, cpu)).rejects.toThrow(message);
  });
});
