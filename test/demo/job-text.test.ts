import fc from 'fast-check';
import { expect, test } from 'vitest';
import { boxText, boxValue, editText, readJob, valueAt } from '../../demo/src/job/edit.ts';
import { editOf, groupsOf } from '../../demo/src/job/fields.ts';
import { fromFragment, toFragment } from '../../demo/src/job/link.ts';
import { PRESETS } from '../../demo/src/job/presets.ts';

test('an edit changes one value, and keeps the comments', () => {
  const text = '# a = 1 here\nparameters = { aa = 1, a = 1 }  # two\n[u]\nsource = """\n  1\n  + 2"""\n';
  expect(editText(text, ['parameters', 'a'], 2.5)).toBe(text.replace('a = 1 }', 'a = 2.5 }'));
  expect(editText(text, ['u', 'source'], 'x"')).toBe(text.replace(/""".*"""/s, '"x\\""'));
  expect(editText(text, ['parameters', 'b'], 1)).toBe(text.replace('a = 1 }', 'a = 1, b = 1 }'));
});

test.each(PRESETS)('every box of $name can be edited', ({ text }) => {
  const job = readJob(text);
  for (const { path } of groupsOf(job).flatMap(({ fields }) => fields)) {
    const edited = editText(text, ...editOf(job, path, 'sin(#'));
    expect(valueAt(readJob(edited), path)).toBe('sin(#');
    expect(edited.split('\n')[0]).toBe(text.split('\n')[0]);
  }
});

test('whatever is typed in a box leaves a job file that holds it', () => {
  const typed = fc.oneof(fc.string(), fc.string({ unit: 'grapheme' }), fc.double().map(boxText), fc.json());
  const holds = (words) => {
    const value = boxValue(words);
    expect(boxText(readJob(editText('a = 1\nb = 2\n', ['a'], value)).a)).toBe(boxText(value));
  };
  fc.assert(fc.property(typed, holds), { seed: 1, numRuns: 500 });
});

test('editing one side spells out the others', () => {
  const job = { domain: { x: [0, 1], y: [0, 1] }, unknowns: { u: { boundary: 3 } } };
  const [, boundary] = editOf(job, ['unknowns', 'u', 'boundary', 'top'], 'x');
  expect(boundary).toEqual({ left: 3, right: 3, bottom: 3, top: 'x' });
});

const STATE = { command: 'bound', text: '# δ\npotential = "-5*exp(-r)"', backend: 'cpu', view: { zoom: [1, 2] } };

test('a link holds the state, and one of format 1 still opens', () => {
  expect(fromFragment(toFragment(STATE))).toEqual(STATE);
  expect(
    fromFragment(
      '#v=1&s=q1ZKzs_NTcxLUbJSSsovBdI6SiWpFSVArrLCuS0xeQX5Jal5JZmJOQq2CjFKuqZaqRUFGrpFmjFKQJVJicnZqWC9yQWlQH5ZZmq5klW1UlV-fq6SVbShjlFsbS0A',
    ),
  ).toEqual(STATE);
});

test('a link that cannot be read says why', () => {
  const link = toFragment(STATE);
  expect(() => fromFragment(link.slice(0, -20))).toThrow(/damaged/);
  expect(() => fromFragment(toFragment({ ...STATE, command: 'other' }))).toThrow(/damaged/);
  expect(() => fromFragment(link.replace('v=1', 'v=2'))).toThrow(/later release/);
  expect(() => fromFragment('#example=none')).toThrow(/no example "none"/);
});
