// Trees for a source while the unknowns range between a lower and an upper field. Their variables are
// `endVariable`s and the system's tables.
import { derivative } from '../../formula/derivative.ts';
import { type Bounds, boundsOf } from '../../formula/interval.ts';
import { math } from '../../formula/template.ts';
import { substitute, sum, switchesOf, type Tree, variable } from '../../formula/tree.ts';
import { forEachNode, placeOf } from '../grid.ts';
import { type NodeEvaluator, nodeEvaluator } from '../residual.ts';
import { type DiscreteSystem, type Pair, unknownsIn, unknownVariable } from '../system.ts';

export type End = 'lower' | 'upper';
export const ENDS: readonly End[] = ['lower', 'upper'];

export const endVariable = (end: End, index: number): string => `${end}${index}`;

/** How a source moves with another unknown, over a whole pair. */
export type Coupling = 'rising' | 'falling' | 'mixed';

/** Its inputs are the lower fields and then the upper ones. */
export function pairEvaluator(system: DiscreteSystem, trees: readonly Tree[]): NodeEvaluator {
  return nodeEvaluator(
    system,
    trees,
    ENDS.flatMap((end) => system.names.map((_, index) => endVariable(end, index))),
  );
}

export function rangesOf({ names }: DiscreteSystem): Record<string, Bounds> {
  const range = (index: number): Bounds => ({
    lower: variable(endVariable('lower', index)),
    upper: variable(endVariable('upper', index)),
  });
  return Object.fromEntries(names.map((_, index) => [unknownVariable(index), range(index)]));
}

/** Zero where a source is sure to be continuous over the ranges: it has bounds there, and crosses none of its switches. */
export function mayBreak(source: Tree, ranges: Readonly<Record<string, Bounds>>): Tree {
  const { lower, upper } = boundsOf(source, ranges);
  const crossings = switchesOf(source).jumps.map((jump) => {
    const bounds = boundsOf(jump, ranges);
    return math`1 - (${bounds.lower} > 0) - (${bounds.upper} < 0)`;
  });
  return sum([math`1 - (${upper} - ${lower} < ${Number.POSITIVE_INFINITY})`, ...crossings]);
}

/** Bounds on ∂(source of `own`)/∂(unknown `other`). */
export function slopeBounds(system: DiscreteSystem, own: number, other: number): Bounds {
  return boundsOf(derivative(system.sources[own], unknownVariable(other)), rangesOf(system));
}

/** For each source, its coupling to each other unknown that it names. */
export function couplingsOf(system: DiscreteSystem, { lower, upper }: Pair): Map<number, Coupling>[] {
  const { grid } = system;
  const [least, most] = [new Float64Array(grid.nodeCount), new Float64Array(grid.nodeCount)];
  return system.sources.map((source, own) => {
    const others = unknownsIn(system, source).filter((other) => other !== own);
    const { free } = system.stencils[own];
    const classify = (other: number): [number, Coupling] => {
      const slope = slopeBounds(system, own, other);
      pairEvaluator(system, [slope.lower, slope.upper])(free, [...lower, ...upper], [least, most]);
      let [rises, falls] = [true, true];
      forEachNode(free, (i, j, k) => {
        const node = placeOf(grid, i, j, k);
        rises &&= least[node] > -NEGLIGIBLE_SLOPE;
        falls &&= most[node] < NEGLIGIBLE_SLOPE;
      });
      return [other, rises ? 'rising' : falls ? 'falling' : 'mixed'];
    };
    return new Map(others.map(classify));
  });
}

/** Outward rounding moves a slope of exactly zero this far at most. */
const NEGLIGIBLE_SLOPE = 1e-290;

/**
 * The greatest source (at the upper end) or the least (at the lower), rounded outward, with the unknown itself at that
 * end and the others anywhere in the pair. A known coupling puts another unknown at one end, which is tighter.
 */
export function extremeSource(
  system: DiscreteSystem,
  own: number,
  end: End,
  couplings?: ReadonlyMap<number, Coupling>,
): Tree {
  const opposite = end === 'upper' ? 'lower' : 'upper';
  const pinned = { [unknownVariable(own)]: variable(endVariable(end, own)) };
  for (const [other, coupling] of couplings ?? []) {
    if (coupling !== 'mixed')
      pinned[unknownVariable(other)] = variable(endVariable(coupling === 'rising' ? end : opposite, other));
  }
  return boundsOf(substitute(system.sources[own], pinned), rangesOf(system))[end];
}
