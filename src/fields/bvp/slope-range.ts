// The range of the sources' slopes between a lower and an upper field.
import { derivative } from '../../formula/derivative.ts';
import { columnEvaluator } from '../../formula/evaluate.ts';
import { boundsOf } from '../../formula/interval.ts';
import { math } from '../../formula/template.ts';
import { substitute, switchesOf, variable } from '../../formula/tree.ts';
import { type Fields, type Pair, tableVariable, unknownVariable } from '../system.ts';
import { emptyFields, type LineSystem } from './line-system.ts';

/** The gap is cut into this many pieces in turn, until the slope is monotone on each. */
const PIECES = [1, 8, 64];

/** The least and the greatest of each link, by interval arithmetic. */
export function slopeRanges(system: LineSystem, { lower, upper }: Pair): Fields {
  const { links, bounds } = system.problem.reaction;
  const ranges = emptyFields(system, 2 * links.length);
  bounds.links([...lower, ...upper, ...system.tables], ranges);
  return ranges;
}

/**
 * For one unknown, a function that gives the least slope. Interval arithmetic alone can be far too low, which slows the
 * iteration. Where the curvature keeps its sign, the least slope is at an end; elsewhere the interval bound stands.
 */
export function leastSlopes(system: LineSystem): (pair: Pair) => Float64Array {
  const [name, { tree: slope }] = [unknownVariable(0), system.problem.reaction.links[0]];
  const range = { [name]: { lower: variable('low'), upper: variable('high') } };
  const curvature = boundsOf(derivative(slope, name), range);
  const [atLow, atHigh] = ['low', 'high'].map((end) => substitute(slope, { [name]: variable(end) }));
  // Across a corner the slope jumps, and the curvature says nothing.
  const hasCorner = switchesOf(system.problem.reaction.sources[0]).kinks.length > 0;
  const isMonotone = math`${Number(!hasCorner)} * max(${curvature.lower} >= 0, ${curvature.upper} <= 0)`;
  const evaluate = columnEvaluator(
    [math`${isMonotone} ? min(${atLow}, ${atHigh}) : ${boundsOf(slope, range).lower}`, isMonotone],
    ['low', 'high', ...system.tables.map((_, index) => tableVariable(index))],
  );
  return ({ lower: [lower], upper: [upper] }) => {
    const [least, found, flags] = emptyFields(system, 3);
    const between = (share: number): Float64Array => lower.map((value, at) => value + share * (upper[at] - value));
    for (const pieces of PIECES) {
      let isExact = true;
      least.fill(Number.POSITIVE_INFINITY);
      for (let piece = 0; piece < pieces; piece++) {
        evaluate([between(piece / pieces), between((piece + 1) / pieces), ...system.tables], [found, flags]);
        for (let at = 0; at < least.length; at++) least[at] = Math.min(least[at], found[at]);
        isExact &&= !flags.includes(0);
      }
      if (isExact) break;
    }
    return least;
  };
}
