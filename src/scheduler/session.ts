import type { Workspace } from '../backends/cpu/workspace.ts';
import type { GpuJs } from '../backends/gpujs/device.ts';
import { GpuWork } from '../backends/webgpu/work.ts';
import type { DeviceLostError } from '../errors.ts';
import type { Precision } from '../formula/elementary.ts';
import { canShareMemory, processorCount, yieldToEvents } from '../host.ts';
import type { Engine } from './engine.ts';
import type { Backend, CheckedOptions, Verification } from './options.ts';
import { isGpu, onCpu, type Placement } from './placement.ts';

const MILLISECONDS_BETWEEN_YIELDS = 40;

/** One attempt at a job, on one backend. It lends the backend's resources, and takes them back when it ends. */
export class Session {
  readonly warnings = new Set<string>();
  verification: Verification | undefined;
  private readonly cleanups: (() => void)[] = [];
  private lent: { workspace?: Workspace; work?: GpuWork } = {};
  private part: { stage: string; from: number; to: number; total: number; done: number } | undefined;
  private lastYield = performance.now();

  constructor(
    private placement: Placement,
    readonly tolerance: number,
    private readonly options: CheckedOptions,
    readonly engine: Engine,
  ) {}

  get backend(): Backend {
    return this.placement.backend;
  }

  get precision(): Precision {
    return this.placement.precision;
  }

  get threads(): number {
    return canShareMemory ? (this.options.threads ?? processorCount()) : 1;
  }

  get device(): string {
    const { gpu, gpujs, backend } = this.placement;
    if (gpujs)
      return gpujs.mode === 'webgl2' && gpujs.isSoftware ? `${gpujs.description} (software driver)` : gpujs.description;
    if (gpu) return gpu.isSoftware ? `${gpu.description} (software driver)` : gpu.description;
    if (backend === 'reference') return 'plain JavaScript';
    return `WebAssembly SIMD, ${this.threads} thread${this.threads > 1 ? 's' : ''}`;
  }

  /** Whether results should be checked on the reference path. */
  get verifies(): boolean {
    return this.backend !== 'reference' && (this.options.verify ?? isGpu(this.backend));
  }

  /** CPU memory and threads. Any backend may use them for work on the host. */
  get workspace(): Workspace {
    if (!this.lent.workspace) {
      const { workspace, giveBack } = this.engine.borrowWorkspace(this.threads);
      this.lent.workspace = workspace;
      this.cleanups.push(giveBack);
    }
    return this.lent.workspace;
  }

  /** The device, on the `webgpu` backend. */
  get gpuWork(): GpuWork {
    if (!this.placement.gpu) throw new Error(`The ${this.backend} backend has no WebGPU device.`);
    if (!this.lent.work) {
      this.lent.work = new GpuWork(this.placement.gpu);
      this.cleanups.push(this.lent.work.mark());
    }
    return this.lent.work;
  }

  /** The device, on the `gpujs` backend. */
  get gpujs(): GpuJs {
    if (!this.placement.gpujs) throw new Error(`The ${this.backend} backend has no gpu.js device.`);
    return this.placement.gpujs;
  }

  warn(message: string): void {
    this.warnings.add(message);
  }

  /** Await this between pieces of work: it reports progress, lets events through, and throws if the run is cancelled. */
  async progress(stage: string, done: number, total: number): Promise<void> {
    const fraction = total > 0 ? Math.min(1, done / total) : 1;
    const { part } = this;
    if (part) {
      part.done = Math.max(part.done, part.from + Math.floor(fraction * (part.to - part.from)));
      this.options.onProgress?.({
        stage: part.stage,
        done: part.done,
        total: part.total,
        fraction: part.done / part.total,
      });
    } else this.options.onProgress?.({ stage, done, total, fraction });
    if (performance.now() - this.lastYield > MILLISECONDS_BETWEEN_YIELDS) {
      await yieldToEvents();
      this.lastYield = performance.now();
    }
    this.options.signal?.throwIfAborted();
  }

  /** Reports the progress of `work` as the part [from, to] of a longer stage. The outermost such call holds. */
  async within<T>(stage: string, from: number, to: number, total: number, work: () => Promise<T>): Promise<T> {
    if (this.part) return work();
    this.part = { stage, from, to, total, done: from };
    try {
      return await work();
    } finally {
      this.part = undefined;
    }
  }

  /** Records a comparison with the reference path. One miss fails the attempt, once it has ended. */
  recordCheck(samples: number, maxError: number, allowed = this.tolerance): void {
    const before = this.verification ?? { samples: 0, maxError: 0, passed: true };
    this.verification = {
      samples: before.samples + samples,
      maxError: Math.max(before.maxError, Number.isNaN(maxError) ? Number.POSITIVE_INFINITY : maxError),
      passed: before.passed && maxError <= allowed,
    };
  }

  /** From here on the session is on the CPU. */
  leaveLostDevice(loss: DeviceLostError): void {
    this.warn(`The GPU device was lost (${loss.message.replace(/\.$/, '')}), so the run finished on the CPU.`);
    this.placement = onCpu('the device was lost');
  }

  end(): void {
    for (const cleanup of this.cleanups.splice(0)) cleanup();
    this.lent = {};
  }
}
