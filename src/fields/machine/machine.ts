// What a backend supplies to the grid solvers: arrays that stay with it, and passes over strided views of them.
// Residuals, smoothers, line solves and transfers are all passes, so each is written once for every backend.
import type { Tree } from '../../formula/tree.ts';
import type { Triple } from '../grid.ts';

/** A precise array holds f64 or double-single. A rough one holds corrections, and may be f32. */
export type Grade = 'precise' | 'rough';

export interface Store {
  /** Unique on its machine. */
  readonly id: number;
  readonly length: number;
  readonly grade: Grade;
}

/** Point (i, j, k) of a pass sees entry offset + i·strides[0] + j·strides[1] + k·strides[2]. Strides may be 0 or negative. */
export interface View {
  readonly store: Store;
  readonly offset: number;
  readonly strides: Triple;
}

/**
 * Evaluates trees at every point of a box. Their variables are `read`s and `argument`s. At one point, all reads come
 * before all writes. The arithmetic is precise if any view is, and may be f32 otherwise.
 */
export interface Pass {
  readonly counts: Triple;
  /**
   * Axes that are walked in rising order, the last one named outermost, so that a point may read what an earlier one
   * wrote. Along the other axes no point reads or writes what another writes.
   */
  readonly ordered?: readonly number[];
  readonly writes?: readonly (readonly [View, Tree])[];
  /** Added up over the box. */
  readonly sums?: readonly Tree[];
  /** Of each, the largest magnitude over the box. It is not finite if any value is not. */
  readonly maxima?: readonly Tree[];
}

export interface BoundPass {
  /** Queues the pass, with a number for each `argument`. */
  run(...args: number[]): void;
  /** Runs it, and gives its sums and then its maxima. */
  measure(...args: number[]): Promise<number[]>;
}

/** Along `axis`: below·(x - previous) + above·(x - next) + excess·x = right. The trees do not read the solution. */
export interface Lines {
  readonly counts: Triple;
  readonly axis: number;
  readonly below: Tree;
  readonly above: Tree;
  readonly excess: Tree;
  readonly right: Tree;
  readonly solution: View;
  /** Whether the ends are neighbours. Otherwise x is 0 beyond them. */
  readonly isCyclic?: boolean;
}

/** Everything takes effect in the order of the calls. Only `measure` and `download` wait for the backend. */
export interface Machine {
  /** Filled with zeros. */
  allocate(length: number, grade: Grade): Store;
  /** `values` has an entry for each point of the box, x fastest. */
  upload(view: View, counts: Triple, values: Float64Array): void;
  download(view: View, counts: Triple): Promise<Float64Array>;
  /** A pass is bound once and run often. Its box may be empty. */
  bind(pass: Pass): BoundPass;
  /** A line solver of the backend's own, where ordered passes would leave it idle. It keeps no factors. */
  bindLines?(lines: Lines): BoundPass;
}

export type Leaf = Extract<Tree, { kind: 'variable' }> & { readonly view?: View; readonly argument?: number };

/** The entry of a view at the current point. */
export function read(view: View): Leaf {
  const { store, offset, strides } = view;
  return { kind: 'variable', name: `${store.id}:${offset}:${strides[0]},${strides[1]},${strides[2]}`, view };
}

/** A number that is given each time the pass is run. */
export function argument(index: number): Leaf {
  return { kind: 'variable', name: `argument${index}`, argument: index };
}

/** The view whose origin is this one's point `by`, and whose steps are `steps` of this one's. */
export function moved({ store, offset, strides }: View, by: Triple, steps: Triple = [1, 1, 1]): View {
  return {
    store,
    offset: offset + by[0] * strides[0] + by[1] * strides[1] + by[2] * strides[2],
    strides: [strides[0] * steps[0], strides[1] * steps[1], strides[2] * steps[2]],
  };
}

export function pointsIn(counts: Triple): number {
  return Math.max(0, counts[0]) * Math.max(0, counts[1]) * Math.max(0, counts[2]);
}

type Numbers = Float64Array | Float32Array;

/** Copies a box, x fastest, out of the entries of a store. */
export function gather(entries: Numbers, view: View, counts: Triple): Float64Array {
  const values = new Float64Array(pointsIn(counts));
  forEachRun(view, counts, (start, place, length) => {
    if (view.strides[0] === 1) values.set(entries.subarray(start, start + length), place);
    else for (let at = 0; at < length; at++) values[place + at] = entries[start + at * view.strides[0]];
  });
  return values;
}

export function scatter(entries: Numbers, view: View, counts: Triple, values: Float64Array): void {
  forEachRun(view, counts, (start, place, length) => {
    if (view.strides[0] === 1) entries.set(values.subarray(place, place + length), start);
    else for (let at = 0; at < length; at++) entries[start + at * view.strides[0]] = values[place + at];
  });
}

function forEachRun(
  { offset, strides }: View,
  [length, rows, planes]: Triple,
  visit: (start: number, place: number, length: number) => void,
): void {
  for (let k = 0; k < planes; k++) {
    for (let j = 0; j < rows; j++) visit(offset + j * strides[1] + k * strides[2], (k * rows + j) * length, length);
  }
}
