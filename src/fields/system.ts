// The discrete equations, as every solver takes them.
import { apply, folder, substitute, type Tree, variable, variablesOf } from '../formula/tree.ts';
import type { ParameterValues } from '../job/parameters.ts';
import { type Box, fieldTable, type Grid, type NodeTable, triple } from './grid.ts';
import type { Datum, FieldProblem } from './problem.ts';
import { cutStencil, maskOf, type Shape } from './shape.ts';
import { buildStencil, type Stencil } from './stencil.ts';
import { tabulate } from './tabulate.ts';

/** For each unknown, stencil(u) = source at its free nodes. The residual is the left side less the right. */
export interface DiscreteSystem {
  readonly grid: Grid;
  readonly names: readonly string[];
  readonly stencils: readonly Stencil[];
  /**
   * Trees in `unknownVariable`s and `tableVariable`s alone. All that does not depend on an unknown has moved into
   * `tables`, parameters too, so that a kernel compiled from them serves any time and any parameter value.
   */
  readonly sources: readonly Tree[];
  /** Each is valid on the free nodes of the unknown whose source names it. */
  readonly tables: readonly NodeTable[];
  /** Where `inside` cuts a shape. The stencils and sources already allow for it. */
  readonly shape?: Shape;
}

/** One array an unknown, with a number for every node. */
export type Fields = readonly Float64Array[];

export interface Pair {
  readonly lower: Fields;
  readonly upper: Fields;
  /** The nodes that they hold, if not all. */
  readonly box?: Box;
}

export const unknownVariable = (index: number): string => `u${index}`;
export const tableVariable = (index: number): string => `c${index}`;

export function discretise(given: FieldProblem): DiscreteSystem {
  const mask = given.inside && maskOf(given, given.inside);
  const problem = { ...given, mask };
  const { grid, equations, parameters } = problem;
  const names = equations.map(({ name }) => name);
  const whole = equations.map((equation) => buildStencil(problem, equation));
  const tables: NodeTable[] = mask ? [fieldTable(grid, mask)] : [];
  const sources = equations.map(({ source: { label, form } }, own) =>
    hoistData(
      form,
      names,
      parameters,
      (branch) => tables.push(tabulate(problem, { label, form: branch }, whole[own].free)) - 1,
    ),
  );
  if (!mask) return { grid, names, stencils: whole, sources, tables };
  const cuts = equations.map((equation, own) => cutStencil(problem, mask, equation, whole[own]));
  return {
    grid,
    names,
    stencils: cuts.map(({ stencil }) => stencil),
    sources: sources.map((source) => apply('select', variable(tableVariable(0)), source, 0)),
    tables,
    shape: { mask, outside: cuts.map(({ outside }) => outside) },
  };
}

/**
 * Moves each largest branch without an unknown into a table, whose index `store` gives. A variable in `kept` stays in
 * the tree under its own name.
 */
export function hoistData(
  form: Datum['form'],
  names: readonly string[],
  parameters: ParameterValues,
  store: (branch: Datum['form']) => number,
  kept: readonly string[] = [],
): Tree {
  const hoist = (branch: Datum['form']): Tree => {
    if (typeof branch === 'object' && branch.kind === 'constant' && Number.isFinite(branch.value)) return branch;
    return variable(tableVariable(store(branch)));
  };
  if (typeof form === 'function') return hoist(form);
  const rewritten = folder<Tree | undefined>((node, args) => {
    if (node.kind === 'variable' && names.includes(node.name))
      return variable(unknownVariable(names.indexOf(node.name)));
    if (node.kind === 'variable' && kept.includes(node.name)) return node;
    if (node.kind !== 'apply' || args.every((arg) => arg === undefined)) return undefined;
    // An exponent stays a number: a whole power is cheaper, and has bounds where the base is negative.
    const data = (at: number): Tree =>
      node.op === 'pow' && at === 1 ? substitute(node.args[at], parameters) : node.args[at];
    return apply(node.op, ...args.map((arg, at) => arg ?? hoist(data(at))));
  })(form);
  return rewritten ?? hoist(form);
}

/** The unknowns that a source names. */
export function unknownsIn({ names }: DiscreteSystem, tree: Tree): number[] {
  const used = variablesOf(tree);
  return names.flatMap((_, index) => (used.has(unknownVariable(index)) ? [index] : []));
}

export function nodesIn({ first, last }: Box): number {
  return triple((axis) => last[axis] - first[axis] + 1).reduce((product, length) => product * length);
}
