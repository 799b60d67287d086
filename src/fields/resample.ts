// The same problem on a grid with fewer cells.
import { fieldTable, type Grid, makeGrid, type Triple, triple } from './grid.ts';
import type { FieldProblem } from './problem.ts';

/** With `share` of the cells along each axis, or nothing if that leaves fewer than two. */
export function coarserProblem(problem: FieldProblem, share: number): FieldProblem | undefined {
  const grid = makeGrid(problem.grid.axes.map((axis) => ({ ...axis, cells: Math.floor(axis.cells * share) })));
  if (grid.axes.some(({ cells }) => cells < 2)) return undefined;
  // Linear, so that a positive coefficient stays positive.
  const coefficients = Object.entries(problem.coefficients).map(([name, { values }]) => [
    name,
    fieldTable(grid, resample(values, problem.grid, grid, 2)),
  ]);
  return { ...problem, grid, coefficients: Object.fromEntries(coefficients) };
}

/** A field at the nodes of another grid on the same domain, by polynomials through `points` nodes along each axis. */
export function resample(field: Float64Array, from: Grid, to: Grid, points = 4): Float64Array {
  let [values, shape] = [field, from.shape];
  // The last axis has the longest runs in memory, so it is done while the field is largest.
  const axes = from.axes.map((_, axis) => axis);
  for (const axis of to.nodeCount < from.nodeCount ? axes.reverse() : axes) {
    const before = shape;
    values = resampleAxis(values, before, axis, to.shape[axis], Math.min(points, before[axis]));
    shape = triple((at) => (at === axis ? to.shape : before)[at]);
  }
  return values;
}

function resampleAxis(field: Float64Array, shape: Triple, axis: number, count: number, points: number): Float64Array {
  const inner = shape.slice(0, axis).reduce((product, length) => product * length, 1);
  const outer = field.length / (inner * shape[axis]);
  const result = new Float64Array(inner * count * outer);
  const length = shape[axis];
  const [firsts, weights] = [new Int32Array(count), new Float64Array(count * points).fill(1)];
  for (let node = 0; node < count; node++) {
    const position = (node * (length - 1)) / (count - 1);
    firsts[node] = Math.max(0, Math.min(length - points, Math.floor(position) + 1 - (points >> 1)));
    for (let knot = 0; knot < points; knot++) {
      for (let other = 0; other < points; other++) {
        if (other !== knot) weights[node * points + knot] *= (position - firsts[node] - other) / (knot - other);
      }
    }
  }
  const fillRun = (target: number, source: number, node: number): void => {
    for (let at = 0; at < inner; at++) {
      let value = 0;
      for (let knot = 0; knot < points; knot++)
        value += weights[node * points + knot] * field[source + knot * inner + at];
      result[target + at] = value;
    }
  };
  const copied = firsts.map((_, node) =>
    (node * (length - 1)) % (count - 1) === 0 ? (node * (length - 1)) / (count - 1) : -1,
  );
  const fillLayer = (layer: number): void => {
    for (let node = 0; node < count; node++) {
      const target = (layer * count + node) * inner;
      const source = (layer * length + copied[node]) * inner;
      if (copied[node] < 0) fillRun(target, (layer * length + firsts[node]) * inner, node);
      else if (inner === 1) result[target] = field[source];
      else result.set(field.subarray(source, source + inner), target);
    }
  };
  for (let layer = 0; layer < outer; layer++) fillLayer(layer);
  return result;
}
