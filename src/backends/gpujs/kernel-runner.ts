import { BackendError } from '../../errors.ts';
import { costOf } from '../../kernel/cost.ts';
import { arraysWithRole, itemOffset, type KernelRunner, type Launch } from '../../kernel/launch.ts';
import { type GpuJs, MAX_INDEX } from './device.ts';
import { inputLayout, OUTPUTS_A_PASS } from './emit-kernel.ts';

/** About 0.1 s on an integrated GPU, and on a software driver. */
const OPERATIONS_A_DRAW = { hardware: 1e10, software: 1e8 };
const FEWEST_ITEMS = 1024;
const MOST_ITEMS = 2 ** 20;

/** Each group's counts and then its uniforms. gpu.js cannot take an empty array. */
export function groupValues({ kernel, counts, uniforms, size, groupSize }: Launch): Float32Array {
  const [wholes, reals] = [kernel.counts.length, kernel.uniforms.length];
  const groups = Math.ceil(size / groupSize);
  const values = new Float32Array(Math.max(1, groups * (wholes + reals)));
  for (let group = 0; group < groups; group++) {
    values.set(counts.subarray(group * wholes, (group + 1) * wholes), group * (wholes + reals));
    values.set(uniforms.subarray(group * reals, (group + 1) * reals), group * (wholes + reals) + wholes);
  }
  return values;
}

/** For each item, its group and then its inputs. */
export function itemRows(launch: Launch, from: number, to: number): Float32Array {
  const { starts, stride } = inputLayout(launch.kernel);
  const rows = new Float32Array((to - from) * stride);
  for (let item = from; item < to; item++) {
    const row = (item - from) * stride;
    rows[row] = Math.floor(item / launch.groupSize);
    for (const [array, start] of starts) {
      const offset = itemOffset(launch, array, item);
      for (let at = 0; at < launch.lengths[array]; at++) rows[row + start + at] = launch.arrays[array][offset + at];
    }
  }
  return rows;
}

export function gpujsRunner(launch: Launch, device: GpuJs): KernelRunner {
  const { kernel } = launch;
  const shared = [
    groupValues(launch),
    ...launch.tables.map((table) => (table.length > 0 ? new Float32Array(table) : new Float32Array(1))),
  ];
  if (shared.some(({ length }) => length > MAX_INDEX)) {
    throw new BackendError(`a table of "${kernel.label}" has more than the ${MAX_INDEX} entries that f32 can count`);
  }
  const outputs = arraysWithRole(kernel, 'output');
  const affordable =
    OPERATIONS_A_DRAW[device.isSoftware ? 'software' : 'hardware'] / costOf(kernel.body, launch).operations;
  return {
    chunkSize: Math.floor(
      Math.min(Math.max(FEWEST_ITEMS, affordable), MOST_ITEMS, MAX_INDEX / inputLayout(kernel).stride),
    ),
    run: async (from, to) => {
      const rows = itemRows(launch, from, to);
      for (let first = 0; first < outputs.length; first += OUTPUTS_A_PASS) {
        const results = device.toHost(kernel, to - from, first / OUTPUTS_A_PASS, [rows, ...shared]);
        for (const [at, array] of outputs.slice(first, first + OUTPUTS_A_PASS).entries()) {
          for (let item = from; item < to; item++) {
            const result = results[item - from];
            launch.arrays[array][item] = typeof result === 'number' ? result : result[at];
          }
        }
      }
    },
  };
}
