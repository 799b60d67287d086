// What the solver needs to know of a system before it chooses a hierarchy.
import { derivative } from '../../formula/derivative.ts';
import { constantValue, switchesOf, type Tree } from '../../formula/tree.ts';
import { type Box, forEachRow, type Grid, type NodeTable, placeOf, slice, storedBox } from '../grid.ts';
import { isZero } from '../resident.ts';
import type { Stencil } from '../stencil.ts';
import { type DiscreteSystem, unknownsIn, unknownVariable } from '../system.ts';
import type { EndKind } from './uniform-hierarchy.ts';

export interface StencilSurvey {
  readonly ends: readonly EndKind[];
  /** The mean weight along each axis. */
  readonly strengths: readonly number[];
  /** Whether the diffusion is constant, with no convection and no absorption. */
  readonly isUniform: boolean;
  /** The largest weight over the least. */
  readonly contrast: number;
  /** About 1/diagonal: it brings the equation into the range of f32. */
  readonly scale: number;
  /** No row's entries add up to more in size. */
  readonly norm: number;
  /** Roughly the slowest rate of decay by diffusion. */
  readonly rate: number;
}

export interface Survey {
  readonly stencils: readonly StencilSurvey[];
  /** ∂(source of the row)/∂(unknown of the column), where it is not always zero. */
  readonly slopes: readonly (readonly (Tree | undefined)[])[];
  readonly isLinear: boolean;
  /** The unknowns to which any constant may be added. */
  readonly floating: readonly number[];
  /** The unknowns that are smoothed together. */
  readonly groups: readonly (readonly number[])[];
}

/** A smoother inverts a matrix of this size at each node. */
const LARGEST_GROUP = 8;

export function survey(system: DiscreteSystem): Survey {
  const named = system.sources.map((source) => unknownsIn(system, source));
  const slopes = system.sources.map((source) =>
    system.names.map((_, other) => {
      const slope = derivative(source, unknownVariable(other));
      return constantValue(slope) === 0 ? undefined : slope;
    }),
  );
  const isFloating = ({ fixed, absorption }: Stencil, own: number): boolean =>
    fixed.length === 0 && isZero(absorption) && (named[own].length === 0 || !named.flat().includes(own));
  return {
    stencils: system.stencils.map((stencil) => surveyStencil(system.grid, stencil)),
    slopes,
    isLinear: isLinear(system),
    floating: system.stencils.flatMap((stencil, own) => (isFloating(stencil, own) ? [own] : [])),
    groups: groupsOf(system, named),
  };
}

export function isLinear(system: DiscreteSystem): boolean {
  const hasConstantSlope = (source: Tree, own: number): boolean =>
    unknownsIn(system, derivative(source, unknownVariable(own))).length === 0;
  // `u + (u > 1)` has a constant slope too.
  return system.sources.every(
    (source) =>
      switchesOf(source).jumps.length === 0 && unknownsIn(system, source).every((own) => hasConstantSlope(source, own)),
  );
}

function groupsOf({ stencils }: DiscreteSystem, named: readonly (readonly number[])[]): number[][] {
  const groupOf = stencils.map((_, own) => [own]);
  for (const [own, others] of named.entries()) {
    for (const other of others) {
      const merged = [...new Set([...groupOf[own], ...groupOf[other]])].sort((a, b) => a - b);
      if (merged.length > LARGEST_GROUP || String(stencils[own].periodic) !== String(stencils[other].periodic))
        continue;
      for (const member of merged) groupOf[member] = merged;
    }
  }
  return [...new Set(groupOf)];
}

function surveyStencil(grid: Grid, { free, periodic, weights, absorption }: Stencil): StencilSurvey {
  const ends = grid.axes.flatMap(({ cells }, axis) =>
    [free.first[axis] === 0, free.last[axis] === cells].map(
      (isFree): EndKind => (periodic[axis] ? 'periodic' : isFree ? 'closed' : 'fixed'),
    ),
  );
  const spreads = grid.axes.map(({ cells }, axis) => {
    const [first, last] = [slice(free, axis, periodic[axis] ? 0 : 1).first, slice(free, axis, cells - 1).last];
    const [below, above] = [0, 1].map((end) => spreadOf(weights[2 * axis + end], { first, last }));
    const [least, most] = [Math.min(below.least, above.least), Math.max(below.most, above.most)];
    // Convection at a closed end shows in that end's weight alone.
    const closed = [0, 1].filter((end) => ends[2 * axis + end] === 'closed');
    const atEnds = closed.map((end) => spreadOf(weights[2 * axis + 1 - end], slice(free, axis, end * cells)));
    const isUniform = least === most && atEnds.every((spread) => spread.least === 2 * most && spread.most === 2 * most);
    return { least, most, isUniform, mean: (below.mean + above.mean) / 2 };
  });
  const diagonal = 2 * spreads.reduce((total, { mean }) => total + mean, 0);
  return {
    ends,
    strengths: spreads.map(({ mean }) => mean),
    isUniform: isZero(absorption) && spreads.every(({ isUniform }) => isUniform),
    contrast: Math.max(...spreads.map(({ most }) => most)) / Math.min(...spreads.map(({ least }) => least)),
    scale: 1 / diagonal,
    norm:
      4 * spreads.reduce((total, { most }) => total + most, 0) +
      (isZero(absorption) ? 0 : spreadOf(absorption, free).most),
    rate: Math.min(...spreads.map(({ least }, axis) => least * (Math.PI / grid.axes[axis].cells) ** 2)),
  };
}

/** Of the magnitudes that are not zero. A table with none counts as 1. */
function spreadOf(table: NodeTable, box: Box): { least: number; most: number; mean: number } {
  const stored = storedBox(table, box);
  const range = Float64Array.of(Number.POSITIVE_INFINITY, 0, 0, 0);
  forEachRow(stored, (j, k) => {
    const [from, to] = [stored.first[0], stored.last[0]].map((i) => placeOf(table, i, j, k));
    for (let place = from; place <= to; place++) {
      const size = Math.abs(table.values[place]);
      if (size === 0) continue;
      if (size < range[0]) range[0] = size;
      if (size > range[1]) range[1] = size;
      range[2] += size;
      range[3]++;
    }
  });
  const [least, most, total, count] = range;
  return count === 0 ? { least: 1, most: 1, mean: 1 } : { least, most, mean: total / count };
}
