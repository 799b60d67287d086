// What a mesh must know of a potential beforehand: where it is not smooth, and where a narrow feature could hide.
import { type ColumnEvaluator, columnEvaluator } from '../../formula/evaluate.ts';
import { folder, switchesOf, type Tree, variablesOf } from '../../formula/tree.ts';
import type { ParameterValues } from '../../job/parameters.ts';
import { linspace } from '../../job/values.ts';
import { Bracket } from '../../numerics/bracket.ts';
import type { Potential } from '../potential.ts';

/** Each list is rising. */
export interface Landmarks {
  /** Jumps and kinks. No sector spans one. */
  readonly breakpoints: readonly number[];
  /** The knots of a table. A sector may span several if the fit allows, but ends on one. */
  readonly knots: readonly number[];
  /** Points at which each sector's fit is checked. */
  readonly witnesses: Float64Array;
}

/** Looks over [from, to] on an even grid and, if `nearest` is given, on a geometric one from there to `to` as well. */
export type Survey = (parameters: ParameterValues, from: number, to: number, nearest?: number) => Landmarks;

/** A formula or a table shows where its features are. Of a function nothing is known but its values. */
const CELLS = { formula: { even: 48, octave: 2 }, table: { even: 48, octave: 2 }, opaque: { even: 4096, octave: 64 } };
const MOST_ANCHORS = 256;
/** Witnesses close in on an anchor by factors of 4, from one cell down to 1e-9 of it. */
const RUNGS = 15;

/** Prepares the search of one potential, for any values of its parameters. */
export function surveyor(potential: Potential, coordinate: string): Survey {
  const { tree, breakpoints: knots } = potential;
  const varying = (trees: Tree[]): Tree[] => trees.filter((node) => variablesOf(node).has(coordinate));
  const switches = tree ? varying(Object.values(switchesOf(tree)).flat()) : [];
  const parts = tree ? varying(cancellingParts(tree)) : [];
  const names = [...new Set([...switches, ...parts].flatMap((node) => [...variablesOf(node)]))].filter(
    (name) => name !== coordinate,
  );
  const prepare = (node: Tree): ColumnEvaluator => columnEvaluator([node], [coordinate, ...names]);
  const [breaks, anchors] = [switches, parts].map((trees) => trees.map(prepare));
  const cells = tree ? CELLS.formula : potential.extent ? CELLS.table : CELLS.opaque;
  const look = (values: readonly number[], from: number, to: number, nearest?: number): Landmarks => {
    const even = linspace(from, to, cells.even + 1);
    const grid = nearest ? merged(even, geometricGrid(Math.max(from, nearest), to, cells.octave)) : even;
    const points: number[] = [];
    const centres = [from, 0, ...anchors.flatMap((anchor) => zerosOn(grid, anchor, values))];
    for (const centre of [...new Set(centres)].slice(0, MOST_ANCHORS)) {
      let distance = Math.min((to - from) / cells.even, nearest ? Math.max(nearest, centre / 4) : to - from);
      for (let rung = 0; rung < RUNGS; rung++, distance /= 4) points.push(centre - distance, centre + distance);
    }
    // A formula may be 0/0 at a round number, so the witnesses keep off those.
    for (let at = 1; at < grid.length; at++) points.push(grid[at - 1] + (grid[at] - grid[at - 1]) * Math.LOG10E);
    const isInside = (point: number): boolean => point > from && point < to;
    const witnesses = merged(points.filter(isInside), knots.filter(isInside));
    const scanned = breaks.length > 0 ? merged(witnesses, [from, to]) : witnesses;
    const breakpoints = breaks.flatMap((switched) => zerosOn(scanned, switched, values)).filter(isInside);
    return { breakpoints: risingSet(breakpoints), knots: knots.filter(isInside), witnesses };
  };
  // A parameter such as a depth moves no landmark, so a scan of it needs one look.
  let latest: { key: readonly unknown[]; landmarks: Landmarks } | undefined;
  return (parameters, from, to, nearest) => {
    const values = names.map((name) => parameters[name]);
    const key = [from, to, nearest, ...values];
    if (!latest?.key.every((entry, at) => entry === key[at]))
      latest = { key, landmarks: look(values, from, to, nearest) };
    return latest.landmarks;
  };
}

export function risingSet(points: readonly number[]): number[] {
  return [...new Set(points)].sort((a, b) => a - b);
}

export function merged(first: ArrayLike<number>, second: ArrayLike<number>): Float64Array {
  const both = new Float64Array(first.length + second.length);
  both.set(first);
  both.set(second, first.length);
  return both.sort();
}

export function geometricGrid(from: number, to: number, cellsAnOctave: number): Float64Array {
  const cells = Math.max(1, Math.ceil(Math.log2(to / from) * cellsAnOctave));
  const [grid, ratio] = [new Float64Array(cells + 1).fill(to), (to / from) ** (1 / cells)];
  for (let at = 0, point = from; at < cells; at++, point *= ratio) grid[at] = point;
  return grid;
}

/**
 * A feature far narrower than its distance from 0 needs a cancellation, as in exp(-((r - 5)/0.001)^2).
 * These are the sums and waves that feed a nonlinear function: features sit at their zeros.
 */
export function cancellingParts(tree: Tree): Tree[] {
  const found = new Set<Tree>();
  folder<Tree[]>((node, args) => {
    if (node.kind !== 'apply') return [];
    const { op } = node;
    if (op === 'add' || op === 'sub') return [...args.flat(), node];
    if (op === 'mul' || op === 'neg') return args.flat();
    for (const part of op === 'div' ? args[1] : args.flat()) found.add(part);
    return op === 'div' ? args[0] : op === 'sin' || op === 'cos' ? [node] : [];
  })(tree);
  return [...found];
}

export function zerosOn(grid: Float64Array, evaluate: ColumnEvaluator, parameters: readonly number[]): number[] {
  const values = new Float64Array(grid.length);
  evaluate([grid, ...parameters], [values]);
  const zeros: number[] = [];
  for (let at = 1; at < grid.length; at++) {
    const before = values[at - 1];
    const after = values[at];
    if (before === after || !(Math.sign(before) * Math.sign(after) <= 0)) continue;
    const one = [new Float64Array(1)];
    const valueAt = (point: number): number => {
      evaluate([point, ...parameters], one);
      return one[0][0];
    };
    const cell = grid[at] - grid[at - 1];
    zeros.push(new Bracket(grid[at - 1], before, grid[at], after).solve(valueAt, cell * Number.EPSILON ** 2));
  }
  return zeros;
}
