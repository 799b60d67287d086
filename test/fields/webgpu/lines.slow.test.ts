import fc from 'fast-check';
import { expect, test } from 'vitest';
import { pointsIn, read } from '../../../src/fields/machine/machine.ts';
import { constant } from '../../../src/formula/tree.ts';
import { maxDifference, sharedEngine } from '../../support/engine.ts';
import { countsOf, field, machineOn, poseAsHardware, randomValues } from './support.ts';

const whole = sharedEngine();
const split = sharedEngine({ limits: { maxStorageBufferBindingSize: 2 ** 16 } });

/** Random lines whose right-hand sides are made from a chosen solution. */
function bindKnownLines(machine, counts, axis, isCyclic) {
  const size = pointsIn(counts);
  const [below, above, excess] = [1, 2, 3].map((seed) => randomValues(size, seed, 0.05, seed === 3 ? 0.1 : 2));
  const x = randomValues(size, 4);
  const [stride, length] = [[1, counts[0], counts[0] * counts[1]][axis], counts[axis]];
  const right = x.map((value, at) => {
    const index = Math.floor(at / stride) % length;
    const neighbour = (to) =>
      isCyclic || (to >= 0 && to < length) ? x[at + (((to + length) % length) - index) * stride] : 0;
    return below[at] * (value - neighbour(index - 1)) + above[at] * (value - neighbour(index + 1)) + excess[at] * value;
  });
  const rows = Object.entries({ below, above, excess, right }).map(([name, values]) => [
    name,
    read(field(machine, counts, 'rough', values)),
  ]);
  const solution = field(machine, counts, 'rough');
  const pass = machine.bindLines({ counts, axis, isCyclic, solution, ...Object.fromEntries(rows) });
  return { pass, error: async () => maxDifference(await machine.download(solution, counts), x) };
}

async function errorOf(engine, counts, axis, isCyclic) {
  const { pass, error } = bindKnownLines(await machineOn(engine), counts, axis, isCyclic);
  pass.run();
  return error();
}

test('lines of any length, along any axis, open or cyclic', async () => {
  const length = fc.oneof(fc.integer({ min: 1, max: 70 }), fc.constantFrom(97, 129, 511, 512, 513, 514, 1025));
  const across = fc.tuple(fc.integer({ min: 1, max: 9 }), fc.integer({ min: 1, max: 3 }));
  const property = fc.asyncProperty(length, across, fc.nat(2), fc.boolean(), async (along, others, axis, isCyclic) => {
    expect(await errorOf(whole, others.toSpliced(axis, 0, along), axis, isCyclic)).toBeLessThan(1e-5);
  });
  await fc.assert(property, { seed: 1, numRuns: 30 });
});

test.each([
  [[150, 90, 1], 0],
  [[150, 90, 1], 1],
  [[21, 17, 40], 1],
  [[21, 17, 40], 2],
  [[20_000, 1, 1], 0],
])('lines of %j along axis %i cross from heap to heap', async (counts, axis) => {
  for (const isCyclic of [false, true]) expect(await errorOf(split, counts, axis, isCyclic)).toBeLessThan(1e-5);
});

test("f32 solves Poisson's equation on 200,000 points, where the condition number is 1e10", async () => {
  const machine = await machineOn(whole);
  const counts = [200_000, 1, 1];
  const solution = field(machine, counts, 'rough');
  const [below, above, excess, right] = [1, 1, 0, 2 / 200_001 ** 2].map(constant);
  machine.bindLines({ counts, axis: 0, below, above, excess, right, solution }).run();
  const exact = Array.from({ length: 200_000 }, (_, at) => ((at + 1) / 200_001) * (1 - (at + 1) / 200_001));
  expect(maxDifference(await machine.download(solution, counts), exact)).toBeLessThan(1e-6);
});

test("in a GPU's workgroups, long lines take three dispatches, and small solves are fused", async () => {
  await poseAsHardware(whole);
  const machine = await machineOn(whole);
  const solves = [[40, 300, 1], [1500, 3, 1], ...[3, 5, 9, 17, 31].flatMap((n) => [0, 1].map(() => [n, n, 1]))].map(
    (counts, at) => bindKnownLines(machine, counts, (at + 1) % 2, false),
  );
  const cycle = async () => {
    for (const { pass } of solves.slice(0, -1)) pass.run();
    await solves.at(-1).pass.measure();
  };
  await solves[0].error();
  await cycle();
  expect((await countsOf(whole, cycle)).dispatches).toBe(3 + 3 + 1);
  for (const { error } of solves) expect(await error()).toBeLessThan(1e-5);
});
