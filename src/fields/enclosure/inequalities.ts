// The inequalities of verify.ts, for the pair state + correction ± c·spread. The sum is never rounded into an array, so
// the rounding of the stored state, which the stencil magnifies by 1/h², does not limit the width.
import { derivative } from '../../formula/derivative.ts';
import { type Bounds, boundsOf } from '../../formula/interval.ts';
import { math } from '../../formula/template.ts';
import { apply, constantValue, sum, type Tree, variable } from '../../formula/tree.ts';
import { argument } from '../machine/machine.ts';
import type { Vector } from '../multigrid/lattice.ts';
import type { Region, ResidentSystem } from '../resident.ts';
import { unknownsIn, unknownVariable } from '../system.ts';
import { type End, mayBreak } from './sector.ts';

/** The factor c is argument 0 of a pass. */
export interface Candidate {
  readonly state: Vector;
  readonly correction?: Vector;
  readonly spread?: Vector;
}

export interface Inequalities {
  /** By how much the worse of the two inequalities may fail. Both hold where it is not positive. */
  readonly shortfall: Tree;
  /** Zero where the source is continuous between the bounds. */
  readonly breaks: Tree;
}

/** Each term is rounded three times at most, and then up to twelve times in the sums. */
const STENCIL_ROUNDING = 16 * 2 ** -53;
/** Three roundings in the sum of the parts, and one in moving it outward. */
const SUM_ROUNDING = 5 * 2 ** -53;
const UNDERFLOW = 1e-300;

/** Where the two ends of an unknown's interval may lie, once they are rounded. */
export function endsOf(
  { state, correction, spread }: Candidate,
  own: number,
  at: Region['at'],
): Record<End, Bounds> & { centre: Tree } {
  const [value, shift] = [at(state[own]), correction ? at(correction[own]) : 0];
  const radius = spread ? math`${argument(0)} * ${at(spread[own])}` : 0;
  const doubt = math`${SUM_ROUNDING} * (abs(${value}) + abs(${shift}) + abs(${radius}))`;
  const around = (end: Tree): Bounds => ({ lower: math`${end} - ${doubt}`, upper: math`${end} + ${doubt}` });
  const centre = apply('add', value, shift);
  return { centre, lower: around(math`${centre} - ${radius}`), upper: around(math`${centre} + ${radius}`) };
}

export function inequalitiesOf(resident: ResidentSystem, region: Region, candidate: Candidate): Inequalities {
  const { system } = resident;
  const { own, at } = region;
  const source = resident.tie(region, system.sources[own], {});
  const ends = system.names.map((_, index) => endsOf(candidate, index, at));
  const ranges = Object.fromEntries(
    ends.map(({ lower, upper }, index) => [unknownVariable(index), { lower: lower.lower, upper: upper.upper }]),
  );
  const others = unknownsIn(system, source).filter((other) => other !== own);
  const centres = others.map((other): [string, Tree] => [unknownVariable(other), ends[other].centre]);
  const [least, most] = (['lower', 'upper'] as const).map((end) =>
    extremeOver(source, { ...ranges, [unknownVariable(own)]: ends[own][end] }, centres, end),
  );

  const parts = [candidate.state, candidate.correction, candidate.spread].map((vector) =>
    vector ? resident.flows(region, vector[own]) : [],
  );
  const sizes = parts.map((terms) => sum(terms.map((term) => apply('abs', term))));
  const inflow = resident.inflow(region);
  const middle = math`${sum(parts[0])} - ${inflow} + ${sum(parts[1])}`;
  const gain = math`${argument(0)} * ${sum(parts[2])}`;
  const size = math`${sizes[0]} + abs(${inflow}) + ${sizes[1]} + ${argument(0)} * ${sizes[2]}`;
  const doubt = math`${STENCIL_ROUNDING} * ${size} + ${UNDERFLOW}`;
  // The sign of a difference is exact.
  return {
    shortfall: math`max(${most} - (${middle} + ${gain} - ${doubt}), (${middle} - ${gain} + ${doubt}) - ${least})`,
    breaks: mayBreak(source, ranges),
  };
}

/**
 * The greatest or least source over the ranges: the tighter of plain interval arithmetic and the mean value form about
 * the other unknowns' centres. The latter does not suffer where an unknown is named twice.
 */
function extremeOver(
  source: Tree,
  ranges: Readonly<Record<string, Bounds>>,
  centres: readonly (readonly [string, Tree])[],
  end: End,
): Tree {
  const plain = endOver(source, ranges, end);
  if (centres.length === 0) return plain;
  const pinned = Object.fromEntries(centres.map(([name, centre]) => [name, { lower: centre, upper: centre }]));
  const slopes = centres.map(
    ([name]) => math`${derivative(source, name)} * (${variable(name)} - ${variable(`centre of ${name}`)})`,
  );
  const expansion = boundsOf(sum([variable('value'), ...slopes]), {
    ...ranges,
    ...Object.fromEntries(centres.map(([name]) => [`centre of ${name}`, pinned[name]])),
    value: boundsOf(source, { ...ranges, ...pinned }),
  })[end];
  const isTighter = end === 'upper' ? math`${expansion} < ${plain}` : math`${expansion} > ${plain}`;
  return math`${isTighter} ? ${expansion} : ${plain}`;
}

/** One end of `boundsOf`. A leading number has a known sign, so only one end of what it multiplies is computed. */
function endOver(tree: Tree, ranges: Readonly<Record<string, Bounds>>, end: End): Tree {
  const factor = tree.kind === 'apply' && tree.op === 'mul' ? constantValue(tree.args[0]) : undefined;
  if (tree.kind !== 'apply' || !factor) return boundsOf(tree, ranges)[end];
  const opposite = end === 'upper' ? 'lower' : 'upper';
  const rest = endOver(tree.args[1], ranges, factor > 0 ? end : opposite);
  return boundsOf(math`${factor} * ${variable('rest')}`, { rest: { lower: rest, upper: rest } })[end];
}
