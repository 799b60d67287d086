import fc from 'fast-check';
import { Matrix, solve } from 'ml-matrix';
import { expect, test } from 'vitest';
import { inequalitiesOf } from '../../../src/fields/enclosure/inequalities.ts';
import { verifyPair } from '../../../src/fields/enclosure/verify.ts';
import { referenceMachine } from '../../../src/fields/machine/reference.ts';
import { toProblem } from '../../../src/fields/problem.ts';
import { ResidentSystem } from '../../../src/fields/resident.ts';
import { gridJob } from '../../../src/fields/schema.ts';
import { discretise } from '../../../src/fields/system.ts';
import { math } from '../../../src/formula/template.ts';
import { elliptic } from '../../../src/index.ts';
import { sharedEngine } from '../../support/engine.ts';
import { single, square } from './problems.ts';

const cpu = { backend: 'cpu', engine: sharedEngine(), threads: 1 };
const number = (least, most) => fc.integer({ min: 100 * least, max: 100 * most }).map((value) => value / 100);

/** The same difference equations, written out and solved by dense Newton steps. */
function independent({ nx, ny, d, v, g, a, b, c }) {
  const nodes = (nx + 1) * (ny + 1);
  const sources = [(p, q, x) => a + x - p ** 3 + b * Math.sin(q), (p, q) => 1 - Math.exp(q) + c * p - p * p * 0.5];
  const equations = (all) =>
    all.map((here, place) => {
      const [own, node] = [Math.floor(place / nodes), place % nodes];
      const [i, j] = [node % (nx + 1), Math.floor(node / (nx + 1))];
      if (i === 0 || j === 0 || i === nx || j === ny) return here - g * (i / nx - own);
      const [west, east, south, north] = [-1, 1, -nx - 1, nx + 1].map((step) => here - all[place + step]);
      const diffusion = (index) => d + index / nx;
      const across =
        nx ** 2 * (diffusion(i - 0.5) * west + diffusion(i + 0.5) * east) + ny ** 2 * diffusion(i) * (south + north);
      return across + nx * Math.abs(v) * (v > 0 ? west : east) - sources[own](all[node], all[nodes + node], i / nx);
    });
  let all = Array(2 * nodes).fill(0);
  for (let step = 0; step < 9; step++) {
    const [at, now] = [all, equations(all)];
    const columns = at.map((value, place) =>
      equations(at.with(place, value + 1e-7)).map((moved, row) => (moved - now[row]) / 1e-7),
    );
    const change = solve(new Matrix(columns).transpose(), Matrix.columnVector(now)).to1DArray();
    all = at.map((value, place) => value - change[place]);
  }
  return { p: all.slice(0, nodes), q: all.slice(nodes) };
}

test('an independent solution never lies outside verified bounds, however loose the solve', async () => {
  const problems = fc.record({
    nx: fc.integer({ min: 3, max: 9 }),
    ny: fc.integer({ min: 3, max: 6 }),
    d: number(0.2, 2),
    v: number(-9, 9),
    g: number(-1, 1),
    a: number(-5, 5),
    b: number(-4, 4),
    c: number(-4, 4),
    tolerance: fc.constantFrom(1e-1, 1e-3, 1e-6),
  });
  let verified = 0;
  await fc.assert(
    fc.asyncProperty(problems, async ({ nx, ny, tolerance, ...parameters }) => {
      const shared = { diffusion: 'd + x', velocity: ['v', 0] };
      const unknowns = {
        p: { ...shared, source: 'a + x - p^3 + b*sin(q)', boundary: 'g*x' },
        q: { ...shared, source: '1 - exp(q) + c*p - p*p*0.5', boundary: 'g*(x - 1)' },
      };
      const probes = Array.from({ length: (nx + 1) * (ny + 1) }, (_, node) => [
        (node % (nx + 1)) / nx,
        Math.floor(node / (nx + 1)) / ny,
      ]);
      const result = await elliptic(
        { domain: square, cells: [nx, ny], unknowns, parameters, probes, residual: tolerance, estimate: false },
        cpu,
      );
      if (!result.enclosure.verified) return;
      verified++;
      for (const [name, field] of Object.entries(independent({ nx, ny, ...parameters }))) {
        // The independent solution has rounding of its own.
        const outside = result.probes.filter(
          ({ lower, upper }, node) => !(lower[name] <= field[node] + 1e-15 && field[node] - 1e-15 <= upper[name]),
        );
        expect(outside).toEqual([]);
      }
    }),
    { seed: 4, numRuns: 20 },
  );
  expect(verified).toBeGreaterThanOrEqual(18);
});

