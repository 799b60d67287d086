import { describe, expect, test } from 'vitest';
import { InputError, ivp, SolveError } from '../../src/index.ts';
import { entry } from '../../src/io/jobs/ivp.ts';
import { BACKENDS, maxDifference, sharedEngine } from '../support/engine.ts';
import { kepler, keplerAt, ONE_THREAD, oscillator, trajectoryError } from '../support/orbits.ts';

const engine = sharedEngine();
const options = { ...ONE_THREAD, engine };
const { cos, sin, exp, PI } = Math;
const failure = (job) =>
  ivp(job, options).then(
    () => expect.unreachable(),
    (error) => error,
  );

/** Its frequencies are 1 and 50, and only the first is excited. */
const KRAMARZ = {
  unknowns: {
    x: { acceleration: '2498*x + 4998*y', initial: 2 },
    y: { acceleration: '-2499*x - 4999*y', initial: -1 },
  },
  time: [0, 20] as [number, number],
};

test.each([
  ['backward time', oscillator('-y', 1, 0, [3, -7]), cos(10)],
  ['no time', oscillator('-y', 1, 0, [2, 2]), 1],
  ['a step that does not divide the time', oscillator('-y', 1, 0, [0, 10], { step: 0.07 }), cos(10)],
  ['fewer steps than the start-up', oscillator('-y', 1, 0, [0, 1], { step: 0.3, method: 'ten-step-4' }), cos(1)],
  ['a step longer than the time', oscillator('-y', 1, 0, [0, 0.1], { step: 5 }), cos(0.1)],
  [
    'three steps a period, fitted',
    oscillator('-y', 1, 0, [0, 30], { step: 2, method: 'four-stage', frequency: 1 }),
    cos(30),
  ],
  ['a stiff spring', oscillator('-1e6*(y - cos(t)) - cos(t)', 1, 0, [0, 10]), cos(10)],
  ['a stiff system', KRAMARZ, -cos(20)],
  ['a stiff system at λh = 12.5', { ...KRAMARZ, step: 0.25, method: 'p-stable8' }, -cos(20)],
  ['a force that is switched on', oscillator('-y + (t > 1.2345 ? 1 : 0)', 0, 0, [0, 10]), 1 - cos(8.7655)],
  ['the same, backward', oscillator('-y + (t < -1.2345 ? 1 : 0)', 0, 0, [0, -10]), 1 - cos(8.7655)],
  ['a square pulse', oscillator('abs(t - 3.3) < 1e-6 ? 5e5 : 0', 0, 0, [0, 10]), 6.7],
  ['a narrow smooth pulse', oscillator('exp(-((t - 33.3)/0.02)^2) / (0.02*sqrt(pi))', 0, 0, [0, 100]), 66.7],
  ['a spring that is stiffer on one side', oscillator('-y - 3*min(y, 0)', 0, 1, [0, 1.5 * PI + 1]), sin(1)],
  ['a singular force', oscillator('sqrt(t)', 0, 0, [0, 1]), 4 / 15],
  ['growth', oscillator('y', 1, 1, [0, 50]), exp(50)],
  ['femtoseconds', oscillator('-1e30*y', 1, 0, [0, 1e-14]), cos(10)],
  ['rest', oscillator('-y', 0, 0, [0, 10], { method: 'numerov' }), 0],
  ['an eccentric orbit', kepler(0.9, 20), keplerAt(0.9, 20).y],
  ['a close encounter', kepler(0.999, 8), keplerAt(0.999, 8).y],
])('%s ends within the tolerance', async (_, job, expected) => {
  const { final } = await ivp(job, options);
  expect(Math.abs(Number(final.y) - expected)).toBeLessThan(1e-8 * Math.max(1, Math.abs(expected)));
});

test.each(['numerov', 'exponential-rk6', 'quinlan-tremaine', 'sepcm'])(
  '%s keeps each member within each tolerance',
  async (method) => {
    for (const tolerance of [1e-3, 1e-6, 1e-9]) {
      const { final, error } = await ivp(kepler({ from: 0, to: 0.8, count: 201 }, 12, { method, tolerance }), options);
      const exact = Array.from({ length: 201 }, (_, at) => keplerAt(0.004 * at, 12));
      expect(
        maxDifference(
          final.y as Float64Array,
          exact.map(({ y }) => y),
        ),
      ).toBeLessThan(tolerance);
      expect(Math.max(...(error as Float64Array))).toBeLessThanOrEqual(tolerance);
    }
  },
);

