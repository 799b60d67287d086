import { cpuRunner } from '../backends/cpu/kernel-runner.ts';
import { referenceRunner } from '../backends/reference/kernel-runner.ts';
import { webgpuRunner } from '../backends/webgpu/kernel-runner.ts';
import { DeviceLostError } from '../errors.ts';
import { arraysWithRole, type Batch, type KernelRunner, type Launch, prepareLaunch } from '../kernel/launch.ts';
import type { Kernel } from '../kernel/program.ts';
import type { Session } from './session.ts';
import { type BatchCheck, verifyLaunch } from './verify.ts';

/**
 * Runs a kernel over a batch on the session's backend, in chunks, and gives each output, item after item.
 * If the device is lost, the chunks that remain go to the CPU. A sample is checked as `check` says; pass `false`
 * only for a rough pass whose results are checked in another way.
 */
export async function runBatch(
  session: Session,
  kernel: Kernel,
  batch: Batch,
  check: BatchCheck | false = {},
): Promise<Record<string, Float64Array>> {
  const launch = prepareLaunch(kernel, batch);
  const { verifies } = session;
  let done = 0;
  while (done < launch.size) {
    const release = markResources(session);
    try {
      const runner = await runnerFor(launch, session);
      while (done < launch.size) {
        const [from, to] = [done, Math.min(launch.size, done + runner.chunkSize)];
        await runner.run(from, to, (share) =>
          session.progress(kernel.label, from + Math.floor(share * (to - from)), launch.size),
        );
        done = to;
        await session.progress(kernel.label, done, launch.size);
      }
    } catch (error) {
      if (!(error instanceof DeviceLostError)) throw error;
      session.leaveLostDevice(error);
    } finally {
      release();
    }
  }
  if (check && verifies && launch.size > 0) verifyLaunch(session, launch, check);
  return Object.fromEntries(
    arraysWithRole(kernel, 'output').map((array) => [kernel.arrays[array].name, launch.arrays[array]]),
  );
}

function markResources(session: Session): () => void {
  if (session.backend === 'webgpu') return session.gpuWork.mark();
  return session.backend === 'cpu' ? session.workspace.mark() : () => undefined;
}

async function runnerFor(launch: Launch, session: Session): Promise<KernelRunner> {
  switch (session.backend) {
    case 'webgpu':
      return webgpuRunner(launch, session.gpuWork, session.precision);
    case 'cpu':
      return cpuRunner(launch, session.workspace);
    case 'reference':
      return referenceRunner(launch);
    case 'gpujs':
      return (await import('../backends/gpujs/kernel-runner.ts')).gpujsRunner(launch, session.gpujs);
  }
}
