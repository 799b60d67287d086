import { Workspace } from '../backends/cpu/workspace.ts';
import type { GpuJs, WebGl } from '../backends/gpujs/device.ts';
import { Gpu, openDevice } from '../backends/webgpu/device.ts';
import { type SelfTest, selfTest } from '../backends/webgpu/self-test.ts';
import { BackendError, InputError, messageOf } from '../errors.ts';

/**
 * What `createEngine` takes.
 *
 * @example
 * const engine = createEngine({ limits: { maxStorageBufferBindingSize: 2 ** 27 } });
 */
export interface EngineOptions {
  /** A device of your own, in place of the one that the engine would open. It stays yours to destroy. */
  readonly device?: GPUDevice;
  /** Holds the device to smaller buffers than it allows. */
  readonly limits?: { readonly maxStorageBufferBindingSize?: number; readonly maxBufferSize?: number };
}

/**
 * Keeps a GPU device, its pipelines and buffers, and the CPU's memory and threads from one job to the next.
 *
 * @example
 * const engine = createEngine();
 * for (const job of jobs) await sweep(job, { engine });
 * engine.dispose();
 */
export function createEngine(options: EngineOptions = {}): Engine {
  return new Engine(options);
}

/**
 * What `createEngine` gives.
 *
 * @example
 * const engine: Engine = createEngine();
 */
export class Engine {
  private opened: Promise<Gpu> | undefined;
  private fallback: { webGl?: WebGl; gpujs?: Promise<GpuJs>; close(): void } | undefined;
  private readonly selfTests = new WeakMap<Gpu, Promise<SelfTest>>();
  private readonly idle: Workspace[] = [];
  private isDisposed = false;

  /** @internal */
  constructor(private readonly options: EngineOptions) {}

  /** @internal The WebGPU device, opened on first use and again after a loss. */
  async gpu(): Promise<Gpu> {
    this.checkAlive();
    this.opened ??= this.open();
    const { opened } = this;
    const gpu = await opened;
    if (!gpu.loss || this.options.device) return gpu;
    if (this.opened === opened) this.opened = this.open();
    return this.opened;
  }

  /** @internal The WebGL2 context, if the host has one: opened on first use and again after a loss. */
  async webGl(): Promise<WebGl | undefined> {
    const { openWebGl, closeWebGl } = await import('../backends/gpujs/device.ts');
    this.checkAlive();
    if (!this.fallback || this.fallback.webGl?.context.isContextLost()) {
      const webGl = openWebGl();
      this.fallback = { webGl, close: () => closeWebGl(webGl) };
    }
    return this.fallback.webGl;
  }

  /** @internal gpu.js, loaded on first use. */
  async gpujs(): Promise<GpuJs> {
    const { openGpuJs } = await import('../backends/gpujs/device.ts');
    const webGl = await this.webGl();
    const gpujs = this.fallback?.gpujs ?? openGpuJs(webGl);
    if (this.fallback) this.fallback.gpujs = gpujs;
    return gpujs;
  }

  /** @internal Tests the device's finest arithmetic, once. */
  selfTest(gpu: Gpu): Promise<SelfTest> {
    const test = this.selfTests.get(gpu) ?? selfTest(gpu, gpu.hasF64 ? 'f64' : 'double-single');
    this.selfTests.set(gpu, test);
    return test;
  }

  /** @internal Lends CPU memory and threads. Jobs that overlap get a workspace each. */
  borrowWorkspace(threads: number): { workspace: Workspace; giveBack(): void } {
    this.checkAlive();
    const workspace = this.idle.pop() ?? new Workspace();
    const free = workspace.mark();
    workspace.threads = threads;
    const giveBack = (): void => {
      free();
      if (this.isDisposed) workspace.dispose();
      else this.idle.push(workspace);
    };
    return { workspace, giveBack };
  }

  /** Frees the device and stops the threads. */
  dispose(): void {
    this.isDisposed = true;
    for (const workspace of this.idle.splice(0)) workspace.dispose();
    this.opened?.then(
      (gpu) => {
        gpu.dropSpareBuffers();
        if (!this.options.device) gpu.device.destroy();
      },
      () => undefined,
    );
    this.opened = undefined;
    this.fallback?.close();
    this.fallback = undefined;
  }

  private async open(): Promise<Gpu> {
    const { device, limits } = this.options;
    if (device) return new Gpu(device, device.adapterInfo, limits);
    return openDevice(limits).catch((error: unknown) => {
      throw new BackendError(messageOf(error));
    });
  }

  private checkAlive(): void {
    if (this.isDisposed) throw new InputError('engine: it has been disposed of. Make another with createEngine().');
  }
}
