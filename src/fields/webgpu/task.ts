// One dispatch's worth of a pass, and the record by which shaders/field-task.wgsl knows it.
import { pointsIn, type View } from '../machine/machine.ts';
import { heapsOf, type Part, pagesOf, reachOf } from './cut.ts';
import { type Heap, type Heaps, WORD_BYTES } from './heaps.ts';
import type { Kernel } from './kernel.ts';
import { type Shape, TILE, turnsATile } from './shape.ts';

export const HEADER_ENTRIES = 4;
/** An entry of a record, or of `spill`, is four words. */
export const ENTRY_BYTES = 16;

/** The members of the shader's `Task` that follow `counts`, in order. */
const HEADER = [
  'tiles',
  'kind',
  'steps',
  'firstSpill',
  'nextRecord',
  'stage',
  'flags',
  'span',
  'lines',
  'rowsIn',
  'rowsOut',
  'rowsLength',
  'length',
] as const;
export type Header = Partial<Record<(typeof HEADER)[number], number>> & { readonly tiles: number };

export interface Task {
  readonly id: number;
  readonly kernel: Kernel;
  readonly part: Part;
  readonly header: Header;
  /** If not as many as `workgroupsFor` its tiles. */
  readonly workgroups?: number;
  readonly heaps: readonly Heap[];
  readonly spillBytes: number;
  /** The memory that it must read and write, if caches keep all that it reads twice. */
  readonly bytes: number;
}

let tasksMade = 0;

export function makeTask(heaps: Heaps, kernel: Kernel, part: Part, header: Header, more: Partial<Task> = {}): Task {
  const reads = part.views.slice(0, kernel.reads);
  return {
    id: tasksMade++,
    kernel,
    part,
    header,
    heaps: heapsOf(heaps, part),
    spillBytes: 0,
    bytes: bytesOf(heaps, part, reads) + bytesOf(heaps, part, part.views.slice(reads.length)),
    ...more,
  };
}

/** Memory moves in sectors of this many bytes, so a stride wastes at most that. */
const SECTOR_BYTES = 32;

function bytesOf(heaps: Heaps, { counts }: Part, views: readonly View[]): number {
  const runs = views.map((view) => {
    const entryBytes = heaps.locate(view.store).words * WORD_BYTES;
    const moving = [0, 1, 2].filter((axis) => counts[axis] > 1 && view.strides[axis] !== 0);
    const points = moving.reduce((product, axis) => product * counts[axis], 1);
    const stride = Math.min(...moving.map((axis) => Math.abs(view.strides[axis])));
    const [first, last] = reachOf(view, counts).map((entry) => entry * entryBytes);
    return {
      id: view.store.id,
      first,
      end: last + entryBytes,
      bytes: points * Math.min(SECTOR_BYTES, stride * entryBytes),
    };
  });
  // Views that overlap, as those of a stencil do, count once.
  const merged: typeof runs = [];
  for (const run of runs.sort((a, b) => a.id - b.id || a.first - b.first)) {
    const before = merged.at(-1);
    if (before?.id !== run.id || run.first >= before.end) merged.push(run);
    else Object.assign(before, { end: Math.max(before.end, run.end), bytes: before.bytes + run.bytes });
  }
  return merged.reduce((total, { first, end, bytes }) => total + Math.min(bytes, end - first), 0);
}

export function isPaged({ heaps }: Pick<Task, 'heaps'>): boolean {
  return heaps.length > 1;
}

/** What cyclic reduction costs for one point. */
const REDUCTION_OPERATIONS = 100;

export function operationsOf({ kernel, part, header }: Task): number {
  return header.span
    ? header.tiles * TILE * (kernel.operations + REDUCTION_OPERATIONS)
    : kernel.operations * pointsIn(part.counts);
}

export function turnsOf(shape: Shape, { kernel, part, header: { steps = 1, stage } }: Task): number {
  // The inner loop of a pass is over its steps, and that of a transfer over the words of an entry.
  const inner = { points: steps, transfer: stage, lines: undefined }[kernel.form];
  return turnsATile(shape, pointsIn(part.counts) / steps, inner);
}

/** The entry of a record at which a view is described. The arguments come before the views. */
export function viewEntry(kernel: Kernel, paged: boolean, view: number): number {
  return HEADER_ENTRIES + kernel.arguments.length + view * (paged ? 2 : 1);
}

/** The record, with zeros for the arguments. */
export function recordOf(heaps: Heaps, task: Task, overrides: Partial<Header> = {}): Int32Array {
  const { kernel, part } = task;
  const paged = isPaged(task);
  const record = new Int32Array(4 * viewEntry(kernel, paged, part.views.length));
  const header = { steps: 1, ...task.header, ...overrides };
  record.set([
    part.counts[0],
    part.counts[1],
    part.counts[2] / header.steps,
    ...HEADER.map((name) => header[name] ?? 0),
  ]);
  for (const [index, view] of part.views.entries()) {
    const { heaps: bank, base, pageWords, words } = heaps.locate(view.store);
    const [page] = pagesOf(heaps, view, part.counts);
    const [strides, offset] = [view.strides.map((stride) => stride * words), view.offset * words - page * pageWords];
    const entries = paged ? [offset, pageWords, base, task.heaps.indexOf(bank[page])] : [base + offset];
    record.set([...strides, ...entries], 4 * viewEntry(kernel, paged, index));
  }
  return record;
}
