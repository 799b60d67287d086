// The equations in plain f64: the twin that the fast kernels are checked against.
import { columnEvaluator } from '../formula/evaluate.ts';
import type { Tree } from '../formula/tree.ts';
import { type Box, fieldTable, forEachNode, forEachRow, type Grid, placeOf, rowOf, valueAt } from './grid.ts';
import { neighbourOffset, type Stencil } from './stencil.ts';
import { type DiscreteSystem, type Fields, tableVariable, unknownVariable } from './system.ts';

/** Fills `outputs`, one field a tree, on the nodes of a box, from one field for each of the names. */
export type NodeEvaluator = (box: Box, inputs: Fields, outputs: Fields) => void;

/** Prepares trees in the system's tables and in `names`, which are its unknowns unless given. */
export function nodeEvaluator(
  system: DiscreteSystem,
  trees: readonly Tree[],
  names?: readonly string[],
): NodeEvaluator {
  const { grid, tables } = system;
  const own = names ?? system.names.map((_, index) => unknownVariable(index));
  const evaluate = columnEvaluator(trees, [...own, ...tables.map((_, index) => tableVariable(index))]);
  return (box, inputs, outputs) => {
    const all = [...inputs.map((field) => fieldTable(grid, field)), ...tables];
    const length = box.last[0] - box.first[0] + 1;
    forEachRow(box, (j, k) => {
      const start = placeOf(grid, box.first[0], j, k);
      evaluate(
        all.map((table) => rowOf(table, box, j, k)),
        outputs.map((field) => field.subarray(start, start + length)),
      );
    });
  };
}

/** Writes stencil(u) at the free nodes, and in `size` the sum of its terms' magnitudes, which bounds its rounding. */
export function applyStencil(
  grid: Grid,
  stencil: Stencil,
  u: Float64Array,
  out: Float64Array,
  size?: Float64Array,
): void {
  const { free, weights, absorption, inflow } = stencil;
  forEachNode(free, (i, j, k) => {
    const node = placeOf(grid, i, j, k);
    const absorbed = valueAt(absorption, i, j, k) * u[node];
    const supplied = valueAt(inflow, i, j, k);
    let total = absorbed - supplied;
    let magnitude = Math.abs(absorbed) + Math.abs(supplied);
    for (let direction = 0; direction < weights.length; direction++) {
      const neighbour = node + neighbourOffset(grid, stencil, direction, direction < 2 ? i : direction < 4 ? j : k);
      const flow = valueAt(weights[direction], i, j, k) * (u[node] - u[neighbour]);
      total += flow;
      magnitude += Math.abs(flow);
    }
    out[node] = total;
    if (size) size[node] = magnitude;
  });
}

/** stencil - source for each unknown, and zero where it has no equation. */
export function residualsOf(system: DiscreteSystem, fields: Fields): Fields {
  const { grid } = system;
  return system.stencils.map((stencil, index) => {
    const [left, right] = [new Float64Array(grid.nodeCount), new Float64Array(grid.nodeCount)];
    applyStencil(grid, stencil, fields[index], left);
    nodeEvaluator(system, [system.sources[index]])(stencil.free, fields, [right]);
    for (let node = 0; node < left.length; node++) left[node] -= right[node];
    return left;
  });
}

/** The largest residual of any unknown at any free node, or NaN if one is. */
export function largestResidual(system: DiscreteSystem, fields: Fields): number {
  let largest = 0;
  for (const residual of residualsOf(system, fields)) {
    for (let node = 0; node < residual.length; node++) largest = Math.max(largest, Math.abs(residual[node]));
  }
  return largest;
}
