import { expect, test } from 'vitest';
import { InputError, parabolic, SolveError } from '../../../src/index.ts';
import { maxDifference, sharedEngine } from '../../support/engine.ts';
import { CLOSED, LINE, modeRate, probed, SQUARE } from './support.ts';

const engine = sharedEngine();
const solve = (job, more) => parabolic(job, { engine, threads: 1, ...more });
const onLine = (u, more) => ({
  domain: LINE,
  cells: 20,
  time: [0, 1],
  steps: 20,
  unknowns: { u },
  probes: [[0.5]],
  ...more,
});
const heat = onLine({ initial: 'sin(pi*x)' }, { time: [0, 0.2] });

test.each([
  ['backward-euler', 1],
  ['bdf2', 2],
])('%s has order %d in time', async (scheme, order) => {
  // The stencil is exact for x², so all the error is that of the time step.
  const exact = 'sin(3*t) * (1 + x^2)';
  const source = `3*cos(3*t)*(1 + x^2) - 2*(1 + t)*sin(3*t) - u^3 + (${exact})^3`;
  const u = { initial: 0, diffusion: '1 + t', source, boundary: { left: CLOSED, right: exact } };
  const errors = [];
  for (const steps of [80, 160])
    errors.push(probed(await solve(onLine(u, { cells: 4, steps, scheme })))[0] - 1.25 * Math.sin(3));
  expect(Math.log2(errors[0] / errors[1])).toBeCloseTo(order, 1);
});

test.each([1, 2, 3])('a mode decays by the exact factor in %d dimensions', async (dimensions) => {
  const axes = ['x', 'y', 'z'].slice(0, dimensions);
  const result = await solve({
    ...heat,
    cells: 10,
    domain: Object.fromEntries(axes.map((name) => [name, [0, 1]])),
    unknowns: { u: { initial: axes.map((name) => `sin(pi*${name})`).join('*') } },
    probes: [axes.map(() => 0.5)],
  });
  const exact = (1 + 0.01 * dimensions * modeRate(10)) ** -20;
  expect(result.probes[0].lower.u).toBeLessThan(exact + 1e-15);
  expect(result.probes[0].upper.u).toBeGreaterThan(exact - 1e-15);
  expect(result.enclosure.width).toBeLessThan(1e-8);
});

test('every kind of side may depend on t', async () => {
  // u = t(1 + x + 2y) is exact in space and in time, whatever the diffusion.
  const boundary = {
    left: (x, y, t) => t * (1 + x + 2 * y),
    right: { robin: [1, 't', 't + t^2*(2 + 2*y)'] },
    bottom: { neumann: '-2*t' },
    top: 't*(3 + x)',
  };
  const u = { initial: 0, diffusion: '1 + 30*t^2', velocity: ['t', 0], source: '1 + x + 2*y + t^2', boundary };
  const result = await solve(
    onLine(u, {
      domain: SQUARE,
      cells: 8,
      steps: 8,
      probes: [
        [0.5, 0.25],
        [1, 0],
      ],
    }),
  );
  expect(maxDifference(probed(result), [2, 2])).toBeLessThan(1e-8);
  expect(result.enclosure.verified).toBe(true);
});

test('a shape may have boundary values that depend on t', async () => {
  const u = { initial: 'x', source: 1, boundary: 'x + t' };
  const domain = { x: [-1, 1], y: [-1, 1] };
  const result = await solve(onLine(u, { domain, inside: 'x^2 + y^2 < 0.9', steps: 4, probes: [[0.5, 0.1]] }));
  expect(probed(result)[0]).toBeCloseTo(1.5, 8);
  expect(result.enclosure.verified).toBe(true);
});

test.each(['multigrid', 'block-jacobi'])('a periodic system turns by the exact angle with %s', async (method) => {
  const unknowns = {
    u: { initial: 'cos(2*pi*x)', source: '-v', diffusion: 0.01, boundary: 'periodic' },
    v: { initial: 0, source: 'u', diffusion: 0.01, boundary: 'periodic' },
  };
  const { probes } = await solve({ ...onLine({}), unknowns, method, probes: [[0]] });
  const [re, im] = [1 + 0.05 * 0.01 * modeRate(20, 2), 0.05];
  const [size, angle] = [Math.hypot(re, im) ** -20, 20 * Math.atan2(im, re)];
  for (const [name, exact] of [
    ['u', size * Math.cos(angle)],
    ['v', size * Math.sin(angle)],
  ]) {
    expect(probes[0].lower[name]).toBeLessThan(exact + 1e-15);
    expect(probes[0].upper[name]).toBeGreaterThan(exact - 1e-15);
    expect(probes[0].values[name]).toBeCloseTo(exact, 8);
  }
});

test('an unknown may have no diffusion, and then no boundary', async () => {
  const { fields } = await solve(onLine({ initial: '1 + x', diffusion: 0, source: '-u' }));
  expect(
    maxDifference(
      fields.u,
      fields.u.map((_, node) => (1 + node / 20) / 1.05 ** 20),
    ),
  ).toBeLessThan(1e-8);
});

