import { expect, test } from 'vitest';
import { commandIn } from '../../support/command.ts';

const { run, json } = commandIn(process.cwd());
const bratu = (lambda) => [
  'bvp',
  '--unknowns',
  JSON.stringify({ u: { source: `${lambda}*exp(u)` } }),
  '--probes',
  '[[0.5]]',
];

test('no solution exits with 1, and a solution or an extinction with 0', async () => {
  expect(await run(...bratu(3.6))).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('not a solution'),
    stderr: expect.stringContaining('No solution was found'),
  });
  expect((await json(...bratu(1))).probes[0].values.u).toBeCloseTo(0.1405392144, 8);
  expect((await json('logistic', 'examples/logistic.toml', '--growth', 'cos(x) - 1')).extinct).toBe(true);
});
