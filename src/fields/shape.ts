// Shapes cut by `inside`. A link that crosses the edge at a share θ of its length ends there, with its weight over θ.
// The matrix stays symmetric, and the solution is of second order (Gibou, Fedkiw, Cheng and Kang, 2002).
import { InputError } from '../errors.ts';
import { coordinate, expand, fieldTable, forEachNode, type Grid, placeOf, type Triple } from './grid.ts';
import type { Datum, Equation, FieldProblem } from './problem.ts';
import { neighbourOffset, type Stencil } from './stencil.ts';
import type { Fields } from './system.ts';
import { sample, tabulate } from './tabulate.ts';

export interface Shape {
  /** 1 at the nodes inside, and 0 at the others. */
  readonly mask: Float64Array;
  /** What each unknown is held at outside. */
  readonly outside: Fields;
}

/** An edge nearer to a node than this share of a cell is moved out to it, which keeps the weights within bounds. */
const LEAST_SHARE = 1e-4;
const BISECTIONS = 45;

interface Crossing {
  readonly at: Triple;
  readonly direction: number;
}

export function maskOf(problem: FieldProblem, inside: Datum): Float64Array {
  const { grid } = problem;
  // With every node excused, a formula that has no value somewhere counts as false there.
  const values = expand(grid, tabulate({ ...problem, mask: new Float64Array(grid.nodeCount) }, inside));
  const mask = values.map((value) => Number(value > 0));
  if (mask.includes(1)) return mask;
  throw new InputError('inside: it is false at every node. Check the formula, or use more cells.');
}

/** Outside the shape a node keeps an equation, which holds it at the boundary formula's value there. */
export function cutStencil(
  problem: FieldProblem,
  mask: Float64Array,
  { cut }: Equation,
  whole: Stencil,
): { stencil: Stencil; outside: Float64Array } {
  const { grid, inside } = problem;
  if (!inside || !cut) throw new Error('A shape needs its formula and its boundary value.');
  const [absorption, inflow, ...weights] = [whole.absorption, whole.inflow, ...whole.weights].map((table) =>
    expand(grid, table),
  );
  const outside = expand(grid, tabulate({ ...problem, mask: new Float64Array(grid.nodeCount) }, cut));
  const crossings: Crossing[] = [];
  let least = Number.POSITIVE_INFINITY;
  forEachNode(whole.free, (i, j, k) => {
    const node = placeOf(grid, i, j, k);
    for (let direction = 0; direction < weights.length && mask[node] === 1; direction++) {
      const neighbour = node + neighbourOffset(grid, whole, direction, direction < 2 ? i : direction < 4 ? j : k);
      if (mask[neighbour] === 0) crossings.push({ at: [i, j, k], direction });
      if (weights[direction][node] > 0) least = Math.min(least, weights[direction][node]);
    }
  });

  const shares = findEdge(problem, inside, crossings);
  const values = sample(problem, cut, pointsOf(grid, crossings, shares));
  for (const [index, { at, direction }] of crossings.entries()) {
    const node = placeOf(grid, ...at);
    if (!Number.isFinite(values[index])) {
      const place = pointsOf(grid, crossings, shares).map((column) => column[index]);
      throw new InputError(`${cut.label}: it is ${values[index]} at (${place.join(', ')}), on the edge of the shape.`);
    }
    const weight = Math.abs(weights[direction][node]) / Math.max(shares[index], LEAST_SHARE);
    absorption[node] += weight;
    inflow[node] += weight * values[index];
    weights[direction][node] = 0;
  }

  // A power of two keeps the value exact, and a small one keeps its rounding out of the residual.
  const hold = 2 ** Math.round(Math.log2(Number.isFinite(least) ? least / Math.max(...grid.shape) ** 2 : 1));
  for (let node = 0; node < mask.length; node++) {
    if (mask[node] === 1) continue;
    [absorption[node], inflow[node]] = [hold, hold * outside[node]];
    for (const weight of weights) weight[node] = 0;
  }
  const [absorbed, supplied, ...linked] = [absorption, inflow, ...weights].map((field) => fieldTable(grid, field));
  return { stencil: { ...whole, weights: linked, absorption: absorbed, inflow: supplied }, outside };
}

/** For each crossing, the share of the link that lies inside. */
function findEdge(problem: FieldProblem, inside: Datum, crossings: readonly Crossing[]): Float64Array {
  let shares = new Float64Array(crossings.length).fill(0.5);
  for (let turn = 0, step = 0.25; turn < BISECTIONS; turn++, step /= 2) {
    const values = sample(problem, inside, pointsOf(problem.grid, crossings, shares));
    shares = shares.map((share, at) => (values[at] > 0 ? share + step : share - step));
  }
  return shares;
}

function pointsOf({ axes }: Grid, crossings: readonly Crossing[], shares: Float64Array): Float64Array[] {
  return axes.map((axis, along) =>
    shares.map((share, index) => {
      const { at, direction } = crossings[index];
      const position = at[along] + (direction >> 1 !== along ? 0 : direction % 2 === 0 ? -share : share);
      return coordinate(axis, position < 0 ? position + axis.cells : position);
    }),
  );
}

/** Gives the nodes outside the shape their values, in place. */
export function settleOutside(shape: Shape | undefined, fields: Fields): Fields {
  for (const [own, field] of shape ? fields.entries() : []) {
    for (let node = 0; node < field.length; node++) if (shape?.mask[node] === 0) field[node] = shape.outside[own][node];
  }
  return fields;
}
