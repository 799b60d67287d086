import fc from 'fast-check';
import { expect, test } from 'vitest';
import { InputError, resonances } from '../../src/index.ts';
import { complex, exponential, minus, modulus, over, plus, squareRoot, times } from '../../src/numerics/complex.ts';
import { maxDifference, sharedEngine } from '../support/engine.ts';
import { caseOf, expectPoles, relativeError, WOODS_SAXON } from '../support/radial.ts';

const engine = sharedEngine();
const cpu = { engine, threads: 1 };

test('without rMax, the potential is not cut', async () => {
  const { job, range, halfPi } = caseOf('woods-saxon-uncut');
  const { crossings } = await resonances({ ...job, rMax: undefined, range, tolerance: 1e-9 }, cpu);
  expect(relativeError(crossings, halfPi)).toBeLessThan(1e-9);
  const barrier = caseOf('barrier');
  expectPoles(await resonances({ ...barrier.job, rMax: undefined, range: [0, 4] }, cpu), barrier.poles);
});

test('a named method finds the same crossings, and at a fixed step says how far off they are', async () => {
  const { range, halfPi } = caseOf('woods-saxon');
  const job = { ...WOODS_SAXON, range, method: 'eight-step-3', tolerance: 1e-9 };
  expect(maxDifference((await resonances(job, cpu)).crossings, halfPi)).toBeLessThan(1e-6);
  const { crossings, crossingErrors, warnings } = await resonances({ ...job, method: 'numerov', step: 1 / 256 }, cpu);
  expect(crossingErrors[10] / Math.abs(crossings[10] - halfPi[10])).toSatisfy((ratio) => ratio >= 1 && ratio <= 4);
  expect(warnings.join()).toMatch(/step/);
});

test('two crossings are told apart where the phase only just passes π/2', async () => {
  // The phase of a square well, which at this depth peaks 1e-7 above 3π/2.
  const depth = 51.815423734;
  const shift = (energy) =>
    Math.atan(Math.sqrt(energy / (energy + depth)) * Math.tan(Math.sqrt(energy + depth))) - Math.sqrt(energy);
  const { crossings } = await resonances({ potential: -depth, rMax: 1, range: [8.5, 25] }, cpu);
  expect(crossings).toHaveLength(2);
  expect(crossings[1] - crossings[0]).toSatisfy((gap) => gap > 1e-4 && gap < 0.02);
  for (const crossing of crossings) expect(Math.abs(Math.cos(shift(crossing)))).toBeLessThan(1e-11);
});

// From mpmath at 300 digits: the zeros of q j'/j - k h'/h at r = 10.
test.each([10, undefined])('l = 200 keeps widths down to 1e-260, with rMax %s', async (rMax) => {
  const result = await resonances({ potential: 'r < 10 ? -500 : 0', rMax, l: 200, range: [1, 180] }, cpu);
  expect(result.poleCount).toBe(7);
  expectPoles({ poles: [result.poles[0], result.poles[6]], poleCount: 2 }, [
    { energy: 11.096626121204423, width: 3.55658056916299e-260 },
    { energy: 171.96343857185633, width: 4.01185699112967e-40 },
  ]);
});

