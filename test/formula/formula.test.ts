import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { InputError } from '../../src/errors.ts';
import { derivative } from '../../src/formula/derivative.ts';
import { columnEvaluator, evaluate } from '../../src/formula/evaluate.ts';
import { boundsOf } from '../../src/formula/interval.ts';
import { parseFormula } from '../../src/formula/parse.ts';
import { constant } from '../../src/formula/tree.ts';

const at = (text, x = 3) => evaluate(parseFormula(text, ['x', 'a']), { x, a: 2 });

describe('reading', () => {
  test.each([
    ['-x^2', -9],
    ['a*x^2', 18],
    ['2^-x', 0.125],
    ['2^x^a', 512],
    ['2^-x*4', 0.5],
    ['x/a/a', 0.75],
    ['1 - x - a', -4],
    ['x**2 − 1', 8],
    ['x² × a', 18],
    ['ln(exp(x))', 3],
    ['cos(π)', -1],
    ['1.d-1*x + .5E1', 5.3],
    ['x < 1 ? 10 : x < 4 ? 20 : 30', 20],
    ['1 < x < 2', 0],
    ['1 < x <= 3', 1],
    ['max(1, x, a)', 3],
  ])('%s is %d', (text, expected) => expect(at(text)).toBeCloseTo(expected, 14));

  test.each([
    ['1 + exq(x)', /column 5: unknown function "exq". Did you mean "exp"\?/],
    ['2*xx', /column 3: unknown name "xx". Did you mean "x"\?/],
    ['2 x', /column 3: .*A product needs "\*"/],
    ['(x + 1', /column 7: expected "\)", found the end/],
    ['x; a', /column 2: ";" has no meaning/],
    ['constructor', /unknown name/],
    ['sin(x, a)', /takes one argument/],
    ['', /column 1: expected a number/],
    [`${'('.repeat(5000)}x`, /nested more than 200 deep/],
    ['x+'.repeat(20_000), /the limit is 20000/],
  ])('refuses case %#', (text, message) => expect(() => at(text)).toThrow(message));

  test('a sum of thousands of terms does not overflow the stack', () => {
    expect(evaluate(derivative(parseFormula(Array(9000).fill('x').join('+'), ['x']), 'x'))).toBe(9000);
  });

  test('random text gives a value or an InputError', () => {
    const pieces = fc.constantFrom(...'x a 1 2.5 e ( ) + - * / ^ ** ? : < <= , sin max pi π . "'.split(' '), ' ');
    const text = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: pieces }));
    const reads = (input) => {
      try {
        return typeof at(input) === 'number';
      } catch (error) {
        return error instanceof InputError;
      }
    };
    fc.assert(fc.property(text, reads), { seed: 1, numRuns: 3000 });
  });
});

const FORMULAS = [
  'x^3 - 2*x',
  'exp(-x^2)/(1 + x^2)',
  'sqrt(1 + x^2)*log(2 + sin(3*x))',
  'tan(x/4) + atan(2*x)*cos(x)',
  'sinh(x)*tanh(x) - cosh(x/2)',
  '(2 + cos(x))^x',
  'abs(x)^1.5 + min(x, x^2) - max(1, x)',
  'x < 0.3 ? x^-2 : sign(x - 1)*x',
];

describe.each(FORMULAS)('%s', (text) => {
  const tree = parseFormula(text, ['x']);

  test('its derivative matches a central difference', () => {
    for (const x of [-2.1, -0.7, 0.6, 1.9]) {
      expect(evaluate(derivative(tree, 'x'), { x })).toBeCloseTo((at(text, x + 1e-5) - at(text, x - 1e-5)) / 2e-5, 6);
    }
  });

  test('its bounds hold every value in the range, and close in on a point', () => {
    const holds = (a, b, share) => {
      const [from, to] = [Math.min(a, b), Math.max(a, b)];
      const { lower, upper } = boundsOf(tree, { x: { lower: constant(from), upper: constant(to) } });
      const value = evaluate(tree, { x: Math.min(to, from + share * (to - from)) });
      return !(value < evaluate(lower) || value > evaluate(upper));
    };
    const end = fc.integer({ min: -5000, max: 5000 }).map((n) => n / 1000);
    fc.assert(fc.property(end, end, fc.double({ min: 0, max: 1, noNaN: true }), holds), { seed: 2, numRuns: 200 });
    const { lower, upper } = boundsOf(tree);
    const width = evaluate(upper, { x: 0.7 }) - evaluate(lower, { x: 0.7 });
    expect(width).toBeGreaterThan(0);
    expect(width).toBeLessThan(1e-13);
  });
});

test('bounds are rounded outward, and a pole in the range leaves none', () => {
  const { lower, upper } = boundsOf(parseFormula('x + 1e-30', ['x']));
  expect(evaluate(lower, { x: 1 })).toBeLessThanOrEqual(1);
  expect(evaluate(upper, { x: 1 })).toBeGreaterThan(1);
  const across = boundsOf(parseFormula('1/x', ['x']), { x: { lower: constant(-1), upper: constant(1) } });
  expect(evaluate(across.upper)).toBeNaN();
});

test('evaluation by columns crosses its blocks', () => {
  const x = Float64Array.from({ length: 1000 }, (_, i) => i / 100);
  const output = new Float64Array(1000);
  columnEvaluator([parseFormula('a*sin(x) + x^2', ['x', 'a'])], ['x', 'a'])([x, 2], [output]);
  expect(output).toEqual(x.map((value) => 2 * Math.sin(value) + value * value));
});