test('the trajectory is evenly spaced, and the final velocity is right', async () => {
  const result = await ivp(oscillator('-y', 1, 0, [0, 10], { samples: 11 }), options);
  expect(maxDifference(result.trajectory.times, [...Array(11).keys()])).toBeLessThan(1e-14);
  expect(trajectoryError(result, (t) => ({ y: cos(t) }))).toBeLessThan(1e-9);
  expect(result.finalVelocity.y).toBeCloseTo(-sin(10), 9);
});

test('a chain of 20 masses keeps its normal mode with an implicit method', async () => {
  const name = (at) => (at < 1 || at > 20 ? '0' : `y${at}`);
  const mass = (at) => ({
    acceleration: `${name(at - 1)} - 2*y${at} + ${name(at + 1)}`,
    initial: sin((3 * PI * at) / 21),
  });
  const unknowns = Object.fromEntries(Array.from({ length: 20 }, (_, at) => [name(at + 1), mass(at + 1)]));
  const { final } = await ivp({ unknowns, time: [0, 10], method: 'numerov' }, options);
  expect(final.y2).toBeCloseTo(sin((6 * PI) / 21) * cos(20 * sin((3 * PI) / 42)), 8);
});

describe.each(BACKENDS)('on %s', (backend) => {
  test('an ensemble runs over parameters, then initial values', async () => {
    const job = oscillator('-w^2*y', [1, 2], 'w', [0, 3], {
      parameters: { w: [1, 2, 5] },
      samples: 4,
      method: 'exponential-rk6',
      frequency: 'w/2',
    });
    const { final, shape, trajectory, run } = await ivp(job, { backend, engine });
    const exact = (t) => [1, 2, 5].flatMap((w) => [1, 2].map((start) => start * cos(w * t) + sin(w * t)));
    expect(shape).toEqual([3, 2]);
    expect(maxDifference(final.y as Float64Array, exact(3))).toBeLessThan(1e-8);
    expect(
      maxDifference(
        trajectory.values.y.filter((_, at) => at % 4 === 1),
        exact(1),
      ),
    ).toBeLessThan(1e-8);
    expect(run.verification?.passed).toBe(backend === 'webgpu' ? true : undefined);
  });
});

test('gpujs gives the final values, and refuses a trajectory', async () => {
  const job = oscillator('-y', 1, 0, [0, 3], { tolerance: 1e-4 });
  expect((await ivp(job, { backend: 'gpujs', engine })).final.y).toBeCloseTo(cos(3), 4);
  await expect(ivp({ ...job, samples: 9 }, { backend: 'gpujs', engine })).rejects.toThrow(/two ends/);
});

test('f32 that misses the tolerance says so', async () => {
  const job = oscillator('-y', 1, 0, [0, 100], { step: 0.05, tolerance: 1e-10 });
  await expect(ivp(job, { backend: 'webgpu', precision: 'f32', engine })).rejects.toThrow(/verification failed/);
});

describe('the step rules', () => {
  test.each([
    ['numerov-variable', 'vigo-aguiar-ramos'],
    ['four-stage', 'embedded'],
  ])('the mesh that %s gets from %s misses the tolerance, and is refined until it holds', async (method, stepRule) => {
    const result = await ivp(
      kepler(0.4, 10, { method, stepRule, step: 0.01, frequency: method === 'four-stage' ? 1 : undefined }),
      options,
    );
    expect(result.rule.error).toBeGreaterThan(1e-6);
    expect(result.warnings.join()).toMatch(/refined/);
    expect(Math.abs(Number(result.final.y) - keplerAt(0.4, 10).y)).toBeLessThan(1e-8);
  });

  test('vigo-aguiar-ramos takes about the recomputed 8227 steps on Woods-Saxon', async () => {
    const force = '(-50/(1+exp((t-7)/0.6)) + 50*exp((t-7)/0.6)/(0.6*(1+exp((t-7)/0.6))^2) - 989.7019195) * y';
    const more = { method: 'numerov-variable', stepRule: 'vigo-aguiar-ramos', step: 5e-4, localTolerance: 1e-14 };
    const { rule } = await ivp(oscillator(force, 0, 1, [0, 15], more), options);
    // The count is erratic in the threshold, by a quarter.
    expect(Math.abs(rule.steps / 8227 - 1)).toBeLessThan(0.25);
  });

  test("sepcm's pair shortens the step at the pericentre", async () => {
    const result = await ivp(
      kepler(0.9, 2 * PI, { stepRule: 'embedded', localTolerance: 1e-13, samples: 1e4 }),
      options,
    );
    const gaps = result.trajectory.times.subarray(1).map((t, at) => t - result.trajectory.times[at]);
    expect(Math.max(...gaps) / gaps[0]).toBeGreaterThan(30);
    expect(Math.abs(Number(result.final.y))).toBeLessThan(1e-8);
  });
});