test('the tolerance holds at the last time though errors grow', async () => {
  const job = onLine({ initial: '1e-9 * sin(pi*x)', source: '30*u' }, { steps: 200 });
  const exact = 1e-9 / (1 + (modeRate(20) - 30) / 200) ** 200;
  const { probes, enclosure } = await solve(job);
  expect(Math.abs(probes[0].values.u - exact)).toBeLessThan(1e-8);
  expect(
    enclosure.verified && probes[0].lower.u <= exact * (1 + 1e-13) && exact <= probes[0].upper.u * (1 + 1e-13),
  ).toBe(true);
});

test('rounding that an unstable state magnifies past the tolerance is a failure', async () => {
  const job = onLine({ initial: 'sin(2*pi*x)', source: '40*u' }, { steps: 400 });
  await expect(solve(job)).rejects.toThrow(/tolerance 1e-8 was not met/);
});

test('a stiff growth takes the root that the flow leads to, and says that the step is long', async () => {
  const result = await solve(
    onLine({ initial: 0.1, source: '1000*u*(1 - u)', boundary: CLOSED }, { time: [0, 0.01], steps: 1 }),
  );
  expect(probed(result)[0]).toBeCloseTo((9 + Math.sqrt(85)) / 20, 8);
  expect(result.warnings.join()).toMatch(/faster than 1\/step/);
});

test('blow-up fails and says when', async () => {
  const job = onLine(
    { initial: 1, source: 'u^2', boundary: CLOSED },
    { time: [0, 2], steps: 200, snapshots: [0.5, 1.5] },
  );
  let [value, level] = [1, 0];
  for (; 0.04 * value <= 1; level++) value = (1 - Math.sqrt(1 - 0.04 * value)) / 0.02;
  const error = await solve(job).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(SolveError);
  expect(error.message).toContain(`blow up soon after t = ${level / 100}`);
  expect(probed(error.result)[0]).toBeCloseTo(value, 5);
  expect(error.result.snapshots.map(({ time }) => time)).toEqual([0.5]);
});

test('a step that turns growth into a change of sign fails', async () => {
  await expect(solve(onLine({ initial: 'sin(pi*x)', source: '50*u' }))).rejects.toThrow(/unstable/);
});

test('a system that blows up by its couplings does not go on from a negative root', async () => {
  const unknowns = {
    u: { initial: 2, source: 'v^3', boundary: CLOSED },
    v: { initial: 2, source: 'u^3', boundary: CLOSED },
  };
  // u - 0.02 u³ is at most 2.72, which the third level passes.
  await expect(solve({ ...onLine({}), unknowns, cells: 4, steps: 50 })).rejects.toThrow(/blow up soon after t = 0.06,/);
});

test('snapshots are the levels, and straight lines between them', async () => {
  const { snapshots } = await solve({ ...heat, snapshots: [0.2, 0, 0.1, 0.0125] });
  const at = (level) => (1 + 0.01 * modeRate(20)) ** -level;
  expect(snapshots.map(({ time }) => time)).toEqual([0, 0.0125, 0.1, 0.2]);
  expect(
    maxDifference(
      snapshots.flatMap((one) => probed(one)),
      [1, 0.75 * at(1) + 0.25 * at(2), at(10), at(20)],
    ),
  ).toBeLessThan(1e-8);
  expect((await solve({ ...heat, snapshots: 3 })).snapshots).toHaveLength(4);
});

test('the estimates are close to the errors of the mesh and of the step', async () => {
  const { meshError, stepError } = await solve({ ...heat, estimate: true });
  const withRate = (rate) => (1 + 0.01 * rate) ** -20;
  expect(meshError / (withRate(modeRate(20)) - withRate(Math.PI ** 2))).toBeCloseTo(1, 1);
  expect(stepError / (withRate(modeRate(20)) - Math.exp(-0.2 * modeRate(20)))).toBeCloseTo(1, 1);
});

test.each([
  [{ scheme: 'bdf2' }, /no maximum principle/],
  [{ convection: 'central', unknowns: { u: { initial: 1, velocity: 100 } } }, /central convection/],
])('no bounds are claimed for %j', async (more, reason) => {
  const { enclosure, probes } = await solve({ ...heat, ...more });
  expect(enclosure).toMatchObject({ verified: false, reason: expect.stringMatching(reason) });
  expect(probes[0].lower).toBeUndefined();
});

test('it can be cancelled between steps', async () => {
  const controller = new AbortController();
  const onProgress = ({ done }) => done >= 3 && controller.abort();
  await expect(solve({ ...heat, steps: 1e6 }, { signal: controller.signal, onProgress })).rejects.toThrow(/abort/);
});

test.each([
  [{ unknowns: { u: {} } }, /initial/],
  [{ time: [1, 0] }, /time/],
  [{ snapshots: [3] }, /snapshots: found 3/],
  [{ snapshots: 1e12 }, /snapshots: found/],
  [{ inside: 'x < t' }, /inside: it names t/],
  [{ scheme: 'bdf2', method: 'jacobi' }, /needs multigrid/],
  [{ domain: SQUARE, cells: 1e5, probes: [] }, /would need about/],
])('%j is refused', async (more, message) => {
  const error = await solve({ ...heat, ...more }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(message);
});
