import { expect, test } from 'vitest';
import * as z from 'zod';
import { flagValue } from '../../src/cli/flag-values.ts';

test.each([
  ['-2/r', '-2/r'],
  ['max(r,1)', 'max(r,1)'],
  ['r == 1 ? 2 : 3', 'r == 1 ? 2 : 3'],
  ['2020-01-01', '2020-01-01'],
  ['1e-8', 1e-8],
  ['false', false],
  ['-1 2', [-1, 2]],
  ['1 -2', '1 -2'],
  ['1,1000', [1, 1000]],
  ['[1, 1000,]', [1, 1000]],
  ['-inf,inf', ['-inf', 'inf']],
  ['[0, max(pi/2, 1)]', [0, 'max(pi/2, 1)']],
  [
    '0,1;2,3',
    [
      [0, 1],
      [2, 3],
    ],
  ],
  [
    '[["-r", "a,b"], [1, \'r\']]',
    [
      ['-r', 'a,b'],
      [1, 'r'],
    ],
  ],
  ['{"from": 1, "to": 2, "count": 3}', { from: 1, to: 2, count: 3 }],
  [
    '{ u.source = "x < 1 ? 0 : u", u.boundary = { neumann = 0 } }',
    { u: { source: 'x < 1 ? 0 : u', boundary: { neumann: 0 } } },
  ],
  ['from=1,to=2', { from: 1, to: 2 }],
  ['package.json', { file: 'package.json' }],
])('%s', (text, value) => {
  expect(flagValue(text)).toEqual(value);
});

test('a value is wrapped only where the field needs a list', () => {
  expect(flagValue('3', z.array(z.number()))).toEqual([3]);
  expect(flagValue('1,2', z.array(z.array(z.number())))).toEqual([[1, 2]]);
  expect(flagValue('3', z.union([z.number(), z.array(z.number())]))).toBe(3);
});
