// Tabulates W over a mesh, in the kernel's layout.
import type { Scheme } from '../../integrators/scheme.ts';
import { starterTurns } from '../../integrators/starter.ts';
import { bodyLayout, LEAD } from './kernel.ts';
import type { Stretch } from './marcher.ts';
import { nodesOf, type Run } from './mesh.ts';
import { inside } from './survey.ts';

/** What one launch does for one stretch: any runs of the starter, and then at most one of the method. */
export interface Leg {
  readonly starts: number;
  readonly steps: number;
  /** A row for each of the starter's steps, and one for the step back from the end. */
  readonly lead: Float64Array;
  readonly body: Float64Array;
  /** The step that the slope is measured in at the start and at the end, and the one that "body" is scaled by. */
  readonly units: { readonly first: number; readonly last: number; readonly body: number };
  readonly length: number;
}

type Stride = readonly [from: number, step: number];

export const EMPTY_LEG: Leg = {
  starts: 0,
  steps: 0,
  lead: new Float64Array(LEAD.width),
  body: new Float64Array(0),
  units: { first: 1, last: 1, body: 0 },
  length: 1,
};

/** Energies reach the kernel multiplied by `scale` squared. */
export function legsOf(scheme: Scheme, stretch: Stretch, runs: readonly Run[], level: number, scale: number): Leg[] {
  const legs: Leg[] = [];
  let strides: Stride[] = [];
  for (const [at, run] of runs.entries()) {
    const nodes = nodesOf(run, level, scheme.isGraded);
    const total = nodes.length - 1;
    const isEven = run.by === 'method' && !scheme.isGraded;
    const gap = (node: number): number => (isEven ? (nodes[total] - nodes[0]) / total : nodes[node + 1] - nodes[node]);
    const starts = run.by === 'method' ? scheme.steps - 1 : total;
    for (let node = 0; node < starts; node++) if (gap(node) > 0) strides.push([nodes[node], gap(node)]);
    if (run.by === 'starter' && at + 1 < runs.length) continue;
    const units = { first: strides[0][1], last: strides[strides.length - 1][1], body: gap(0) };
    if (run.by === 'method') units.last = gap(total - 1);
    legs.push({
      starts: strides.length,
      steps: total - starts,
      lead: leadTable(stretch, [...strides, [nodes[total], -units.last]], scale),
      body: run.by === 'method' ? bodyTable(scheme, stretch, nodes, gap) : EMPTY_LEG.body,
      units,
      length: nodes[total] - strides[0][0],
    });
    strides = [];
  }
  return legs;
}

function leadTable(stretch: Stretch, strides: readonly Stride[], scale: number): Float64Array {
  const fractions = [0, ...starterTurns().map(({ fraction }) => fraction)];
  const points = new Float64Array(strides.length * fractions.length);
  for (const [row, [from, step]] of strides.entries()) {
    const [low, high] = [Math.max(stretch.from, Math.min(from, from + step)), Math.max(from, from + step)];
    for (const [at, fraction] of fractions.entries()) {
      points[row * fractions.length + at] = inside(from + fraction * step, low, high);
    }
  }
  const values = stretch.effective(points);
  const table = new Float64Array(strides.length * LEAD.width);
  for (const [row, [, step]] of strides.entries()) {
    table[row * LEAD.width + LEAD.ratio] = step / strides[Math.max(0, row - 1)][1];
    table[row * LEAD.width + LEAD.squared] = (step / scale) ** 2;
    for (let at = 0; at < fractions.length; at++) {
      table[row * LEAD.width + LEAD.samples + at] = step * step * values[row * fractions.length + at];
    }
  }
  return table;
}

function bodyTable(scheme: Scheme, stretch: Stretch, nodes: Float64Array, gap: (node: number) => number): Float64Array {
  const { offsets, gaps, width } = bodyLayout(scheme);
  const [first, step] = [scheme.steps - 1, gap(0)];
  const rows = nodes.length - 1 - first;
  const [from, to] = [nodes[0], nodes[first + rows]];
  const [low, high] = [inside(from, from, to), inside(to, from, to)];
  const table = new Float64Array(rows * width);
  for (const [column, offset] of [...offsets, scheme.centre].slice(0, gaps).entries()) {
    const [whole, points] = [Math.floor(offset), new Float64Array(rows)];
    for (let row = 0; row < rows; row++) {
      points[row] = Math.min(Math.max(nodes[first + row + whole] + (offset - whole) * step, low), high);
    }
    const values = column === offsets.length && stretch.fitted ? stretch.fitted(points) : stretch.effective(points);
    for (let row = 0; row < rows; row++) table[row * width + column] = step * step * values[row];
  }
  for (let row = 0; row < rows && scheme.isGraded; row++) {
    table[row * width + gaps] = gap(first + row - 1) / step;
    table[row * width + gaps + 1] = gap(first + row) / step;
  }
  return table;
}
