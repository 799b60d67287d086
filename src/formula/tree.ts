import { applyOperator, isComparison, type Operator } from './operators.ts';

/** A checked formula. Trees are immutable and may share branches. */
export type Tree =
  | { readonly kind: 'constant'; readonly value: number }
  | { readonly kind: 'variable'; readonly name: string }
  | Application;

export interface Application {
  readonly kind: 'apply';
  readonly op: Operator;
  readonly args: readonly Tree[];
}

/** A tree, or a number that stands for a constant. */
export type Term = Tree | number;

export function constant(value: number): Tree {
  return { kind: 'constant', value };
}

export function variable(name: string): Tree {
  return { kind: 'variable', name };
}

export function toTree(term: Term): Tree {
  return typeof term === 'number' ? constant(term) : term;
}

export function constantValue(tree: Tree): number | undefined {
  return tree.kind === 'constant' ? tree.value : undefined;
}

/** Applies an operator, folding constants and the identities of 0 and 1. Nothing is reassociated. */
export function apply(op: Operator, ...terms: Term[]): Tree {
  const args = terms.map(toTree);
  const values = args.map(constantValue);
  if (values.every((value) => value !== undefined)) return constant(applyOperator(op, values));
  return identity(op, args, values) ?? { kind: 'apply', op, args };
}

function identity(op: Operator, [a, b, c]: Tree[], [x, y]: (number | undefined)[]): Tree | undefined {
  switch (op) {
    case 'add':
      return x === 0 ? b : y === 0 ? a : undefined;
    case 'sub':
      return y === 0 ? a : x === 0 ? apply('neg', b) : undefined;
    case 'mul':
      return x === 0 || y === 1 ? a : y === 0 || x === 1 ? b : undefined;
    case 'div':
      return x === 0 || y === 1 ? a : undefined;
    case 'pow':
      return y === 1 ? a : y === 0 ? constant(1) : undefined;
    case 'neg':
      return a.kind === 'apply' && a.op === 'neg' ? a.args[0] : undefined;
    case 'select':
      if (x !== undefined) return x !== 0 ? b : c;
      return b === c || (y !== undefined && y === constantValue(c)) ? b : undefined;
    default:
      return undefined;
  }
}

export function sum(terms: readonly Term[]): Tree {
  return terms.reduce<Tree>((total, term) => apply('add', total, term), constant(0));
}

/** c[0] + c[1] x + c[2] x² + …, by Horner's rule. */
export function polynomial(x: Term, coefficients: readonly Term[]): Tree {
  return coefficients.reduceRight<Tree>((tail, c) => apply('add', apply('mul', tail, x), c), constant(0));
}

/** Makes a function that folds trees from the leaves up, and visits a shared branch once. */
export function folder<T>(visit: (node: Tree, args: T[]) => T): (tree: Tree) => T {
  const seen = new Map<Tree, T>();
  // An explicit stack: a sum of thousands of terms is as deep as it is long.
  return (root) => {
    const pending = [root];
    while (pending.length > 0) {
      const node = pending[pending.length - 1];
      const args = node.kind === 'apply' ? node.args : [];
      const missing = args.find((arg) => !seen.has(arg));
      if (missing) {
        pending.push(missing);
        continue;
      }
      pending.pop();
      if (!seen.has(node)) {
        const folded = args.map((arg) => seen.get(arg) as T);
        seen.set(node, visit(node, folded));
      }
    }
    return seen.get(root) as T;
  };
}

/** Replaces variables by trees or numbers, and folds what becomes constant. */
export function substitute(tree: Tree, values: Readonly<Record<string, Term>>): Tree {
  return folder<Tree>((node, args) => {
    if (node.kind === 'apply') return apply(node.op, ...args);
    return node.kind === 'variable' && Object.hasOwn(values, node.name) ? toTree(values[node.name]) : node;
  })(tree);
}

export function variablesOf(tree: Tree): Set<string> {
  const names = new Set<string>();
  folder<void>((node) => {
    if (node.kind === 'variable') names.add(node.name);
  })(tree);
  return names;
}

/** The expressions whose change of sign makes the formula jump, or only bend. */
export function switchesOf(tree: Tree): { jumps: Tree[]; kinks: Tree[] } {
  const jumps: Tree[] = [];
  const kinks: Tree[] = [];
  folder<void>((node) => {
    if (node.kind !== 'apply') return;
    const [a, b] = node.args;
    if (isComparison(node.op)) jumps.push(apply('sub', a, b));
    else if (node.op === 'sign') jumps.push(a);
    else if (node.op === 'min' || node.op === 'max') kinks.push(apply('sub', a, b));
    else if (node.op === 'abs') kinks.push(a);
  })(tree);
  return { jumps, kinks };
}
