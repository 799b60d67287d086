// The machine in plain f64: the twin that the fast ones are checked against.
import { type Column, columnEvaluator } from '../../formula/evaluate.ts';
import { type BoundPass, gather, type Machine, type Pass, scatter, type View } from './machine.ts';
import { outlineOf } from './outline.ts';

export function referenceMachine(): Machine {
  const arrays: Float64Array[] = [];
  return {
    allocate: (length, grade) => ({ id: arrays.push(new Float64Array(length)) - 1, length, grade }),
    upload: (view, counts, values) => scatter(arrays[view.store.id], view, counts, values),
    download: async (view, counts) => gather(arrays[view.store.id], view, counts),
    bind: (pass) => {
      const execute = executor(pass, arrays);
      return { run: (...args) => void execute(args), measure: async (...args) => execute(args) } satisfies BoundPass;
    },
  };
}

/** Short rows are evaluated several at a time, up to this many points. */
const POINTS_AT_ONCE = 256;

/** Evaluates rows along the longest axis that is not ordered. */
function executor(pass: Pass, arrays: readonly Float64Array[]): (args: readonly number[]) => number[] {
  const { counts, ordered = [], sums = [] } = pass;
  const { trees, leaves, targets } = outlineOf(pass);
  const names = leaves.map(({ name }) => name);
  const evaluate = columnEvaluator(trees, names);
  const free = [0, 1, 2].filter((axis) => !ordered.includes(axis)).sort((a, b) => counts[b] - counts[a]);
  const axes = [...free, ...ordered];
  const [across, down, deep] = axes.map((axis) => Math.max(0, counts[axis]));
  const length = free.length > 0 ? across : 1;
  const height = free.length > 1 ? Math.max(1, Math.min(down, Math.floor(POINTS_AT_ONCE / length))) : 1;
  const cursors = leaves.map(({ view }) => view && new Cursor(arrays[view.store.id], view, axes, length));
  const writers = targets.map((view) => new Cursor(arrays[view.store.id], view, axes, length));
  const inputs = cursors.map<Column>((cursor) => (cursor?.varies(height) ? new Float64Array(length * height) : 0));
  const outputs = trees.map(() => new Float64Array(length * height));
  const lastOutputs = outputs.map((output) => output.subarray(0, length * (down % height)));

  const tile = (i: number, j: number, k: number, totals: number[]): void => {
    const rows = Math.min(height, down - j);
    for (let at = 0; at < cursors.length; at++) {
      const cursor = cursors[at];
      const input = inputs[at];
      if (cursor && typeof input === 'number') inputs[at] = cursor.entry(i, j, k);
      else if (typeof input !== 'number') cursor?.load(input, i, j, k, rows);
    }
    const results = rows === height ? outputs : lastOutputs;
    evaluate(inputs, results);
    for (let at = 0; at < writers.length; at++) writers[at].save(results[at], i, j, k, rows);
    for (let at = 0; at < totals.length; at++)
      totals[at] = reduce(results[writers.length + at], at < sums.length, totals[at]);
  };

  return (args) => {
    const totals = trees.slice(targets.length).map(() => 0);
    for (let at = 0; at < leaves.length; at++) if (!cursors[at]) inputs[at] = args[leaves[at].argument ?? 0];
    for (let k = 0; k < deep; k++) {
      for (let j = 0; j < down; j += height) for (let i = 0; i < across; i += length) tile(i, j, k, totals);
    }
    return totals;
  };
}

/** A view whose axes are in the order of a walk. */
class Cursor {
  private readonly offset: number;
  private readonly strides: readonly number[];

  constructor(
    private readonly entries: Float64Array,
    view: View,
    axes: readonly number[],
    private readonly length: number,
  ) {
    this.offset = view.offset;
    this.strides = axes.map((axis) => view.strides[axis]);
  }

  varies(rows: number): boolean {
    return this.strides[0] !== 0 || (rows > 1 && this.strides[1] !== 0);
  }

  entry(i: number, j: number, k: number): number {
    return this.entries[this.place(i, j, k)];
  }

  load(values: Float64Array, i: number, j: number, k: number, rows: number): void {
    const { entries, length } = this;
    const step = this.strides[0];
    for (let row = 0; row < rows; row++) {
      for (let at = 0, place = this.place(i, j + row, k); at < length; at++, place += step)
        values[row * length + at] = entries[place];
    }
  }

  save(values: Float64Array, i: number, j: number, k: number, rows: number): void {
    const { entries, length } = this;
    const step = this.strides[0];
    for (let row = 0; row < rows; row++) {
      for (let at = 0, place = this.place(i, j + row, k); at < length; at++, place += step)
        entries[place] = values[row * length + at];
    }
  }

  private place(i: number, j: number, k: number): number {
    const { offset, strides } = this;
    return offset + i * strides[0] + j * strides[1] + k * strides[2];
  }
}

function reduce(values: Float64Array, isSum: boolean, before: number): number {
  let total = 0;
  for (let at = 0; at < values.length; at++) total = isSum ? total + values[at] : Math.max(total, Math.abs(values[at]));
  return isSum ? before + total : Math.max(before, total);
}
