import { InputError } from '../errors.ts';
import {
  type Box,
  constantTable,
  describeNode,
  emptyTable,
  forEachNode,
  type Grid,
  type NodeTable,
  placeOf,
  slice,
  storedBox,
  triple,
  valueAt,
  wholeBox,
} from './grid.ts';
import type { Equation, FieldProblem } from './problem.ts';
import { isOutside, tabulate } from './tabulate.ts';

/**
 * The linear part of one unknown's equation. At a free node p it is
 *
 *     Σ weight·(u(p) - u(neighbour)) + absorption·u(p) - inflow.
 *
 * The differences keep the digits that the expanded form would lose. Absorption and inflow come from the sides.
 */
export interface Stencil {
  /** The nodes that have an equation: all but the Dirichlet sides, and the last node of a periodic axis. */
  readonly free: Box;
  readonly periodic: readonly boolean[];
  /** Two for each axis: to the neighbour below, then above. A weight that would leave the grid is zero. */
  readonly weights: readonly NodeTable[];
  readonly absorption: NodeTable;
  readonly inflow: NodeTable;
  /** The nodes that are given their values. */
  readonly fixed: readonly { readonly box: Box; readonly values: NodeTable }[];
}

export function buildStencil(problem: FieldProblem, equation: Equation): Stencil {
  const { grid } = problem;
  const { sides } = equation;
  const free: Box = {
    first: triple((axis) => Number(sides.at(2 * axis)?.kind === 'dirichlet')),
    last: triple(
      (axis) => grid.shape[axis] - (axis < grid.axes.length && sides[2 * axis + 1].kind !== 'robin' ? 2 : 1),
    ),
  };
  const fixed = sides.flatMap((side, at) => {
    const box = faceOf(grid, wholeBox(grid), at);
    return side.kind === 'dirichlet' ? [{ box, values: tabulate(problem, side.value, box) }] : [];
  });
  const axes = grid.axes.map((_, axis) => axisWeights(problem, equation, free, axis));
  return {
    free,
    periodic: grid.axes.map((_, axis) => sides[2 * axis].kind === 'periodic'),
    weights: axes.flatMap(({ weights }) => weights),
    ...robinTerms(problem, equation, free, axes),
    fixed,
  };
}

function faceOf({ shape }: Grid, box: Box, side: number): Box {
  return slice(box, side >> 1, side % 2 === 0 ? 0 : shape[side >> 1] - 1);
}

interface AxisWeights {
  readonly weights: readonly [NodeTable, NodeTable];
  /** The part of the weight to one neighbour (0 below, 1 above) that convection gives. */
  convective(end: number, i: number, j: number, k: number): number;
}

/**
 * On a Robin side the ghost node mirrors the inner one, and so does its diffusion, which is therefore never needed
 * outside the domain. The ghost's weight moves to the inner neighbour.
 */
function axisWeights(problem: FieldProblem, equation: Equation, free: Box, axis: number): AxisWeights {
  const { grid, convection } = problem;
  const { cells, step } = grid.axes[axis];
  const kinds = [0, 1].map((end) => equation.sides[2 * axis + end].kind);
  const cellBox = { first: slice(free, axis, 0).first, last: slice(free, axis, cells - 1).last };
  const diffusion = tabulate(problem, equation.diffusion[axis], cellBox, axis);
  forEachNode(storedBox(diffusion, cellBox), (i, j, k) => {
    if (valueAt(diffusion, i, j, k) > 0) return;
    if (diffusion.values.length > 1 && isOutside(problem, placeOf(grid, i, j, k), axis)) return;
    const place = describeNode(grid, placeOf(grid, i, j, k));
    throw new InputError(
      `${equation.diffusion[axis].label}: it must be positive, but is ${valueAt(diffusion, i, j, k)} beside ${place}.`,
    );
  });
  const velocity = tabulate(problem, equation.velocity[axis], free);
  const convective: AxisWeights['convective'] = (end, i, j, k) => {
    const incoming = (end === 0 ? 1 : -1) * valueAt(velocity, i, j, k);
    return (convection === 'upwind' ? Math.max(incoming, 0) : incoming / 2) / step;
  };

  const varies = (along: number): boolean =>
    diffusion.strides[along] > 0 || velocity.strides[along] > 0 || (along === axis && kinds.includes('robin'));
  const weights = [emptyTable(grid, varies), emptyTable(grid, varies)] as const;
  const stride = diffusion.strides[axis];
  forEachNode(storedBox(weights[0], free), (i, j, k) => {
    const index = axis === 0 ? i : axis === 1 ? j : k;
    const lineStart = placeOf(diffusion, i, j, k) - index * stride;
    const cellBelow = index > 0 ? index - 1 : kinds[0] === 'periodic' ? cells - 1 : 0;
    const below = diffusion.values[lineStart + cellBelow * stride] / step ** 2 + convective(0, i, j, k);
    const above =
      diffusion.values[lineStart + Math.min(index, cells - 1) * stride] / step ** 2 + convective(1, i, j, k);
    const [isLow, isHigh] = [index === 0 && kinds[0] === 'robin', index === cells];
    const place = placeOf(weights[0], i, j, k);
    weights[0].values[place] = isLow ? 0 : isHigh ? below + above : below;
    weights[1].values[place] = isHigh ? 0 : isLow ? below + above : above;
  });
  return { weights, convective };
}

