// Meshes on a line, as rising lists of nodes.
import { wholeZeros, zeros } from '../../numerics/pool.ts';
import { cellOf, nearestOf } from './profile.ts';

/** A cell may be cut down to this many roundings of its position, which leaves room for its quarter points. */
const NARROWEST = 32 * Number.EPSILON;

/** A node moves this share of a cell to meet a pin. A sliver any thinner would cost the matrix its digits. */
const SNAP = 1e-7;

/** Two positions in the domain that are closer than this are one. */
export function resolutionOf({ from, to }: { readonly from: number; readonly to: number }): number {
  return 8 * Number.EPSILON * Math.max(Math.abs(from), Math.abs(to));
}

/** Cuts each cell into equal pieces. */
export function subdivide(nodes: Float64Array, pieces: (cell: number) => number): Float64Array {
  let count = 1;
  for (let cell = 0; cell < nodes.length - 1; cell++) count += pieces(cell);
  const finer = zeros(count);
  for (let cell = 0, at = 0; cell < nodes.length - 1; cell++) {
    const cuts = pieces(cell);
    const step = (nodes[cell + 1] - nodes[cell]) / cuts;
    for (let piece = 0; piece < cuts; piece++) finer[at++] = nodes[cell] + piece * step;
  }
  finer[count - 1] = nodes[nodes.length - 1];
  return finer;
}

/** As `subdivide`, but it makes no cell that rounding would blur. */
export function refine(nodes: Float64Array, pieces: (cell: number) => number): Float64Array {
  const counts = wholeZeros(nodes.length - 1);
  for (let cell = 0; cell < counts.length; cell++) {
    const blur = NARROWEST * Math.max(Math.abs(nodes[cell]), Math.abs(nodes[cell + 1]), 1e-100);
    counts[cell] = Math.max(1, Math.min(pieces(cell), (nodes[cell + 1] - nodes[cell]) / blur));
  }
  return subdivide(nodes, (cell) => counts[cell]);
}

/** The nodes with one at each pin: a node that is all but there moves, and otherwise one is added. */
export function withPins(nodes: Float64Array, pins: readonly number[]): Float64Array {
  if (pins.length === 0) return nodes;
  const last = nodes.length - 1;
  const resolution = resolutionOf({ from: nodes[0], to: nodes[last] });
  const moved = nodes.slice();
  const taken = new Set([0, last]);
  const added: number[] = [];
  let previous = nodes[0];
  for (const pin of pins.toSorted((a, b) => a - b)) {
    if (pin - previous <= resolution || nodes[last] - pin <= resolution) continue;
    previous = pin;
    const [cell, nearest] = [cellOf(nodes, pin), nearestOf(nodes, pin)];
    const isClose = Math.abs(nodes[nearest] - pin) <= Math.max(resolution, SNAP * (nodes[cell + 1] - nodes[cell]));
    if (isClose && !taken.has(nearest)) {
      moved[nearest] = pin;
      taken.add(nearest);
    } else added.push(pin);
  }
  const all = new Float64Array(moved.length + added.length);
  all.set(moved);
  all.set(added, moved.length);
  return added.length > 0 ? all.sort() : moved;
}

/** A position as a message names it. */
export function place(x: number): string {
  return `x = ${Number(x.toPrecision(6))}`;
}
