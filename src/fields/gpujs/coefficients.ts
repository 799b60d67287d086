// All that a block Jacobi sweep reads and never changes, with a number for every node, worked out in f64.
import { expand, forEachNode, placeOf, valueAt } from '../grid.ts';
import type { MonotonePlan } from '../monotone/plan.ts';
import { applyBoundary, neighbourOffset } from '../stencil.ts';

/** The rows of an unknown's block. A weight and a neighbour for each direction follow, and then the rounds' factors. */
export const ROW = { absorption: 0, inflow: 1, diagonal: 2, pivot: 3, original: 4, links: 5 } as const;

export function lineAxis({ system }: MonotonePlan): number {
  return Math.min(1, system.grid.axes.length - 1);
}

/** Cyclic reduction doubles its reach with each round. */
export function roundsOf(plan: MonotonePlan): number {
  return Math.ceil(Math.log2(plan.system.grid.shape[lineAxis(plan)]));
}

/** One unknown's rows. A node that is not free has a diagonal of zero, and `original` is the node that it copies. */
export function blockOf(plan: MonotonePlan, own: number): Float64Array[] {
  const { grid, stencils } = plan.system;
  const stencil = stencils[own];
  const row = (): Float64Array => new Float64Array(grid.nodeCount);
  const [diagonal, below, above] = [row(), row(), row()];
  const neighbours = stencil.weights.map(row);
  const axis = lineAxis(plan);
  forEachNode(stencil.free, (...at) => {
    const node = placeOf(grid, ...at);
    diagonal[node] = Math.max(0, valueAt(stencil.absorption, ...at)) + plan.shifts[own][node];
    for (const [direction, weight] of stencil.weights.entries()) {
      diagonal[node] += valueAt(weight, ...at);
      neighbours[direction][node] = node + neighbourOffset(grid, stencil, direction, at[direction >> 1]);
    }
    if (at[axis] > stencil.free.first[axis]) below[node] = valueAt(stencil.weights[2 * axis], ...at);
    if (at[axis] < stencil.free.last[axis]) above[node] = valueAt(stencil.weights[2 * axis + 1], ...at);
  });
  const original = row().map((_, node) => node);
  applyBoundary(grid, { ...stencil, fixed: [] }, original);
  const { factors, pivot } = reduce(below, diagonal, above, grid.strides[axis], roundsOf(plan));
  const links = stencil.weights.flatMap((weight, direction) => [expand(grid, weight), neighbours[direction]]);
  return [
    expand(grid, stencil.absorption),
    expand(grid, stencil.inflow),
    diagonal,
    pivot,
    original,
    ...links,
    ...factors,
  ];
}

/**
 * Parallel cyclic reduction of -below·x[i-s] + diagonal·x[i] - above·x[i+s] = r[i]. Each round adds multiples of the
 * equations s away, which doubles s. The multiples do not depend on r, so the device is left only that sum to form.
 */
function reduce(
  below: Float64Array,
  diagonal: Float64Array,
  above: Float64Array,
  stride: number,
  rounds: number,
): { factors: Float64Array[]; pivot: Float64Array } {
  const factors: Float64Array[] = [];
  let [a, d, c] = [below, diagonal.map((value) => value || 1), above];
  for (let round = 0, s = stride; round < rounds; round++, s *= 2) {
    const back = a.map((value, i) => value && value / d[i - s]);
    const forth = c.map((value, i) => value && value / d[i + s]);
    factors.push(back, forth);
    [a, d, c] = [
      back.map((factor, i) => factor && factor * a[i - s]),
      d.map((value, i) => value - (back[i] && back[i] * c[i - s]) - (forth[i] && forth[i] * a[i + s])),
      forth.map((factor, i) => factor && factor * c[i + s]),
    ];
  }
  return { factors, pivot: d };
}
