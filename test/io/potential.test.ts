import fc from 'fast-check';
import { expect, test } from 'vitest';
import { check } from '../../src/job/check.ts';
import { linspace } from '../../src/job/values.ts';
import { interpolant } from '../../src/numerics/interpolant.ts';
import { potentialField, toPotential } from '../../src/waves/potential.ts';
import { maxDifference } from '../support/engine.ts';

const lennardJones = (r) => 4 * (r ** -12 - r ** -6);
const morse = (r) => 0.17 * (1 - Math.exp(1.4 - r)) ** 2;
const from = (table, context = {}) =>
  toPotential(check(potentialField, table), { label: 'potential', coordinate: 'r', parameters: [], ...context });
const tabulate = (f, r, context = {}) => from({ r, V: r.map(f) }, context);
const at = (potential, r) => potential.sample(Float64Array.of(r), {})[0];

function turnsOf(values, noise = 0) {
  const headings = [...values]
    .slice(1)
    .flatMap((y, i) => (Math.abs(y - values[i]) > noise ? Math.sign(y - values[i]) : []));
  return headings.filter((heading, i) => i > 0 && heading !== headings[i - 1]).length;
}

test('a steep wall has one well, at the right place', () => {
  const potential = tabulate(lennardJones, linspace(0.3, 3, 28));
  const r = linspace(0.1, 5, 4901);
  const V = potential.sample(r, {});
  const least = Math.min(...V);
  expect(turnsOf(V)).toBe(1);
  expect(least).toBeCloseTo(-1, 3);
  expect(r[V.indexOf(least)]).toBeCloseTo(2 ** (1 / 6), 2);
  expect(potential.warningsFor(0.3, 3)).toEqual([]);
  expect(potential.warningsFor(0, 9).join()).toMatch(/Below r = 0.3 .*rises.*Above r = 3 .*power law that falls to 0/);
});

test.each([
  ['a cosine', (x) => 2 * Math.cos(2 * x), linspace(0, Math.PI, 41), 1e-9],
  ['a peak in the first interval', (x) => Math.cos(x - 0.03), linspace(0, 4, 41), 1e-9],
  ['Woods-Saxon', (r) => -50 / (1 + Math.exp((r - 7) / 0.6)), linspace(0, 15, 151), 1e-8],
  ['Coulomb', (r) => -2 / r, linspace(0.05, 20, 400), 1e-12],
  ['a wide last gap', (r) => morse(r) - 1.17, Float64Array.of(...linspace(0.4, 6, 29), 20), 1e-5],
])('%s is interpolated closely', (_, f, r, tolerance) => {
  const between = linspace(r[0], r.at(-1), 3001);
  expect(maxDifference(tabulate(f, r).sample(between, {}), between.map(f))).toBeLessThan(tolerance);
});

test('rough data get no turns of their own', () => {
  const step = fc.tuple(
    fc.integer({ min: 1, max: 999 }),
    fc.integer({ min: -999, max: 999 }),
    fc.integer({ min: -3, max: 6 }),
  );
  fc.assert(
    fc.property(fc.array(step, { minLength: 2, maxLength: 14 }), fc.boolean(), (steps, isMonotone) => {
      const [xs, ys] = [[0], [0]];
      for (const [gap, rise, power] of steps) {
        xs.push(xs.at(-1) + gap / 100);
        ys.push(ys.at(-1) + (isMonotone ? Math.abs(rise) : rise) * 10 ** power);
      }
      const curve = interpolant(Float64Array.from(xs), Float64Array.from(ys));
      const dense = xs.slice(1).flatMap((x, i) => [...linspace(xs[i], x, 50)].map(curve));
      expect(xs.map(curve)).toEqual(ys);
      expect(turnsOf(dense, 1e-13 * Math.max(...ys.map(Math.abs)))).toBeLessThanOrEqual(turnsOf(ys));
    }),
    { seed: 4, numRuns: 300 },
  );
});

test.each([
  ['a power-law tail', (r) => -(r ** -6), linspace(1, 4, 31), 8],
  ['an exponential tail', (r) => -5 * Math.exp(-r), linspace(0, 4, 21), 8],
  ['a Coulomb origin', (r) => -2 / r, linspace(0.1, 5, 50), 0.001],
  ['a confining wall', (r) => r * r, linspace(0, 5, 21), 20],
])('%s goes on as it began', (_, f, r, outside) => {
  expect(at(tabulate(f, r), outside) / f(outside)).toBeCloseTo(1, 8);
});

test.each([
  ['total energies', (r) => morse(r) - 1.17, -1],
  ['a zero at the minimum', morse, 0.17],
  ['rounded total energies', (r) => Number((morse(r) - 1.17).toFixed(6)), -1],
])('with %s, a radial job measures from the far value and says so', (_, f, far) => {
  const r = linspace(0.4, 15, 731);
  const potential = tabulate(f, r, { vanishes: true });
  expect(at(potential, 1.4)).toBeCloseTo(-0.17, 5);
  expect(at(potential, 1e3)).toBeCloseTo(0, 12);
  expect(potential.warningsFor(1, 2).join()).toMatch('levels off');
  expect(at(tabulate(f, r), 1.4)).toBeCloseTo(far - 0.17, 12);
  expect(at(from({ r, V: r.map(f), zero: 0 }, { vanishes: true }), 1.4)).toBeCloseTo(far - 0.17, 12);
});

test('a square well is not shifted', () => {
  expect(at(from({ r: [0, 1], V: [-25, -25] }, { vanishes: true }), 0.5)).toBe(-25);
});

test('falling rows, repeated rows and other units give the same potential', () => {
  const table = { r: [3, 2, 2, 1], V: [0, -1, -1, 4], units: { length: 'bohr', energy: 'hartree' } };
  const potential = from(table, { units: { length: 'angstrom', energy: 'eV', mass: 'u' } });
  expect(at(potential, 2 * 0.529177210903)).toBeCloseTo(-27.2113862, 6);
  expect(() => from(table)).toThrow('the job has no units');
  expect(() => from({ r: [1, 2], V: [1, 2, 3] })).toThrow('2 positions, but 3 values');
});
