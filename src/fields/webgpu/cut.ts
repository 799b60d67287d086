// Cuts the box of a pass into parts, each of which one dispatch can reach.
import { BackendError } from '../../errors.ts';
import { type Triple, triple } from '../grid.ts';
import { moved, type View } from '../machine/machine.ts';
import type { Heap, Heaps } from './heaps.ts';

/** The bindings of field-heaps.wgsl. */
export const MOST_HEAPS = 7;

/** A box of a pass, with the pass's views moved to its corner. */
export interface Part {
  readonly corner: Triple;
  readonly counts: Triple;
  readonly views: readonly View[];
}

/** The first and the last entry that a view reaches. */
export function reachOf({ offset, strides }: View, counts: Triple): [number, number] {
  const spans = triple((axis) => strides[axis] * (counts[axis] - 1));
  return [
    spans.reduce((least, span) => least + Math.min(0, span), offset),
    spans.reduce((most, span) => most + Math.max(0, span), offset),
  ];
}

/** The first and the last page that a view reaches. */
export function pagesOf(heaps: Heaps, view: View, counts: Triple): number[] {
  const { pageWords, words } = heaps.locate(view.store);
  const reach = reachOf(view, counts);
  if (reach[0] < 0 || reach[1] >= view.store.length) throw new Error('A view reaches outside its store.');
  return reach.map((entry) => Math.floor((entry * words) / pageWords));
}

/** The heaps that a part reaches. Those of one view come in a row, in the order of its pages. */
export function heapsOf(heaps: Heaps, { views, counts }: Part): Heap[] {
  const reached = new Map<readonly Heap[], Set<Heap>>();
  for (const view of views) {
    const bank = heaps.locate(view.store).heaps;
    const [first, last] = pagesOf(heaps, view, counts);
    reached.set(bank, new Set([...(reached.get(bank) ?? []), ...bank.slice(first, last + 1)]));
  }
  return [...reached].flatMap(([bank, some]) => bank.filter((heap) => some.has(heap)));
}

export function isInReach(heaps: Heaps, part: Part): boolean {
  return heapsOf(heaps, part).length <= MOST_HEAPS;
}

export function halves({ corner, counts, views }: Part, axis: number): Part[] {
  const middle = Math.ceil(counts[axis] / 2);
  return [
    [0, middle],
    [middle, counts[axis]],
  ].map(([from, to]) => {
    const shift = triple((at) => (at === axis ? from : 0));
    return {
      corner: triple((at) => corner[at] + shift[at]),
      counts: triple((at) => (at === axis ? to - from : counts[at])),
      views: views.map((view) => moved(view, shift)),
    };
  });
}

/** Of these axes, the one along which a part crosses the most memory. */
export function widestAxis({ counts, views }: Part, axes: readonly number[]): number {
  const width = (axis: number): number =>
    (counts[axis] - 1) * Math.max(1, ...views.map(({ strides }) => Math.abs(strides[axis])));
  const widest = axes.reduce((best, axis) => (width(axis) > width(best) ? axis : best));
  if (counts[widest] > 1) return widest;
  throw new BackendError(
    `one equation reads more than ${MOST_HEAPS} of the device's largest buffers; it needs a larger binding`,
  );
}

/** Halves a part until `axisToCut` is content with every piece. The pieces are in rising order on each axis. */
export function cut(part: Part, axisToCut: (part: Part) => number | undefined): Part[] {
  const axis = axisToCut(part);
  return axis === undefined ? [part] : halves(part, axis).flatMap((half) => cut(half, axisToCut));
}

/** The same points, with the axes in another order. */
export function transposed(counts: Triple, views: readonly View[], order: readonly number[]): Part {
  return {
    corner: [0, 0, 0],
    counts: triple((axis) => counts[order[axis]]),
    views: views.map((view) => ({ ...view, strides: triple((axis) => view.strides[order[axis]]) })),
  };
}