/** The poles of a well of this depth and radius, inside a barrier of this height and thickness, that lie well under its top. */
function exactPoles({ depth, radius, height, thickness }, top) {
  const i = complex(0, 1);
  // With κ = √(height - E), matching gives q·cot(q·radius) + κ = 2κρ/(1 + ρ), where ρ is what the far side reflects.
  const mismatch = (energy) => {
    const [k, q, kappa] = [energy, plus(energy, complex(depth)), minus(complex(height), energy)].map(squareRoot);
    const angle = times(q, complex(2 * radius));
    const cotangent = over(
      complex(Math.sin(angle.re), -Math.sinh(angle.im)),
      complex(Math.cosh(angle.im) - Math.cos(angle.re)),
    );
    const far = over(plus(kappa, times(i, k)), minus(kappa, times(i, k)));
    const reflected = times(far, exponential(times(kappa, complex(-2 * thickness))));
    return minus(
      plus(times(q, cotangent), kappa),
      over(times(times(complex(2), kappa), reflected), plus(complex(1), reflected)),
    );
  };
  const poles = [];
  for (let n = 1; ; n++) {
    // The level of the same well with a barrier that never ends.
    let q = 0;
    for (let round = 0; round < 200; round++)
      q = (q + (n * Math.PI - Math.asin(Math.min(1, q / Math.sqrt(height + depth)))) / radius) / 2;
    let energy = complex(q * q - depth);
    if (energy.re > top) return poles;
    if (energy.re < 0.5) continue;
    for (let round = 0; round < 30; round++) {
      const [below, above] = [-1e-6, 1e-6].map((move) => mismatch(plus(energy, complex(move))));
      energy = minus(energy, over(times(mismatch(energy), complex(2e-6)), minus(above, below)));
    }
    expect(modulus(mismatch(energy))).toBeLessThan(1e-10);
    poles.push({ energy: energy.re, width: -2 * energy.im });
  }
}

test('random barriers have the poles of the exact matching condition, down to widths of 1e-14 and beyond', async () => {
  const between = (min, max) => fc.integer({ min: min * 1000, max: max * 1000 }).map((value) => value / 1000);
  const barriers = fc.record({
    depth: between(0, 30),
    radius: between(1, 3),
    height: between(60, 300),
    thickness: between(0.4, 2),
  });
  const widths = [];
  const property = fc.asyncProperty(barriers, fc.boolean(), async (barrier, isFunction) => {
    const { depth, radius, height, thickness } = barrier;
    const range = [1, 0.6 * height];
    const expected = exactPoles(barrier, 0.7 * height).filter(({ energy }) => energy > range[0] && energy < range[1]);
    const potential = isFunction
      ? (r) => (r < radius ? -depth : r < radius + thickness ? height : 0)
      : 'r < radius ? -depth : r < radius + thickness ? height : 0';
    expectPoles(await resonances({ potential, parameters: barrier, range, maxWidth: 2 }, cpu), expected);
    widths.push(...expected.map(({ width }) => width));
  });
  await fc.assert(property, { seed: 3, numRuns: 40 });
  for (let power = -20; power < -3; power += 2)
    expect(widths.some((width) => Math.abs(Math.log10(width) - power) < 1)).toBe(true);
});

test('a maxWidth that cannot be reached is reported', async () => {
  const { warnings, widthsSearched } = await resonances({ ...caseOf('barrier').job, range: [1, 4], maxWidth: 50 }, cpu);
  expect(warnings.join()).toMatch(/only up to a width/);
  expect(widthsSearched[1]).toBeLessThan(50);
});

test('a range below threshold is refused', async () => {
  await expect(resonances({ ...WOODS_SAXON, range: [-5, 1] })).rejects.toThrow(InputError);
});

test('a tail that is left by cancellation gives the poles of the same potential written without one', async () => {
  const units = { energy: 'cm-1', length: 'angstrom', mass: 'u' };
  const job = { mass: 0.5039, units, l: 20, range: [10, 3000], maxWidth: 50 };
  const forms = [
    '38000*(exp(-3.8*(r - 0.74)) - 2*exp(-1.9*(r - 0.74)))',
    '38000*(1 - exp(-1.9*(r - 0.74)))^2 - 38000',
    (r) => 38000 * (1 - Math.exp(-1.9 * (r - 0.74))) ** 2 + 1e7 - 38000 - 1e7,
  ];
  const [clean, ...noisy] = await Promise.all(forms.map((potential) => resonances({ ...job, potential })));
  expect(clean.poles).toHaveLength(1);
  for (const { poles } of noisy) {
    expect(poles).toHaveLength(1);
    expect(poles[0].energy / clean.poles[0].energy).toBeCloseTo(1, 10);
    expect(poles[0].width / clean.poles[0].width).toBeCloseTo(1, 6);
  }
});
