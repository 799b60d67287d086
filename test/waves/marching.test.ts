import { describe, expect, test } from 'vitest';
import { InputError, SolveError } from '../../src/index.ts';
import { METHODS } from '../../src/integrators/catalogue.ts';
import { Convergence } from '../../src/integrators/convergence.ts';
import { linspace } from '../../src/job/values.ts';
import { Scheduler } from '../../src/scheduler/scheduler.ts';
import { march } from '../../src/waves/marching/march.ts';
import { sharedEngine } from '../support/engine.ts';

const engine = sharedEngine();
const { sqrt, sin, cos, PI } = Math;

const stretch = (potential, from, to, breakpoints = []) => ({
  from,
  to,
  breakpoints,
  effective: (points) => points.map(potential),
});

function marched(name, request, options = {}) {
  const { tolerance = 1e-9 } = request;
  return new Scheduler({ backend: 'cpu', threads: 1, engine, ...options }).run(
    { method: name, tolerance, operations: 1, roundingGrowth: 1, backends: ['cpu', 'gpujs'] },
    (session) =>
      march(session, METHODS[name], { ...request, tolerance, energies: Float64Array.from(request.energies) }),
  );
}

/** The angle between an item's (u, u'/k) and the exact pair. */
function miss({ values, slopes }, item, k, u, du) {
  const [v, dv] = [k * values[item], slopes[item]];
  return Math.abs(Math.atan2(k * u * dv - v * du, k * u * v + du * dv));
}

/** (u, u') at r = 2 for a well of depth 25 out to `edge`. */
function squareWell(energy, edge) {
  const [inner, k, rest] = [sqrt(energy + 25), sqrt(energy), 2 - edge];
  const [u, du] = [sin(inner * edge), inner * cos(inner * edge)];
  return [u * cos(k * rest) + (du / k) * sin(k * rest), du * cos(k * rest) - k * u * sin(k * rest)];
}

describe.each(['numerov', 'numerov-variable', 'exponential-rk6', 'eight-step-3', 'p-stable8', 'ten-step-4'])(
  '%s',
  (name) => {
    test('meets the tolerance at each energy across a jump, declared or not', async () => {
      const energies = linspace(0.01, 200, 300);
      const well = (edge) => (r) => (r < edge ? -25 : 0);
      const found = await marched(name, {
        stretches: [stretch(well(1), 0, 2, [1]), stretch(well(0.7123), 0, 2)],
        energies,
      });
      const errors = [1, 0.7123].flatMap((edge, at) =>
        Array.from(energies, (energy, i) =>
          miss(found, at * 300 + i, sqrt(energy), ...(squareWell(energy, edge) as [number, number])),
        ),
      );
      expect(Math.max(...errors)).toBeLessThan(1e-9);
    });

    test('starts beside a singular origin', async () => {
      // The 3p state of hydrogen.
      const u = (r) => r * r * (6 - r) * Math.exp(-r / 3);
      const du = (r) => u(r) * (2 / r - 1 / (6 - r) - 1 / 3);
      const start = { values: Float64Array.of(u(1e-9)), slopes: Float64Array.of(du(1e-9)) };
      const request = { stretches: [stretch((r) => 2 / r ** 2 - 2 / r, 1e-9, 12)], energies: [-1 / 9], start };
      for (const step of [undefined, 0.004]) {
        const found = await marched(name, { ...request, step });
        expect(miss(found, 0, 1 / 3, u(12), du(12))).toBeLessThan(1e-9);
        expect(found.nodes[0]).toBe(1);
      }
    });

    test('grows by e^1250 out of a wall, and counts the nodes', async () => {
      // The third level of the oscillator, H₂(x) exp(-x²/2), at x = 1.
      const found = await marched(name, { stretches: [stretch((x) => x * x, -50, 1)], energies: [5] });
      expect(miss(found, 0, sqrt(5), 2, 6)).toBeLessThan(1e-9);
      expect(found.nodes[0]).toBe(2);
    });
  },
);

test('f32 holds a solution that grows past its range, in any units', async () => {
  const unit = 1e-15;
  const request = {
    stretches: [stretch((x) => x ** 2 / unit ** 4, -20 * unit, unit)],
    energies: [5 / unit ** 2],
    tolerance: 1e-3,
  };
  const found = await marched('eight-step-3', request, { backend: 'gpujs' });
  expect(miss(found, 0, sqrt(5) / unit, 2, 6 / unit)).toBeLessThan(1e-3);
});

test('a start that leaves zero downward is not a node', async () => {
  const start = { values: Float64Array.of(0), slopes: Float64Array.of(-1) };
  const found = await marched('numerov', { stretches: [stretch(() => 0, 0, 2.5 * PI)], energies: [1], start });
  expect([found.nodes[0], Math.sign(found.values[0])]).toEqual([2, -1]);
});

test.each([
  ['numerov', 6],
  ['eight-step-3', 0.643126],
  ['exponential-rk6', 6.25],
  ['p-stable8', 2.9 ** 2],
])('%s refuses a step past (kh)² = %s, and takes the one that it names', async (name, limit) => {
  const request = { stretches: [stretch(() => -50, 0, 15)], energies: [1, 950] };
  const error = await marched(name, { ...request, step: 0.2 }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  const step = Number(/works is (.*)\.$/.exec(error.message)[1]);
  expect(step / sqrt(limit / 1000)).toBeCloseTo(0.997, 2);
  expect((await marched(name, { ...request, step })).nodes[0]).toBe(Math.floor((15 * sqrt(51)) / PI));
});

test('a tolerance below rounding is a failure, or an estimate for a caller that reads it', async () => {
  const request = { stretches: [stretch(Math.sin, 0, 100)], energies: [100, 200, 300], tolerance: 1e-17 };
  await expect(marched('ten-step-0', request)).rejects.toThrow(SolveError);
  const { errors } = await marched('ten-step-0', { ...request, readsErrors: true });
  expect(Math.max(...errors)).toBeGreaterThan(1e-17);
  expect(Math.max(...errors)).toBeLessThan(1e-10);
});

test('a step that needs too many samples is refused at once', async () => {
  await expect(marched('numerov', { stretches: [stretch(() => 0, 0, 1)], energies: [1], step: 1e-12 })).rejects.toThrow(
    /longer step/,
  );
});

test('two runs that agree by accident, or that drift apart, are not taken for convergence', () => {
  const convergence = new Convergence(3, 4);
  const differences = [
    [1e-3, 1e-12],
    [1e-11, 1e-10],
    [1.6e-7, 1e-8],
  ];
  for (const [item, pair] of differences.entries()) for (const one of pair) convergence.record(item, one, 1e-13);
  expect(differences.map((_, item) => convergence.isOpen(item, 1e-8))).toEqual([true, true, false]);
});
