// The proof behind an enclosure. If no weight is negative and the sources are continuous, a solution of the discrete
// equations lies between any pair for which, at every free node and with the other unknowns anywhere in the pair,
//
//     stencil(lower) <= source(lower)   and   stencil(upper) >= source(upper).
import { describeNode, forEachNode, placeOf, storedBox, valueAt } from '../grid.ts';
import { applyStencil } from '../residual.ts';
import type { DiscreteSystem, Pair } from '../system.ts';
import { type Coupling, ENDS, extremeSource, mayBreak, pairEvaluator, rangesOf } from './sector.ts';

export interface Enclosure {
  /** True only if the inequalities were checked at every node, in f64, with rounding accounted for. */
  readonly verified: boolean;
  /** The largest gap between the upper and the lower solution. */
  readonly width: number;
  /** Why it is not verified. */
  readonly reason?: string;
}

/** Each of up to eight terms is rounded twice, and then up to seven times in the sum. */
const STENCIL_ROUNDING = 10 * 2 ** -53;

/** Why the stencils have no maximum principle, if they have none. */
export function negativeWeight({ grid, names, stencils }: DiscreteSystem): string | undefined {
  for (const [index, { weights, free }] of stencils.entries()) {
    for (const weight of weights.filter(({ values }) => values.some((value) => value < 0))) {
      let negative: number | undefined;
      forEachNode(storedBox(weight, free), (i, j, k) => {
        if (valueAt(weight, i, j, k) < 0) negative ??= placeOf(grid, i, j, k);
      });
      if (negative === undefined) continue;
      const place = describeNode(grid, negative);
      return `central convection breaks the maximum principle for ${names[index]} at ${place}: it needs |velocity|·h <= 2·diffusion`;
    }
  }
  return undefined;
}

export function describeBreak(name: string): string {
  return `the source of ${name} may jump or be undefined between the bounds, which need it to be continuous`;
}

/** Why the theorem cannot apply to a pair, if it cannot. */
export function failedHypothesis(system: DiscreteSystem, { lower, upper }: Pair): string | undefined {
  const broken = system.sources.findIndex((source, own) => {
    const breaks = new Float64Array(system.grid.nodeCount);
    const tree = mayBreak(source, rangesOf(system));
    pairEvaluator(system, [tree])(system.stencils[own].free, [...lower, ...upper], [breaks]);
    return breaks.some((value) => value !== 0);
  });
  return negativeWeight(system) ?? (broken < 0 ? undefined : describeBreak(system.names[broken]));
}

export interface PairCheck {
  /** What rounding may excuse, relative to the size of the terms. A proof allows nothing, which is the default. */
  readonly slack?: number;
  readonly couplings?: readonly ReadonlyMap<number, Coupling>[];
}

/** The first inequality that a pair fails, with its node, or nothing if all hold. */
export function firstViolation(
  system: DiscreteSystem,
  pair: Pair,
  { slack = 0, couplings }: PairCheck = {},
): string | undefined {
  const { grid } = system;
  const [left, size, source] = [0, 1, 2].map(() => new Float64Array(grid.nodeCount));
  let violation: string | undefined;
  for (const [index, stencil] of system.stencils.entries()) {
    const [name, lower, upper] = [system.names[index], pair.lower[index], pair.upper[index]];
    const fail = (node: number, inequality: string): void => {
      violation ??= `for ${name} at ${describeNode(grid, node)}, ${inequality}`;
    };
    const crossed = lower.findIndex((value, node) => !(value <= upper[node]));
    if (crossed >= 0) fail(crossed, `lower <= upper fails: ${lower[crossed]} > ${upper[crossed]}`);
    for (const [at, { box, values }] of stencil.fixed.entries()) {
      const later = stencil.fixed.slice(at + 1);
      forEachNode(box, (i, j, k) => {
        const [node, given] = [placeOf(grid, i, j, k), valueAt(values, i, j, k)];
        const margin = slack * Math.max(1, Math.abs(given));
        if (violation || (lower[node] <= given + margin && given - margin <= upper[node])) return;
        // The last node of a periodic axis is a copy of the first.
        if ([i, j, k].some((n, axis) => stencil.periodic[axis] && n === grid.shape[axis] - 1)) return;
        // Where two sides meet, the later one holds.
        if (
          later.some((other) => [i, j, k].every((n, axis) => other.box.first[axis] <= n && n <= other.box.last[axis]))
        )
          return;
        fail(node, `lower <= boundary <= upper fails: ${lower[node]}, ${given}, ${upper[node]}`);
      });
    }
    for (const end of violation ? [] : ENDS) {
      const u = pair[end][index];
      applyStencil(grid, stencil, u, left, size);
      const extreme = extremeSource(system, index, end, couplings?.[index]);
      pairEvaluator(system, [extreme])(stencil.free, [...pair.lower, ...pair.upper], [source]);
      const sign = end === 'upper' ? 1 : -1;
      forEachNode(stencil.free, (i, j, k) => {
        const node = placeOf(grid, i, j, k);
        const diagonal = slack && stencil.weights.reduce((total, weight) => total + valueAt(weight, i, j, k), 0);
        const excused = slack * (1 + diagonal * Math.abs(u[node]) + Math.abs(source[node]));
        if (violation || sign * (left[node] - source[node]) >= STENCIL_ROUNDING * size[node] - excused) return;
        fail(
          node,
          `the ${end} solution needs L u ${sign > 0 ? '>=' : '<='} source, but L u = ${left[node]} and source = ${source[node]}`,
        );
      });
    }
  }
  return violation;
}

export function widthOf({ lower, upper }: Pair): number {
  let width = 0;
  for (const [index, low] of lower.entries()) {
    for (let node = 0; node < low.length; node++) width = Math.max(width, upper[index][node] - low[node]);
  }
  return width;
}

export function verifyPair(system: DiscreteSystem, pair: Pair): Enclosure {
  const reason = failedHypothesis(system, pair) ?? firstViolation(system, pair);
  return { verified: reason === undefined, width: widthOf(pair), ...(reason && { reason }) };
}
