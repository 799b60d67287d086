import { describe, expect, test } from 'vitest';
import { defineMethod, InputError, ivp, math, sweep } from '../../src/index.ts';
import { BACKENDS, sharedEngine } from '../support/engine.ts';
import { oscillator } from '../support/orbits.ts';

const engine = sharedEngine();

/** Chawla's explicit form of Numerov's method, which is periodic for H² < 12. */
const chawla = defineMethod({
  name: 'chawla',
  order: 4,
  step: ({ f, force, ahead }) => math`(${force(1, ahead(f(0)))} + 10 * ${f(0)} + ${f(-1)}) / 12`,
});

test('the interval of a declared method is worked out, and a step outside it is refused', async () => {
  expect(chawla.periodicity).toBeCloseTo(12, 6);
  await expect(ivp(oscillator('-y', 1, 0, [0, 40], { method: chawla, step: 4 }))).rejects.toThrow(/works is 3\.46\./);
});

describe.each(BACKENDS)('a declared method on %s', (backend) => {
  test('solves an initial value problem', async () => {
    const { final, run } = await ivp(oscillator('-y', 1, 0, [0, 5], { method: chawla }), { backend, engine });
    expect(Math.abs(Number(final.y) - Math.cos(5))).toBeLessThan(1e-8);
    expect(run).toMatchObject({ backend, method: 'chawla' });
  });

  test('sweeps a square well', async () => {
    const job = { potential: 'r < 1 ? -25 : 0', rMax: 2, energies: [1, 10], method: chawla };
    const { phaseShifts } = await sweep(job, { backend, engine });
    expect(Math.abs(phaseShifts[0] - 4.8342732565)).toBeLessThan(1e-8);
    expect(Math.abs(phaseShifts[1] - 2.9181873744)).toBeLessThan(1e-8);
  });
});

test("a declared method may be fitted: Gautschi's is exact for its frequency", async () => {
  const sinc = (z) =>
    z === 0 ? 1 : (z > 0 ? Math.sin : Math.sinh)(Math.sqrt(Math.abs(z)) / 2) / (Math.sqrt(Math.abs(z)) / 2);
  const method = defineMethod({
    name: 'gautschi',
    order: 2,
    fitted: { reach: 9, at: (z) => ({ weight: sinc(z) ** 2 }) },
    step: ({ f, c }) => math`${c.weight} * ${f(0)}`,
  });
  expect(method.unfittedPeriodicity).toBeCloseTo(4, 6);
  const { final } = await ivp(oscillator('-y', 1, 0, [0, 100], { method, step: 2.5, frequency: 1 }), { engine });
  expect(final.y).toBeCloseTo(Math.cos(100), 12);
});

test.each([
  [{ step: ({ f }) => math`2 * ${f(0)}` }, /does not converge/],
  [{ step: ({ y, f }) => math`2 * ${y(0)} - ${y(-1)} + ${f(0)}` }, /grow/],
  [{ step: ({ f }) => f(2) }, /reads f\(2\)/],
  [{ step: ({ y, force }) => force(3, y(0)) }, /stage at 3/],
  [{ step: ({ f }) => f(0) + f(-1) }, /built with math/],
  [{ step: 'f(0)' }, /step: found "f\(0\)"/],
])('a faulty declaration is refused (%#)', (fault, message) => {
  const declare = () => defineMethod({ name: 'faulty', order: 2, ...fault } as never);
  expect(declare).toThrow(InputError);
  expect(declare).toThrow(message);
});