/** The ghost node is the inner one plus 2h ∂u/∂n, and ∂u/∂n = (g - b u)/a. */
function robinTerms(
  problem: FieldProblem,
  equation: Equation,
  free: Box,
  axes: readonly AxisWeights[],
): Pick<Stencil, 'absorption' | 'inflow'> {
  const { grid } = problem;
  const terms = { absorption: constantTable(0), inflow: constantTable(0) };
  for (const [at, side] of equation.sides.entries()) {
    if (side.kind !== 'robin') continue;
    const [axis, face] = [at >> 1, faceOf(grid, free, at)];
    const { step } = grid.axes[axis];
    const [a, b, g, diffusion] = [side.a, side.b, side.g, equation.diffusion[axis]].map((datum) =>
      tabulate(problem, datum, face),
    );
    forEachNode(face, (i, j, k) => {
      const node = placeOf(grid, i, j, k);
      if (valueAt(a, i, j, k) === 0) {
        throw new InputError(
          `${side.a.label}: a is 0 at ${describeNode(grid, node)}. It must be 0 on the whole side, or nowhere.`,
        );
      }
      const factor =
        (2 * (valueAt(diffusion, i, j, k) / step + step * axes[axis].convective(at % 2, i, j, k))) /
        valueAt(a, i, j, k);
      for (const [term, given] of [
        ['absorption', b],
        ['inflow', g],
      ] as const) {
        if (valueAt(given, i, j, k) === 0) continue;
        if (terms[term].values.length === 1) terms[term] = emptyTable(grid, () => true);
        terms[term].values[node] += factor * valueAt(given, i, j, k);
      }
    });
  }
  return terms;
}

/** Gives the Dirichlet nodes their values, and copies the first node of each periodic axis to the last. */
export function applyBoundary(grid: Grid, stencil: Stencil, field: Float64Array): void {
  for (const { box, values } of stencil.fixed) {
    forEachNode(box, (i, j, k) => {
      field[placeOf(grid, i, j, k)] = valueAt(values, i, j, k);
    });
  }
  for (const [axis, { cells }] of grid.axes.entries()) {
    if (!stencil.periodic[axis]) continue;
    forEachNode(slice(wholeBox(grid), axis, 0), (i, j, k) => {
      field[placeOf(grid, i, j, k) + cells * grid.strides[axis]] = field[placeOf(grid, i, j, k)];
    });
  }
}

/** From a free node with this index on the axis of `direction` (a place in `weights`), the way to its neighbour. */
export function neighbourOffset(grid: Grid, { periodic }: Stencil, direction: number, index: number): number {
  const axis = direction >> 1;
  const [stride, { cells }] = [grid.strides[axis], grid.axes[axis]];
  if (direction % 2 === 0) return index > 0 ? -stride : periodic[axis] ? (cells - 1) * stride : 0;
  if (periodic[axis] && index === cells - 1) return -index * stride;
  return index < cells ? stride : 0;
}
