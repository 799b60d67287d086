import { describe, expect, test } from 'vitest';
import { argument, moved, pointsIn, read } from '../../../src/fields/machine/machine.ts';
import { referenceMachine } from '../../../src/fields/machine/reference.ts';
import { math } from '../../../src/formula/template.ts';
import { maxDifference, sharedEngine } from '../../support/engine.ts';
import { countsOf, field, machineOn, poseAsHardware, randomValues } from './support.ts';

const whole = sharedEngine();
// A grid of 150 × 90 then has more pages than a kernel has bindings.
const split = sharedEngine({ limits: { maxStorageBufferBindingSize: 2 ** 17 } });
const ENGINES = [
  ['one heap', whole],
  ['many heaps', split],
];

/** Runs the same work on the device and on the reference machine. */
async function onBoth(engine, work) {
  return [await work(await machineOn(engine)), await work(referenceMachine())];
}

describe.each(ENGINES)('with %s', (_, engine) => {
  test.each([[[150, 90, 1]], [[21, 17, 40]], [[20_000, 1, 1]]])(
    'a stencil on %j keeps double-single digits, in its values and its totals',
    async (counts) => {
      const outer = counts.findLastIndex((count) => count > 1);
      const step = (by) => [0, 1, 2].map((axis) => (axis === outer ? by : 0));
      const [found, expected] = await onBoth(engine, async (machine) => {
        const u = field(machine, counts, 'precise', randomValues(pointsIn(counts), 1));
        const [precise, rough] = [field(machine, counts, 'precise'), field(machine, counts, 'rough')];
        const tree = math`${argument(1)} * (${read(moved(u, step(1)))} - ${read(moved(u, step(-1)))}) + ${read(u)}^2`;
        const writes = [
          [precise, tree],
          [rough, tree],
        ];
        const totals = await machine.bind({ counts, writes, sums: [tree], maxima: [tree] }).measure(0, 0.1);
        return {
          totals,
          precise: await machine.download(precise, counts),
          rough: await machine.download(rough, counts),
        };
      });
      expect(maxDifference(found.precise, expected.precise)).toBeLessThan(3e-14);
      expect(maxDifference(found.rough, expected.rough)).toBeLessThan(1e-7);
      expect(found.totals[0] / expected.totals[0]).toBeCloseTo(1, 12);
      expect(found.totals[1] / expected.totals[1]).toBeCloseTo(1, 6);
    },
  );

  test('an ordered axis is walked in order, backwards too, past the length of one dispatch', async () => {
    for (const counts of [
      [3, 70_000, 1],
      [150, 90, 1],
    ]) {
      const machine = await machineOn(engine);
      const x = field(machine, counts, 'rough');
      const back = moved(x, [0, counts[1] - 1, 0], [1, -1, 1]);
      machine.bind({ counts, ordered: [1], writes: [[back, math`${read(moved(back, [0, -1, 0]))} + 1`]] }).run();
      const expected = Array.from({ length: pointsIn(counts) }, (_, at) => counts[1] - Math.floor(at / counts[0]));
      expect(maxDifference(await machine.download(x, counts), expected)).toBe(0);
    }
  });

  test('arrays start as zeros and keep their contents while later ones make the heaps grow', async () => {
    const machine = await machineOn(engine);
    const counts = [150, 90, 1];
    const values = randomValues(pointsIn(counts), 2);
    const first = field(machine, counts, 'precise', values);
    const double = machine.bind({ counts, writes: [[first, math`2 * ${read(first)}`]] });
    for (let round = 0; round < 4; round++) {
      const later = Array.from({ length: 8 }, () => field(machine, counts, 'precise'));
      double.run();
      expect((await machine.download(later[7], counts)).every((value) => value === 0)).toBe(true);
      machine.upload(later[7], counts, values);
    }
    const expected = values.map((value) => 16 * value);
    expect(maxDifference(await machine.download(first, counts), expected)).toBeLessThan(1e-13);
  });
});

test('a value that is not finite shows in a maximum', async () => {
  const machine = await machineOn(whole);
  const counts = [3000, 1, 1];
  const x = field(machine, counts, 'rough');
  const largest = machine.bind({ counts, maxima: [read(x)] });
  for (const bad of [Number.NaN, Number.NEGATIVE_INFINITY]) {
    machine.upload(x, counts, randomValues(3000, 3).fill(bad, 1234, 1235));
    expect(Number.isFinite((await largest.measure())[0])).toBe(false);
  }
});

test('runs, uploads and overlapping answers take effect in the order of the calls', async () => {
  const machine = await machineOn(whole);
  const counts = [5, 1, 1];
  const x = field(machine, counts, 'rough');
  const next = math`10 * ${read(x)} + ${argument(0)}`;
  const append = machine.bind({ counts, writes: [[x, next]], maxima: [next] });
  append.run(1);
  append.run(2);
  const early = append.measure(3);
  const values = new Float64Array(5).fill(7);
  machine.upload(x, counts, values);
  values.fill(0);
  expect(await Promise.all([early, append.measure(8), append.measure(9)])).toEqual([[123], [78], [789]]);
  expect(await machine.bind({ counts: [0, 4, 1], sums: [read(x)] }).measure()).toEqual([0]);
});

test("in a GPU's workgroups, a run of small passes that recurs becomes one dispatch, with the same result", async () => {
  await poseAsHardware(whole);
  const counts = [30, 30, 1];
  let counted = null;
  const [found, expected] = await onBoth(whole, async (machine) => {
    const [x, y] = [4, 5].map((seed) => field(machine, counts, 'rough', randomValues(900, seed)));
    const passes = [
      [x, math`(${read(moved(y, [1, 0, 0]))} + ${read(moved(y, [0, -1, 0]))}) * ${argument(0)}`],
      [y, math`${read(moved(x, [-1, 1, 0]))} - 0.5 * ${read(y)}`],
    ].map((write) => machine.bind({ counts, writes: [write] }));
    const total = machine.bind({ counts, sums: [read(y)] });
    const cycle = (weight) => {
      for (let step = 0; step < 20; step++) passes[step % 2].run(weight + step / 100);
      return total.measure();
    };
    for (const weight of [0.3, 0.4]) await cycle(weight);
    const third = await countsOf(whole, () => cycle(0.5));
    counted ??= third;
    return { values: await machine.download(y, counts), total: (await total.measure())[0] };
  });
  expect(counted).toMatchObject({ dispatches: 2, submits: 1, readbacks: 1, buffersCreated: 0, pipelinesCreated: 0 });
  const size = Math.max(...expected.values);
  expect(maxDifference(found.values, expected.values) / size).toBeLessThan(1e-5);
  expect(Math.abs(found.total - expected.total) / size).toBeLessThan(1e-3);
});

test('the bytes of a stencil are counted once for each array', async () => {
  const machine = await machineOn(whole);
  const counts = [200, 200, 1];
  const [x, y] = [field(machine, counts, 'precise'), field(machine, counts, 'rough')];
  const tree = math`${read(moved(x, [0, 1, 0]))} + ${read(moved(x, [0, -1, 0]))}`;
  const { bytesMoved } = await countsOf(whole, () => machine.bind({ counts, writes: [[y, tree]] }).measure());
  const entryBytes = (await whole.gpu()).hasF64 ? 16 : 12;
  expect(bytesMoved / (200 * 200 * entryBytes)).toBeCloseTo(1, 1);
});
