import { describe, expect, test } from 'vitest';
import { parseFormula } from '../../src/formula/parse.ts';
import { math } from '../../src/formula/template.ts';
import { substitute, variable } from '../../src/formula/tree.ts';
import { linspace } from '../../src/job/values.ts';
import { defineKernel } from '../../src/kernel/builder.ts';
import { runBatch } from '../../src/scheduler/batch.ts';
import { Scheduler } from '../../src/scheduler/scheduler.ts';
import { BACKENDS, maxDifference, sharedEngine } from '../support/engine.ts';

const engine = sharedEngine();
const needs = { method: 'test', tolerance: 1e-9, operations: 1, roundingGrowth: 1 };
const run = (kernel, batch, options) =>
  new Scheduler({ engine, verify: false, ...options }).run(needs, (session) => runBatch(session, kernel, batch));

describe.each([
  // The f64 figure is half of what interval evaluation allows for.
  ['cpu', 'f64', 2 ** -50],
  ['webgpu', 'double-single', 3e-13],
  ['webgpu', 'f32', 3e-6],
])('elementary functions on %s in %s', (backend, precision, allowed) => {
  test.each([
    ['exp(x)', Math.exp, -30, 30],
    ['log(x)', Math.log, 0.001, 50],
    ['sin(x)', Math.sin, -40, 40],
    ['cos(x)', Math.cos, -40, 40],
    ['tan(x)', Math.tan, -1.2, 1.2],
    ['atan(x)', Math.atan, -9, 9],
    ['sinh(x)', Math.sinh, -8, 8],
    ['cosh(x)', Math.cosh, -8, 8],
    ['tanh(x)', Math.tanh, -25, 25],
    ['x^-2.5 + sign(x - 1)', (x) => x ** -2.5 + Math.sign(x - 1), 1.1, 9],
    ['x^1.5 + x^3.5 + x^7', (x) => x ** 1.5 + x ** 3.5 + x ** 7, 0.1, 9],
    ['x^x', (x) => x ** x, 0, 2],
  ])('%s', async (text, exact, from, to) => {
    const x = linspace(from, to, 4001).map(Math.fround);
    const kernel = defineKernel(text, (k) => k.output('y', substitute(parseFormula(text, ['x']), { x: k.input('x') })));
    const { y } = await run(kernel, { size: x.length, inputs: { x } }, { backend, precision });
    const floor = /^(sin|cos)\(/.test(text) && backend === 'webgpu' ? 1 : 1e-300;
    const errors = y.map((value, at) => Math.abs(value - exact(x[at])) / Math.max(floor, Math.abs(exact(x[at]))));
    expect(Math.max(...errors)).toBeLessThan(allowed);
  });
});

test('on the CPU, exp and log keep their limits', async () => {
  const x = Float64Array.of(0, -1, 1e-320, 1.7e308, Infinity, -Infinity, Number.NaN, 800, -800);
  const kernel = defineKernel('limits', (k) => {
    const value = k.input('x');
    k.output('exp', math`exp(${value})`);
    k.output('log', math`log(${value})`);
  });
  const { exp, log } = await run(kernel, { size: x.length, inputs: { x } }, { backend: 'cpu' });
  const digits = (values) => Array.from(values, (value: number) => value.toPrecision(14));
  expect(digits(exp)).toEqual(digits(x.map(Math.exp)));
  expect(digits(log)).toEqual(digits(x.map(Math.log)));
});

describe.each(BACKENDS)('kernels on %s', (backend) => {
  test('groups have their own counts and uniforms, and one list of inputs serves them all', async () => {
    const kernel = defineKernel('powers', (k) => {
      const [x, product] = [k.input('x'), k.state(k.uniform('first'))];
      k.loop(k.count('n'), () => k.set(product, math`${product} * ${x}`));
      k.output('y', product);
    });
    const x = linspace(0.5, 1.5, 13);
    const batch = { size: 39, groupSize: 13, inputs: { x }, values: { n: [0, 3, 7], first: [2, 3, 4] } };
    const expected = [0, 3, 7].flatMap((n, group) => [...x].map((value) => (group + 2) * value ** n));
    expect(maxDifference((await run(kernel, batch, { backend })).y, expected)).toBeLessThan(1e-11);
  });

  test('arrays, gathers, masks and swaps: each item sorts its own list', async () => {
    const kernel = defineKernel('sort', (k) => {
      const n = k.count('n');
      const [picks, sorted, work] = [k.inputArray('picks', n), k.outputArray('sorted', n), k.scratch(n)];
      const swaps = k.state(0);
      k.loop(n, (i) => work.set(i, k.table('values').at(1, picks.at(i))));
      k.loop(n, (pass) =>
        k.loop(math`${n} - ${pass} - 1`, (i) => {
          const [a, b] = [k.state(work.at(i)), k.state(work.at(math`${i} + 1`))];
          k.when(math`${a} > ${b}`, () => {
            k.setAll([a, b, swaps], [b, a, math`${swaps} + 1`]);
            work.set(i, a);
            work.set(math`${i} + 1`, b);
          });
        }),
      );
      k.loop(k.index(k.table('values').at(0)), (i) => sorted.set(i, work.at(i)));
      k.output('swaps', swaps);
    });
    const lists = Array.from({ length: 21 }, (_, item) =>
      Array.from({ length: 5 }, (_, i) => (item * i * i + 3 * i) % 7),
    );
    const values = Float64Array.of(5, 0, 10, 20, 30, 40, 50, 60);
    const batch = {
      size: 21,
      inputs: { picks: Float64Array.from(lists.flat()) },
      tables: { values },
      values: { n: 5 },
    };
    const { sorted, swaps } = await run(kernel, batch, { backend });
    expect([...sorted]).toEqual(lists.flatMap((list) => list.toSorted().map((pick) => 10 * pick)));
    const inversions = (list) => list.flatMap((a, i) => list.slice(i).filter((b) => b < a)).length;
    expect([...swaps]).toEqual(lists.map(inversions));
  });

  test('loops far longer than one dispatch', async () => {
    const kernel = defineKernel('long', (k) => {
      const [x, total, n] = [k.input('x'), k.state(0), k.count('n')];
      k.loop(n, (i) => k.set(total, math`${total} + ${i}`));
      const middle = k.let(math`${total} + ${x}`);
      k.loop(n, () => k.set(total, math`${total} + 1`));
      k.output('y', math`${total} + ${middle}`);
    });
    const n = [150_000, 70_001];
    const { y } = await run(
      kernel,
      { size: 4, groupSize: 2, inputs: { x: Float64Array.of(1, 2) }, values: { n } },
      { backend },
    );
    expect([...y]).toEqual(n.flatMap((count) => [count ** 2 + 1, count ** 2 + 2]));
  });
});

test('threads share a batch, and give the same bits as one', async () => {
  const kernel = defineKernel('logistic map', (k) => {
    const [x, kept] = [k.state(k.input('x')), k.scratch(1)];
    k.loop(2000, () => {
      kept.set(0, math`3.9 * ${x}`);
      k.set(x, math`${kept.at(0)} * (1 - ${x})`);
    });
    k.output('y', x);
  });
  const x = linspace(0.1, 0.9, 30_001);
  const expected = x.map((start) => {
    let value = start;
    for (let turn = 0; turn < 2000; turn++) value = 3.9 * value * (1 - value);
    return value;
  });
  for (const threads of [3, 3, 2, 1]) {
    expect(
      maxDifference((await run(kernel, { size: x.length, inputs: { x } }, { backend: 'cpu', threads })).y, expected),
    ).toBe(0);
  }
});

test("a name of the user's cannot reach a kernel", () => {
  expect(() => defineKernel('stray', (k) => k.output('y', variable('x); evil(')))).toThrow(/not in scope/);
});
