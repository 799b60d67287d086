// Boxes of nodes on a machine. Each array has a layer of ghost nodes round its box: zeros, or copies if periodic.
import type { Tree } from '../../formula/tree.ts';
import { type Triple, triple } from '../grid.ts';
import { type BoundPass, type Grade, type Machine, moved, read, type View } from '../machine/machine.ts';

export interface Lattice {
  readonly counts: Triple;
  /** One entry for each axis that exists. */
  readonly periodic: readonly boolean[];
}

/** One view an unknown. */
export type Vector = readonly View[];

export const ORIGIN: Triple = [0, 0, 0];

export function along(axis: number, distance: number, elsewhere = 0): Triple {
  return triple((at) => (at === axis ? distance : elsewhere));
}

export function withCount(counts: Triple, axis: number, count: number): Triple {
  return triple((at) => (at === axis ? count : counts[at]));
}

/** The entry of a view at a neighbour of the current point. */
export function near(view: View, by: Triple): Tree {
  return read(moved(view, by));
}

/** An odd number of 16-entry cache lines, so that neighbouring rows do not fall in the same sets of the cache. */
function pitchFor(length: number): number {
  return length < 128 ? length : 16 * (Math.ceil(length / 16) | 1);
}

export function allocateOn(machine: Machine, { counts, periodic }: Lattice, grade: Grade): View {
  const ghosts = triple((axis) => Number(axis < periodic.length));
  const shape = triple((axis) => (axis === 0 ? pitchFor(counts[0] + 2) : counts[axis] + 2 * ghosts[axis]));
  const store = machine.allocate(shape[0] * shape[1] * shape[2], grade);
  return moved({ store, offset: 0, strides: [1, shape[0], shape[0] * shape[1]] }, ghosts);
}

/** Numbers along one axis, or a single one if they are all the same. */
export function axisTable(machine: Machine, values: Float64Array, axis: number, grade: Grade): View {
  let same = 1;
  while (same < values.length && values[same] === values[0]) same++;
  const kept = same < values.length ? values : Float64Array.of(values[0] ?? 0);
  const store = machine.allocate(kept.length, grade);
  machine.upload({ store, offset: 0, strides: [1, 0, 0] }, [kept.length, 1, 1], kept);
  return { store, offset: 0, strides: along(axis, Number(kept.length > 1)) };
}

/** One layer across an axis, with the ghosts of the other axes. */
export function layerOf({ counts, periodic }: Lattice, axis: number): { counts: Triple; at(index: number): Triple } {
  const ghosts = triple((other) => Number(other < periodic.length));
  return {
    counts: triple((other) => (other === axis ? 1 : counts[other] + 2 * ghosts[other])),
    at: (index) => triple((other) => (other === axis ? index : -ghosts[other])),
  };
}

/** The passes that bring the ghosts of the periodic axes up to date. */
export function wrap(machine: Machine, lattice: Lattice, views: readonly View[]): BoundPass[] {
  return lattice.periodic.flatMap((isPeriodic, axis) => {
    if (!isPeriodic) return [];
    const [{ counts, at }, count] = [layerOf(lattice, axis), lattice.counts[axis]];
    return views.map((view) => {
      const copy = (to: number, from: number): [View, Tree] => [moved(view, at(to)), near(view, at(from))];
      return machine.bind({ counts, writes: [copy(-1, count - 1), copy(count, 0)] });
    });
  });
}

/** Every second node along some axes, starting from `first`. */
export interface Sublattice {
  readonly first: Triple;
  readonly counts: Triple;
  /** The view that walks these nodes, or their neighbours. */
  of(view: View, by?: Triple): View;
}

export function sublattice(counts: Triple, axes: readonly number[], first: Triple): Sublattice {
  const steps = triple((axis) => (axes.includes(axis) ? 2 : 1));
  return {
    first,
    counts: triple((axis) => Math.ceil((counts[axis] - first[axis]) / steps[axis])),
    of: (view, by = ORIGIN) => moved(moved(view, by), first, steps),
  };
}

/** Every way to give each of the axes one of the values, the first axis changing fastest. The others have 0. */
export function combinations(axes: readonly number[], values: readonly number[]): Triple[] {
  let all = [ORIGIN];
  for (const axis of axes) {
    const before = all;
    all = values.flatMap((value) => before.map((one) => withCount(one, axis, value)));
  }
  return all;
}

export function runAll(passes: readonly BoundPass[], ...args: number[]): void {
  for (const pass of passes) pass.run(...args);
}

/** The results of several passes, each in its own list. */
export function measureAll(passes: readonly BoundPass[], ...args: number[]): Promise<number[][]> {
  return Promise.all(passes.map((pass) => pass.measure(...args)));
}

/** The largest of one result over several passes, or NaN if one is. */
export function largestOf(results: readonly (readonly number[])[], place = 0): number {
  return Math.max(...results.map((result) => result[place]));
}

/** The way to the neighbour of a place in a stencil's weights. */
export function stepOf(direction: number): Triple {
  return along(direction >> 1, direction % 2 === 0 ? -1 : 1);
}
