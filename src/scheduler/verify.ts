import { recompute } from '../backends/reference/kernel-runner.ts';
import { arraysWithRole, type Launch } from '../kernel/launch.ts';
import { seededRandom } from '../numerics/random.ts';
import type { Session } from './session.ts';

/** One item's outputs, by name. */
export type ItemOutputs = Readonly<Record<string, Float64Array>>;

export interface BatchCheck {
  /** The error of an item, in the terms of the tolerance. By default the largest difference, relative to max(1, size). */
  readonly error?: (found: ItemOutputs, expected: ItemOutputs, item: number) => number;
  /** By default the job's tolerance. */
  readonly allowed?: number;
}

const DRAWN = 24;
const STRETCHES = 8;

/** Recomputes a sample of a finished launch on the reference path, and records the outcome with the session. */
export function verifyLaunch(
  session: Session,
  launch: Launch,
  { error = largestDifference, allowed }: BatchCheck,
): void {
  const outputs = arraysWithRole(launch.kernel, 'output');
  const named = (pick: (array: number) => Float64Array): ItemOutputs =>
    Object.fromEntries(outputs.map((array) => [launch.kernel.arrays[array].name, pick(array)]));
  const items = sampleOf(launch, outputs);
  const errors = recompute(launch, items).map((expected, at) => {
    const item = items[at];
    const found = named((array) =>
      launch.arrays[array].subarray(item * launch.lengths[array], (item + 1) * launch.lengths[array]),
    );
    return error(
      found,
      named((array) => expected[array]),
      item,
    );
  });
  session.recordCheck(items.length, Math.max(...errors), allowed);
}

function largestDifference(found: ItemOutputs, expected: ItemOutputs): number {
  let largest = 0;
  for (const [name, values] of Object.entries(expected)) {
    for (const [at, value] of values.entries()) {
      largest = Math.max(largest, Math.abs(found[name][at] - value) / Math.max(1, Math.abs(value)));
    }
  }
  return largest;
}

/** Both ends, a seeded draw, and in each stretch of the batch the item at which each output bends most. */
function sampleOf(launch: Launch, outputs: readonly number[]): number[] {
  const { size } = launch;
  const random = seededRandom(size);
  const items = new Set([0, size - 1]);
  for (let draw = 0; draw < DRAWN; draw++) items.add(size <= DRAWN ? draw % size : Math.floor(random() * size));
  const stretch = Math.ceil(size / STRETCHES);
  for (const array of outputs) {
    for (let from = 1; from < size - 1; from += stretch) {
      items.add(sharpestBend(launch.arrays[array], launch.lengths[array], from, Math.min(size - 1, from + stretch)));
    }
  }
  return [...items].sort((a, b) => a - b);
}

function sharpestBend(values: Float64Array, length: number, from: number, to: number): number {
  let [sharpest, largest] = [from * length, 0];
  for (let at = from * length; at < to * length; at++) {
    if (!Number.isFinite(values[at])) return Math.floor(at / length);
    const bend = Math.abs(values[at - length] - 2 * values[at] + values[at + length]);
    if (bend > largest) [sharpest, largest] = [at, bend];
  }
  return length > 0 ? Math.floor(sharpest / length) : from;
}
