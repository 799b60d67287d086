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
  for (let axis = from.axes.length - 1; axis >= 0; axis--) {
    values = resampleAxis(values, shape, axis, to.shape[axis], Math.min(points, shape[axis]));
    shape = triple((at) => (at >= axis ? to : from).shape[at]);
  }
  return values;
}

function resampleAxis(field: Float64Array, shape: Triple, axis: number, count: number, points: number): Float64Array {
  const inner = shape.slice(0, axis).reduce((product, length) => product * length, 1);
  const outer = field.length / (inner * shape[axis]);
  const result = new Float64Array(inner * count * outer);
  const terms = Array.from({ length: count }, (_, node) => {
    const position = (node * (shape[axis] - 1)) / (count - 1);
    const first = Math.max(0, Math.min(shape[axis] - points, Math.floor(position) + 1 - (points >> 1)));
    const knots = Array.from({ length: points }, (_, at) => first + at);
    const lagrange = (knot: number): number =>
      knots.reduce((weight, other) => (other === knot ? weight : (weight * (position - other)) / (knot - other)), 1);
    return knots.map((knot) => ({ node, knot, weight: lagrange(knot) })).filter(({ weight }) => weight !== 0);
  }).flat();
  const addLayer = (layer: number): void => {
    for (const { node, knot, weight } of terms) {
      const target = (layer * count + node) * inner;
      const source = (layer * shape[axis] + knot) * inner;
      for (let at = 0; at < inner; at++) result[target + at] += weight * field[source + at];
    }
  };
  for (let layer = 0; layer < outer; layer++) addLayer(layer);
  return result;
}
