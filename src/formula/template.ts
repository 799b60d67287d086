import type { Operator } from './operators.ts';
import { FUNCTIONS, parseFormula } from './parse.ts';
import { substitute, type Term, type Tree } from './tree.ts';

const KERNEL_FUNCTIONS = new Map<string, Operator>([
  ...FUNCTIONS,
  ['floor', 'floor'],
  ['twoTo', 'twoTo'],
  ['exponent', 'exponent'],
]);

const parsed = new WeakMap<TemplateStringsArray, Tree>();

/**
 * Builds a tree in formula syntax, with trees and numbers in the gaps.
 * It knows `floor`, `twoTo` and `exponent` besides the users' functions.
 *
 * @example
 * const next = math`2 * ${y} - ${previous} + ${h}^2 * ${force}`;
 */
export function math(pieces: TemplateStringsArray, ...terms: Term[]): Tree {
  const names = terms.map((_, index) => `_${index}`);
  let pattern = parsed.get(pieces);
  if (!pattern) {
    const text = pieces.map((piece, index) => `${piece} ${names[index] ?? ''} `).join('');
    pattern = parseFormula(text, names, 'math', KERNEL_FUNCTIONS);
    parsed.set(pieces, pattern);
  }
  return substitute(pattern, Object.fromEntries(names.map((name, index) => [name, terms[index]])));
}
