import { BackendError } from '../../errors.ts';
import type { Precision } from '../../formula/elementary.ts';
import { costOf, turnCost } from '../../kernel/cost.ts';
import { arraysWithRole, itemOffset, type KernelRunner, type Launch } from '../../kernel/launch.ts';
import type { Kernel } from '../../kernel/program.ts';
import { emitKernel, parkedVariables, stagesOf } from './emit-kernel.ts';
import { decodeReals, encodeReals, REAL_BYTES } from './reals.ts';
import type { GpuWork } from './work.ts';

const WORKGROUP = 64;
const MAX_WORKGROUPS = 65_535;
/** lavapipe's silent limit is 65,535 turns an invocation. */
const TURNS_A_DISPATCH = 40_000;
/** One invocation is slow even on a fast GPU: this is about 0.1 s of it. */
const OPERATIONS_AN_INVOCATION = 2e7;
/** In f32 operations: about 0.1 s on an integrated GPU, and on a software driver. */
const OPERATIONS_A_SUBMIT = { hardware: 2e10, software: 3e8 };
/** The fewest items that keep a device busy. */
const ITEMS_TO_FILL = { hardware: 65_536, software: 1024 };
const RELATIVE_COST: Readonly<Record<Precision, number>> = { f32: 1, 'double-single': 12, f64: 12 };
const MAX_CHUNK_BYTES = 2 ** 28;
/** Three turns take the sentinel of batch.wgsl through 1, 2, 5, 26. */
const SENTINEL_TURNS = 3;

const sources = new WeakMap<Kernel, Partial<Record<Precision, string>>>();

/** The runner's buffers come from `work`: the caller hands them back. */
export async function webgpuRunner(launch: Launch, work: GpuWork, precision: Precision): Promise<KernelRunner> {
  const { kernel, lengths } = launch;
  const source = sources.get(kernel)?.[precision] ?? emitKernel(kernel, precision);
  sources.set(kernel, { ...sources.get(kernel), [precision]: source });
  const program = await work.gpu.program({
    label: kernel.label,
    source,
    bindings: ['uniform', 'read', 'read', 'write'],
  });

  const [outputs, inputs] = [arraysWithRole(kernel, 'output'), arraysWithRole(kernel, 'input')];
  // Row 0 and the outputs come first, so that one readback fetches them all.
  const firstRows = kernel.arrays.map(() => 0);
  let parkRow = 1;
  for (const array of [...outputs, ...inputs, ...arraysWithRole(kernel, 'scratch')]) {
    firstRows[array] = parkRow;
    parkRow += lengths[array];
  }
  const resultRows = outputs.reduce((total, array) => total + lengths[array], 1);
  const realBytes = REAL_BYTES[precision];
  const itemBytes = (parkRow + parkedVariables(kernel).length) * realBytes;

  const kind = work.gpu.isSoftware ? 'software' : 'hardware';
  const budget = OPERATIONS_A_SUBMIT[kind] / RELATIVE_COST[precision];
  const busy = Math.max(ITEMS_TO_FILL[kind], budget / costOf(kernel.body, launch).operations);
  const fits = Math.min(work.gpu.maxBinding, MAX_CHUNK_BYTES) / itemBytes;
  const chunkSize = Math.max(1, Math.floor(Math.min(launch.size, busy, fits, WORKGROUP * MAX_WORKGROUPS)));
  const ends = windowEnds(launch, Math.min(budget / chunkSize, OPERATIONS_AN_INVOCATION / RELATIVE_COST[precision]));

  const shared = new Float64Array(launch.tables.reduce((total, table) => total + table.length, launch.uniforms.length));
  let filled = 0;
  const [, ...tableStarts] = [launch.uniforms, ...launch.tables].map((part) => {
    shared.set(part, filled);
    filled += part.length;
    return filled - part.length;
  });
  const wholes = new Int32Array(firstRows.length + tableStarts.length + launch.counts.length);
  wholes.set([...firstRows, ...tableStarts]);
  wholes.set(launch.counts, wholes.length - launch.counts.length);
  const window = work.uniform('window', new Int32Array(8));
  const rows = work.storage('rows', chunkSize * itemBytes);
  const buffers = [window, work.upload('wholes', wholes), work.upload('reals', encodeReals(shared, precision)), rows];
  const bound = work.bind(program, buffers, [1]);

  return {
    chunkSize,
    run: async (from, to, pause) => {
      const items = to - from;
      for (const array of inputs) {
        work.write(
          rows,
          encodeReals(inputRows(launch, array, from, items), precision),
          firstRows[array] * items * realBytes,
        );
      }
      const dispatch = { ...bound, workgroups: [Math.ceil(items / WORKGROUP)] as const };
      for (const [at, end] of ends.entries()) {
        const goesOn = at < ends.length - 1;
        const first = at === 0 ? 0 : ends[at - 1];
        work.write(
          window,
          Int32Array.of(from, items, launch.groupSize, first, end, parkRow, Number(goesOn), SENTINEL_TURNS),
        );
        if (!goesOn) break;
        work.submit([dispatch]);
        // Without a wait now and then, cancellation would find minutes of work already queued.
        if (at % 4 === 3) await work.finish();
        await pause((at + 1) / ends.length);
      }
      const bytes = await work.read({ buffer: rows, offset: 0, size: resultRows * items * realBytes }, [dispatch]);
      const results = decodeReals(bytes, precision);
      if (results.subarray(0, items).some((dispatches) => dispatches !== ends.length)) {
        throw new BackendError(`the driver cut a loop of "${kernel.label}" short`);
      }
      for (const array of outputs) storeRows(launch, array, from, items, results.subarray(firstRows[array] * items));
    },
  };
}

/** Cuts the kernel's stages into dispatches that each stay within the limits. */
function windowEnds(launch: Launch, mostOperations: number): number[] {
  const everything = 2 ** 31 - 1;
  const whole = costOf(launch.kernel.body, launch);
  if (whole.operations <= mostOperations && whole.turns <= TURNS_A_DISPATCH) return [everything];
  // Groups may differ in their counts, so any window may fall on the dearest loop.
  let [stages, stride] = [0, everything];
  for (const stage of stagesOf(launch.kernel)) {
    if (Array.isArray(stage)) stages += 1;
    else {
      const { length, operations, turns } = turnCost(stage, launch);
      stages += length;
      stride = Math.min(
        stride,
        Math.max(1, Math.floor(Math.min(mostOperations / operations, TURNS_A_DISPATCH / turns))),
      );
    }
  }
  return [...Array.from({ length: Math.ceil(stages / stride) - 1 }, (_, at) => (at + 1) * stride), everything];
}

function inputRows(launch: Launch, array: number, from: number, items: number): Float64Array {
  const [source, length] = [launch.arrays[array], launch.lengths[array]];
  const rows = new Float64Array(length * items);
  for (let column = 0; column < items; column++) {
    const start = itemOffset(launch, array, from + column);
    for (let row = 0; row < length; row++) rows[row * items + column] = source[start + row];
  }
  return rows;
}

function storeRows(launch: Launch, array: number, from: number, items: number, rows: Float64Array): void {
  const [target, length] = [launch.arrays[array], launch.lengths[array]];
  for (let column = 0; column < items; column++) {
    for (let row = 0; row < length; row++) target[(from + column) * length + row] = rows[row * items + column];
  }
}
