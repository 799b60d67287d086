import { costOf } from '../../kernel/cost.ts';
import { arraysWithRole, itemOffset, type KernelRunner, type Launch, segments } from '../../kernel/launch.ts';
import type { Kernel } from '../../kernel/program.ts';
import { emitKernel } from './emit-kernel.ts';
import { CpuProgram, type Workspace } from './workspace.ts';

/** About 30 ms a thread, so that a run stops promptly. */
const OPERATIONS_A_CHUNK = 2e8;
/** About 0.1 ms: enough to pay for drawing a ticket. */
const OPERATIONS_A_DRAW = 6e5;
/** The inputs and outputs of a chunk should stay in cache. */
const BYTES_A_CHUNK = 2 ** 19;

const programs = new WeakMap<Kernel, CpuProgram<'run'>>();

/** The runner's memory comes from the workspace: the caller frees it. */
export function cpuRunner(launch: Launch, workspace: Workspace): KernelRunner {
  const { kernel, lengths, groupSize, size } = launch;
  const program = programs.get(kernel) ?? new CpuProgram({ run: emitKernel(kernel) });
  programs.set(kernel, program);
  const { run } = workspace.load(program);
  const [inputs, outputs] = [arraysWithRole(kernel, 'input'), arraysWithRole(kernel, 'output')];

  const lanes = 2 * kernel.vectors;
  const blockOperations = lanes * costOf(kernel.body, launch).operations;
  const blockBytes = 8 * lanes * [...inputs, ...outputs].reduce((total, array) => total + lengths[array], 0);
  const wanted =
    workspace.threads * Math.ceil(Math.min(OPERATIONS_A_CHUNK / blockOperations, BYTES_A_CHUNK / blockBytes));
  const chunkSize = Math.max(1, Math.min(size, wanted * Math.min(lanes, groupSize)));
  // No block holds items of two groups, so each group in a chunk may add one that is part empty.
  const capacity = Math.ceil(chunkSize / lanes) + Math.ceil(chunkSize / groupSize) + 1;
  const grain = Math.ceil(OPERATIONS_A_DRAW / blockOperations);

  const groupOfBlock = workspace.allocate(4 * capacity);
  const addresses = kernel.arrays.map(({ role }, array) =>
    workspace.allocate(8 * lanes * lengths[array] * (role === 'scratch' ? workspace.threadSlots : capacity)),
  );
  const header = workspace.upload(
    new Int32Array([
      groupOfBlock,
      workspace.upload(launch.counts),
      workspace.upload(launch.uniforms),
      ...addresses.flatMap((address, array) => [address, lengths[array]]),
      ...launch.tables.flatMap((table) => [workspace.upload(table), table.length]),
    ]),
  );

  return {
    chunkSize,
    run: async (from, to) => {
      const groups = workspace.i32(groupOfBlock, capacity);
      const views = addresses.map((address, array) =>
        workspace.f64(address, kernel.arrays[array].role === 'scratch' ? 0 : capacity * lanes * lengths[array]),
      );
      const placed: { first: number; count: number; slot: number }[] = [];
      let blocks = 0;
      for (const { group, first, count } of segments(launch, from, to)) {
        const [slot, taken] = [blocks * lanes, Math.ceil(count / lanes)];
        for (const array of inputs) {
          const target = views[array].subarray(slot * lengths[array], (slot + taken * lanes) * lengths[array]);
          copyInput(launch, array, first, count, target);
        }
        groups.fill(group, blocks, blocks + taken);
        placed.push({ first, count, slot });
        blocks += taken;
      }
      run(blocks, grain, header);
      for (const { first, count, slot } of placed) {
        for (const array of outputs) {
          const length = lengths[array];
          launch.arrays[array].set(views[array].subarray(slot * length, (slot + count) * length), first * length);
        }
      }
    },
  };
}

/** Idle lanes repeat the last item: stale numbers there could be subnormal, and slow the whole block. */
function copyInput(launch: Launch, array: number, first: number, count: number, target: Float64Array): void {
  const [source, length] = [launch.arrays[array], launch.lengths[array]];
  const end = count * length;
  for (let done = 0, start = itemOffset(launch, array, first); done < end && source.length > 0; start = 0) {
    const piece = source.subarray(start, start + end - done);
    target.set(piece, done);
    done += piece.length;
  }
  for (let at = end; at < target.length; at++) target[at] = target[at - length];
}