test('a spoiled solution fails both checks', async () => {
  // x(1 - x) solves the difference equations exactly, and is its own spread.
  const job = single({ source: 2 }, 16, { domain: { x: [0, 1] } });
  const system = discretise(toProblem(gridJob.parse(job)));
  const exact = Float64Array.from({ length: 17 }, (_, node) => (node / 16) * (1 - node / 16));
  const resident = new ResidentSystem(referenceMachine(), system);
  const [state, spread] = [resident.vector('precise'), resident.vector('precise')];
  resident.load(spread, [exact]);
  const [check] = resident.each((region) => ({
    maxima: [math`max(${inequalitiesOf(resident, region, { state, spread }).shortfall}, 0)`],
  }));
  const verdicts = async (field, radius) => {
    resident.load(state, [field]);
    const [lower, upper] = [-1, 1].map((sign) => [field.map((value, node) => value + sign * radius * exact[node])]);
    return [(await check.measure(radius))[0] === 0, verifyPair(system, { lower, upper }).verified];
  };
  expect(await verdicts(exact, 1e-10)).toEqual([true, true]);
  expect(await verdicts(exact.with(5, exact[5] + 1e-9), 1e-10)).toEqual([false, false]);
  expect(
    await verdicts(
      exact.map((value) => value * (1 - 2e-10)),
      1e-10,
    ),
  ).toEqual([false, false]);
  // With no room for rounding, nothing is proved even of the exact solution.
  expect(await verdicts(exact, 0)).toEqual([false, false]);
});

test('a pole between the bounds proves nothing, although the signs are right', () => {
  const system = discretise(toProblem(gridJob.parse(single({ source: '-1/(u - 0.3)', boundary: { neumann: 0 } }, 4))));
  const [lower, upper] = [0, 1].map((value) => [new Float64Array(25).fill(value)]);
  expect(verifyPair(system, { lower, upper })).toMatchObject({
    verified: false,
    reason: expect.stringMatching(/continuous/),
  });
});

test('the width is not held up by the rounding of the stored solution', async () => {
  const job = single({ source: 'pi^2*sin(pi*x)' }, 200_000, {
    domain: { x: [0, 1] },
    probes: [[0.5]],
    estimate: false,
  });
  const { enclosure, probes } = await elliptic(job, cpu);
  const exact = (Math.PI / 4e5 / Math.sin(Math.PI / 4e5)) ** 2;
  expect(enclosure.width).toBeLessThanOrEqual(1e-8);
  expect(probes[0].lower.u).toBeLessThan(exact);
  expect(probes[0].upper.u).toBeGreaterThan(exact);
});

test('the values lie within their bounds where a jump of 1e6 needs a corrected solution', async () => {
  const probes = Array.from({ length: 81 }, (_, at) => [(at % 9) / 8, Math.floor(at / 9) / 8]);
  const job = single({ source: 1, diffusion: 'sin(17*x)*sin(19*y) > 0 ? 1e6 : 1', boundary: 1 }, 64, {
    probes,
    estimate: false,
  });
  const result = await elliptic(job, cpu);
  expect(result.enclosure.width).toBeLessThanOrEqual(1e-8);
  expect(result.probes.filter(({ values, lower, upper }) => !(lower.u <= values.u && values.u <= upper.u))).toEqual([]);
});

test('central convection beyond its limit has no bounds, and says why', async () => {
  const job = single({ source: 1, diffusion: 0.01, velocity: 1 }, 16, { convection: 'central', estimate: false });
  expect((await elliptic(job, cpu)).enclosure.reason).toMatch(/maximum principle/);
});

test('a front that rounding cannot place comes with no bounds, and a warning', async () => {
  const u = { diffusion: 1e-3, source: 'u - u^3', boundary: { left: -1, right: 1 }, guess: 'tanh((x - 0.45)*30)' };
  const { enclosure, warnings } = await elliptic({ domain: { x: [0, 1] }, cells: 256, unknowns: { u } });
  expect(enclosure.verified).toBe(false);
  expect(warnings.join()).toMatch(/nearly singular/);
});
