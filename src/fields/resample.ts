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

/** A field at the nodes of another grid on the same domain, by polynomials through 2 or 4 nodes along each axis. */
export function resample(field: Float64Array, from: Grid, to: Grid, points: 2 | 4 = 4): Float64Array {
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

/** For each new node, its first old node and the weights from there on. One that lies on an old node has that alone. */
interface Rule {
  readonly firsts: Int32Array;
  readonly sizes: Int32Array;
  /** `MOST_POINTS` a node. */
  readonly weights: Float64Array;
}

const MOST_POINTS = 4;

function ruleFor(length: number, count: number, points: number): Rule {
  const [firsts, sizes] = [new Int32Array(count), new Int32Array(count)];
  const weights = new Float64Array(count * MOST_POINTS).fill(1);
  for (let node = 0; node < count; node++) {
    const position = (node * (length - 1)) / (count - 1);
    const size = Number.isInteger(position) ? 1 : points;
    const first = Math.max(0, Math.min(length - size, Math.floor(position) - ((size - 1) >> 1)));
    for (let knot = 0; knot < size; knot++) {
      for (let other = 0; other < size; other++) {
        if (other !== knot) weights[node * MOST_POINTS + knot] *= (position - first - other) / (knot - other);
      }
    }
    firsts[node] = first;
    sizes[node] = size;
  }
  return { firsts, sizes, weights };
}

function resampleAxis(field: Float64Array, shape: Triple, axis: number, count: number, points: number): Float64Array {
  const inner = shape.slice(0, axis).reduce((product, length) => product * length, 1);
  const [before, after] = [inner * shape[axis], inner * count];
  const result = new Float64Array((field.length / before) * after);
  const rule = ruleFor(shape[axis], count, points);
  for (let from = 0, to = 0; from < field.length; from += before, to += after) {
    const [source, target] = [field.subarray(from, from + before), result.subarray(to, to + after)];
    if (inner === 1) resampleLine(source, target, rule);
    else for (let node = 0; node < count; node++) blendRuns(source, target, rule, node, inner);
  }
  return result;
}

function resampleLine(source: Float64Array, target: Float64Array, { firsts, sizes, weights }: Rule): void {
  for (let node = 0; node < target.length; node++) {
    let value = 0;
    for (let knot = 0; knot < sizes[node]; knot++)
      value += weights[node * MOST_POINTS + knot] * source[firsts[node] + knot];
    target[node] = value;
  }
}

/** One new node of an axis whose nodes are runs of `inner` values. */
function blendRuns(source: Float64Array, target: Float64Array, rule: Rule, node: number, inner: number): void {
  const [from, to, size] = [rule.firsts[node] * inner, node * inner, rule.sizes[node]];
  const [a, b, c, d] = rule.weights.subarray(node * MOST_POINTS, (node + 1) * MOST_POINTS);
  if (size === 1) target.set(source.subarray(from, from + inner), to);
  else if (size === MOST_POINTS) {
    for (let at = from, place = to; at < from + inner; at++, place++)
      target[place] = a * source[at] + b * source[at + inner] + c * source[at + 2 * inner] + d * source[at + 3 * inner];
  } else {
    for (const [knot, weight] of [a, b, c].slice(0, size).entries())
      for (let at = 0; at < inner; at++) target[to + at] += weight * source[from + knot * inner + at];
  }
}
