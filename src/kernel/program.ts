// A kernel is a small program that runs once for each item of a batch: one GPU invocation, or one SIMD lane.
import { OPERATORS } from '../formula/operators.ts';
import type { Tree } from '../formula/tree.ts';

/**
 * `index`: a whole number, the same for all items of a group. `shared`: a real number, likewise.
 * `lane`: a real number of each item's own.
 */
export type VariableKind = 'index' | 'shared' | 'lane';

export type Statement =
  /** All values are computed before any target changes. Inside `when`, a `masked` assignment spares the other items. */
  | { readonly kind: 'assign'; readonly targets: string[]; readonly values: Tree[]; readonly masked: boolean }
  /** Turns a shared real that holds a whole number into an index. */
  | { readonly kind: 'index'; readonly target: string; readonly value: Tree }
  | {
      readonly kind: 'read';
      readonly target: string;
      readonly table: number;
      readonly index: Tree;
      readonly offset?: Tree;
    }
  | { readonly kind: 'load'; readonly target: string; readonly array: number; readonly index: Tree }
  | { readonly kind: 'store'; readonly array: number; readonly index: Tree; readonly value: Tree }
  | { readonly kind: 'loop'; readonly counter: string; readonly count: Tree; readonly body: Statement[] }
  | { readonly kind: 'when'; readonly condition: Tree; readonly body: Statement[] };

/** A value that the batch supplies by `name`, and that the statements know as `variable`. */
export interface Setting {
  readonly name: string;
  readonly variable: string;
}

/** Memory that each item has to itself. */
export interface ItemArray {
  readonly name: string;
  readonly role: 'input' | 'output' | 'scratch';
  /** A formula in the kernel's counts. */
  readonly length: Tree;
}

export interface Kernel {
  readonly label: string;
  readonly counts: readonly Setting[];
  readonly uniforms: readonly Setting[];
  readonly tables: readonly string[];
  readonly arrays: readonly ItemArray[];
  readonly variables: ReadonlyMap<string, VariableKind>;
  readonly body: readonly Statement[];
  /** SIMD vectors that the CPU advances together. More hide latency; fewer fit the registers. */
  readonly vectors: number;
}

/** How each backend spells the arithmetic of indices. */
export interface IndexSyntax<T> {
  constant(value: number): T;
  variable(name: string): T;
  apply(op: 'add' | 'sub' | 'mul' | 'min' | 'max', a: T, b: T): T;
}

export function translateIndex<T>(tree: Tree, syntax: IndexSyntax<T>): T {
  if (tree.kind === 'variable') return syntax.variable(tree.name);
  if (tree.kind === 'constant') {
    if (!Number.isInteger(tree.value)) throw new Error(`An index must be whole, not ${tree.value}.`);
    return syntax.constant(tree.value);
  }
  const { op } = tree;
  const [a, b] = tree.args.map((arg) => translateIndex(arg, syntax));
  if (op === 'neg') return syntax.apply('sub', syntax.constant(0), a);
  if (op === 'add' || op === 'sub' || op === 'mul' || op === 'min' || op === 'max') return syntax.apply(op, a, b);
  throw new Error(`An index may use + - * min and max, not ${op}.`);
}

/** The value of an index, or NaN if it names a variable that has none. */
export function indexValue(tree: Tree, values: Readonly<Record<string, number>>): number {
  return translateIndex<number>(tree, {
    constant: (value) => value,
    variable: (name) => values[name] ?? Number.NaN,
    apply: (op, a, b) => OPERATORS[op](a, b),
  });
}
