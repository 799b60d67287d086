import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CpuMachine } from '../../../src/fields/machine/cpu.ts';
import { argument, read } from '../../../src/fields/machine/machine.ts';
import { referenceMachine } from '../../../src/fields/machine/reference.ts';
import { allocateOn, sublattice } from '../../../src/fields/multigrid/lattice.ts';
import { math } from '../../../src/formula/template.ts';
import { maxDifference, sharedEngine } from '../../support/engine.ts';

const engine = sharedEngine();
const counts = [409, 403, 1];

/** Passes that read each other's rows, above and below, on whole and on halved lattices. */
async function runChain(machine, steps) {
  const arrays = [0, 1, 2].map(() => allocateOn(machine, { counts, periodic: [false, false] }, 'precise'));
  const values = Float64Array.from({ length: counts[0] * counts[1] }, (_, at) => Math.sin(at));
  for (const view of arrays) machine.upload(view, counts, values);
  const maxima = steps.map(({ target, source, rows, axes, first }, at) => {
    const nodes = sublattice(counts, axes, [0, first, 0]);
    const [to, from] = [nodes.of(arrays[target]), nodes.of(arrays[(target + source) % 3])];
    const value = math`${read(to)} * ${argument(0)} + ${read(from)} - ${read(nodes.of(arrays[(target + source) % 3], [1, rows, 0]))}`;
    return machine.bind({ counts: nodes.counts, writes: [[to, value]], maxima: [value] }).measure(1 / (at + 2));
  });
  return [
    (await Promise.all(maxima)).flat(),
    ...(await Promise.all(arrays.map((view) => machine.download(view, counts)))),
  ];
}

test('a fused chain gives the digits of the plain passes, on any number of threads', async () => {
  const step = fc.record({
    target: fc.nat(2),
    source: fc.constantFrom(1, 2),
    rows: fc.constantFrom(-1, 1),
    axes: fc.constantFrom([], [1], [0, 1]),
    first: fc.nat(1),
  });
  await fc.assert(
    fc.asyncProperty(
      fc.array(step, { minLength: 4, maxLength: 9 }),
      fc.integer({ min: 1, max: 3 }),
      async (steps, threads) => {
        const { workspace, giveBack } = engine.borrowWorkspace(threads);
        const [found, expected] = [
          await runChain(new CpuMachine(workspace), steps),
          await runChain(referenceMachine(), steps),
        ];
        giveBack();
        expect(found.map((values, at) => maxDifference(values, expected[at]))).toEqual([0, 0, 0, 0]);
      },
    ),
    { seed: 7, numRuns: 10 },
  );
});

test.each(['precise', 'rough'])('a %s maximum is not finite if one value is not', async (grade) => {
  const { workspace, giveBack } = engine.borrowWorkspace(1);
  const machine = new CpuMachine(workspace);
  const view = { store: machine.allocate(11, grade), offset: 0, strides: [1, 0, 0] };
  const pass = machine.bind({ counts: [11, 1, 1], sums: [read(view)], maxima: [read(view)] });
  const values = Float64Array.from({ length: 11 }, (_, at) => at - 7);
  machine.upload(view, [11, 1, 1], values);
  expect(await pass.measure()).toEqual([-22, 7]);
  for (const place of [1, 10]) {
    machine.upload(view, [11, 1, 1], values.with(place, Number.NaN));
    expect((await pass.measure())[1]).toBeNaN();
  }
  giveBack();
});