test.each([
  ['a chaotic orbit', oscillator('y - y^3 + 0.3*cos(1.2*t)', 0.1, 0, [0, 1000]), /no longer help/],
  ['a decaying solution', oscillator('y', 1, -1, [0, 30]), /no longer help/],
  ['too few steps', kepler(0.9, 20, { method: 'numerov', maxSteps: 10_000 }), /Raise maxSteps/],
  ['a blow-up', oscillator('6*y^2', 1, 2, [0, 2]), /lost by t = 1/],
  ['a blow-up in one member', oscillator('6*y^2', [0, 1], 0, [0, 2], { step: 0.01 }), /1 of 2 members/],
])('%s fails, with the partial result', async (_, job, message) => {
  const error = await failure(job);
  expect(error).toBeInstanceOf(SolveError);
  expect(error.message).toMatch(message);
  expect(error.result.trajectory.times[0]).toBe(0);
});

test.each([
  ['at the start', oscillator('-100*y', 1, 0, [0, 10], { step: 0.3, method: 'numerov' }), Math.sqrt(6) / 10],
  ['on the way', oscillator('-t^2*y', 1, 0, [0, 30], { step: 0.1, method: 'numerov' }), Math.sqrt(6) / 30],
  ['in a system', { ...KRAMARZ, step: 0.1, method: 'eight-step-3' }, Math.sqrt(0.643126) / 50],
  ['near a pole', oscillator('-y', 1, 0, [0, 30], { step: 3.1, method: 'exponential-rk6', frequency: 1 }), 2.5],
])('a step that is too long %s is refused, with one that works', async (_, job, limit) => {
  const error = await failure(job);
  expect(error).toBeInstanceOf(InputError);
  const step = Number(/works is (.*)\.$/.exec(error.message)[1]);
  expect(step / limit).toBeCloseTo(0.996, 2);
  expect(Math.abs(Number((await ivp({ ...job, step }, options)).final.y))).toBeLessThan(20);
});

test.each([
  [{ unknowns: {} }, /from 1 to 200 unknowns/],
  [{ unknowns: { t: { acceleration: '1', initial: 0 } } }, /"t" is already/],
  [oscillator('-k*y', 1, 0, [0, 1]), /unknowns\.y\.acceleration/],
  [oscillator('1/y', 0, 0, [0, 1]), /it is Infinity at t = 0, y = 0/],
  [{ step: 1e-12 }, /maxSteps is 10000000/],
  [{ parameters: { a: { from: 0, to: 1, count: 1e5 }, b: { from: 0, to: 1, count: 1e5 } } }, /10000000000 members/],
  [{ stepRule: 'embedded', method: 'numerov' }, /needs the method four-stage/],
])('bad input is refused (%#)', async (fault, message) => {
  const error = await failure({ ...oscillator('-y', 1, 0, [0, 1]), ...fault });
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(message);
});

test("an ensemble's table names each member", async () => {
  const job = oscillator('-w^2*y', [1, 2], 0, [0, PI], { parameters: { w: [1, 2] } });
  const [{ columns }] = entry.tables(await ivp(job, options), job);
  const rounded = columns.slice(0, 3).map(({ name, values }) => [name, Array.from(values as Float64Array, Math.round)]);
  expect(Object.fromEntries(rounded)).toEqual({ w: [1, 1, 2, 2], 'y.initial': [1, 2, 1, 2], y: [-1, -2, 1, 2] });
});

test('the parts of an ensemble join into the numbers of one run', async () => {
  const job = kepler({ from: 0, to: 0.8, count: 7 }, 5, { frequency: '(x^2+y^2)^-0.75', samples: 5 });
  const { run: _, warnings: __, ...whole } = await ivp(job, options);
  const parts = [];
  for (const piece of entry.split.pieces(job, 3)) parts.push(await ivp(piece, options));
  expect(parts.map(({ shape }) => shape)).toEqual([[2], [2], [3]]);
  expect(entry.split.join(job, parts)).toEqual(whole);
});
