// The sources and their derivatives, ready to be evaluated along a mesh.
import QuickLRU from 'quick-lru';
import { derivative } from '../../formula/derivative.ts';
import { type ColumnEvaluator, columnEvaluator } from '../../formula/evaluate.ts';
import { type Bounds, boundsOf } from '../../formula/interval.ts';
import { toTape } from '../../formula/tape.ts';
import { constantValue, folder, switchesOf, type Tree, variable, variablesOf } from '../../formula/tree.ts';
import { ENDS, endVariable } from '../enclosure/sector.ts';
import { tableVariable, unknownVariable } from '../system.ts';

/** ∂(source of `own`)/∂(unknown `other`). */
export interface Link {
  readonly own: number;
  readonly other: number;
  readonly tree: Tree;
}

/** Expressions whose signs matter. */
export interface Watched {
  readonly count: number;
  readonly values: ColumnEvaluator;
}

/** Each evaluator takes the unknowns and then the tables. */
export class Reaction {
  /** Every source is linked to its own unknown, and these links come first, in order. */
  readonly links: readonly Link[];
  /** The first source that may jump as an unknown changes, or -1. */
  readonly jumping: number;
  /** Whether the sources have no root, logarithm or fractional power, and so no edge to their domain. */
  readonly isEntire: boolean;
  /** Gives the sources, and then the links. */
  readonly values: ColumnEvaluator;
  /** The denominators that name an unknown. No solution takes one through zero. */
  readonly poles: Watched;
  /** The expressions in the unknowns whose change of sign makes a source jump. */
  readonly switches: Watched;
  private readonly unknowns: readonly string[];
  private readonly tables: readonly string[];
  private bounded: { values: ColumnEvaluator; links: ColumnEvaluator } | undefined;

  constructor(
    readonly sources: readonly Tree[],
    tableCount: number,
  ) {
    const unknowns = sources.map((_, index) => unknownVariable(index));
    const namesUnknown = (tree: Tree): boolean => [...variablesOf(tree)].some((name) => unknowns.includes(name));
    this.unknowns = unknowns;
    this.tables = Array.from({ length: tableCount }, (_, index) => tableVariable(index));
    this.links = linksOf(sources);
    this.isEntire = !sources.some(folder<boolean>((node, args) => args.includes(true) || hasEdge(node)));
    const watch = (trees: readonly Tree[]): Watched => {
      const watched = trees.filter(namesUnknown);
      return { count: watched.length, values: columnEvaluator(watched, [...unknowns, ...this.tables]) };
    };
    this.poles = watch(denominatorsOf(sources));
    this.switches = watch(sources.flatMap((source) => switchesOf(source).jumps));
    this.jumping = sources.findIndex((source) => switchesOf(source).jumps.some(namesUnknown));
    this.values = columnEvaluator([...sources, ...this.links.map(({ tree }) => tree)], [...unknowns, ...this.tables]);
  }

  /**
   * Each gives a lower and an upper bound for one tree after another, rounded outward. `values` is for the sources at
   * a point. `links` takes all the lower fields and then all the upper ones.
   */
  get bounds(): { values: ColumnEvaluator; links: ColumnEvaluator } {
    if (this.bounded) return this.bounded;
    const { unknowns, tables, sources, links } = this;
    const [lower, upper] = ENDS.map((end) => unknowns.map((_, index) => endVariable(end, index)));
    const ranges = Object.fromEntries(
      unknowns.map((name, index) => [name, { lower: variable(lower[index]), upper: variable(upper[index]) }]),
    );
    const both = (bounds: Bounds): Tree[] => [bounds.lower, bounds.upper];
    this.bounded = {
      values: columnEvaluator(
        sources.flatMap((source) => both(boundsOf(source))),
        [...unknowns, ...tables],
      ),
      links: columnEvaluator(
        links.flatMap(({ tree }) => both(boundsOf(tree, ranges))),
        [...lower, ...upper, ...tables],
      ),
    };
    return this.bounded;
  }
}

function hasEdge(node: Tree): boolean {
  if (node.kind !== 'apply') return false;
  return (
    node.op === 'sqrt' || node.op === 'log' || (node.op === 'pow' && !Number.isInteger(constantValue(node.args[1])))
  );
}

function denominatorsOf(sources: readonly Tree[]): Tree[] {
  const found: Tree[] = [];
  const baseOf = (tree: Tree): Tree => (tree.kind === 'apply' && tree.op === 'pow' ? baseOf(tree.args[0]) : tree);
  const visit = folder<void>((node) => {
    if (node.kind !== 'apply') return;
    if (node.op === 'div') found.push(baseOf(node.args[1]));
    if (node.op === 'pow' && (constantValue(node.args[1]) ?? 0) < 0) found.push(baseOf(node));
  });
  sources.forEach(visit);
  return found;
}

export function linksOf(sources: readonly Tree[]): Link[] {
  const link = (own: number, other: number): Link => ({
    own,
    other,
    tree: derivative(sources[own], unknownVariable(other)),
  });
  const crossed = sources.flatMap((source, own) => {
    const used = variablesOf(source);
    return sources.flatMap((_, other) => (other !== own && used.has(unknownVariable(other)) ? [link(own, other)] : []));
  });
  return [...sources.map((_, own) => link(own, own)), ...crossed];
}

const prepared = new QuickLRU<string, Reaction>({ maxSize: 16 });

/** A small problem takes less time to solve than its bounds take to prepare, so the latest few are kept. */
export function reactionOf(sources: readonly Tree[], tableCount: number): Reaction {
  const key = JSON.stringify([toTape(sources), tableCount]);
  const reaction = prepared.get(key) ?? new Reaction(sources, tableCount);
  prepared.set(key, reaction);
  return reaction;
}
