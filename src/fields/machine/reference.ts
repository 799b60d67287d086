// The machine in plain f64: the twin that the fast ones are checked against.
import { type Column, columnEvaluator } from '../../formula/evaluate.ts';
import { type BoundPass, gather, type Machine, type Pass, pointsIn, scatter, type View } from './machine.ts';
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

/** Evaluates a column at a time, along the longest axis that is not ordered. */
function executor(pass: Pass, arrays: readonly Float64Array[]): (args: readonly number[]) => number[] {
  const { counts, ordered = [], sums = [] } = pass;
  const { trees, leaves, targets } = outlineOf(pass);
  const evaluate = columnEvaluator(
    trees,
    leaves.map(({ name }) => name),
  );
  const axes = [
    ...[0, 1, 2].filter((axis) => !ordered.includes(axis)).sort((a, b) => counts[b] - counts[a]),
    ...ordered,
  ];
  const [inner, middle, outer] = axes;
  const length = ordered.length === 3 ? 1 : Math.max(0, counts[inner]);
  const inputs = leaves.map<Column>(({ view }) => (view?.strides[inner] ? new Float64Array(length) : 0));
  const outputs = trees.map(() => new Float64Array(length));

  const column = (i: number, j: number, k: number, totals: number[]): void => {
    const startOf = ({ offset, strides }: View): number =>
      offset + i * strides[inner] + j * strides[middle] + k * strides[outer];
    for (let at = 0; at < leaves.length; at++) {
      const [{ view }, input] = [leaves[at], inputs[at]];
      if (!view) continue;
      if (typeof input === 'number') inputs[at] = arrays[view.store.id][startOf(view)];
      else copy(arrays[view.store.id], startOf(view), view.strides[inner], input, 0, 1, length);
    }
    evaluate(inputs, outputs);
    for (let at = 0; at < targets.length; at++) {
      const view = targets[at];
      copy(outputs[at], 0, 1, arrays[view.store.id], startOf(view), view.strides[inner], length);
    }
    for (let at = 0; at < totals.length; at++) {
      totals[at] = reduce(outputs[targets.length + at], at < sums.length, totals[at]);
    }
  };

  return (args) => {
    const totals = trees.slice(targets.length).map(() => 0);
    if (pointsIn(counts) === 0) return totals;
    for (const [at, { argument }] of leaves.entries()) if (argument !== undefined) inputs[at] = args[argument];
    for (let k = 0; k < counts[outer]; k++) {
      for (let j = 0; j < counts[middle]; j++) for (let i = 0; i < counts[inner]; i += length) column(i, j, k, totals);
    }
    return totals;
  };
}

function copy(
  from: Float64Array,
  start: number,
  step: number,
  to: Float64Array,
  toStart: number,
  toStep: number,
  count: number,
): void {
  for (let at = 0; at < count; at++) to[toStart + at * toStep] = from[start + at * step];
}

function reduce(values: Float64Array, isSum: boolean, before: number): number {
  let total = 0;
  for (let at = 0; at < values.length; at++) total = isSum ? total + values[at] : Math.max(total, Math.abs(values[at]));
  return isSum ? before + total : Math.max(before, total);
}
