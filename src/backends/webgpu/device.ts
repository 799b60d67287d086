import QuickLRU from 'quick-lru';
import { BackendError, DeviceLostError } from '../../errors.ts';
import { webgpuEntry } from '../../host.ts';

export type BindingKind = 'uniform' | 'read' | 'write';

export interface GpuProgram {
  readonly pipeline: GPUComputePipeline;
  readonly layout: GPUBindGroupLayout;
}

export interface ShaderSpec {
  readonly label: string;
  readonly source: string;
  /** Group 0, from binding 0 on. Group 1 is taken by the double-single guard. */
  readonly bindings: readonly BindingKind[];
  readonly entry?: string;
}

/** What has been asked of a device. Counts hold on any GPU, where a software driver's times do not. */
export interface GpuCounters {
  dispatches: number;
  submits: number;
  readbacks: number;
  bytesUploaded: number;
  bytesDownloaded: number;
  /** The device memory that kernels must read and write, where they count it. */
  bytesMoved: number;
  pipelinesCreated: number;
  buffersCreated: number;
  /** Buffers that exist now, in use or kept for reuse. */
  buffersAlive: number;
}

const BINDING_TYPES: Readonly<Record<BindingKind, GPUBufferBindingType>> = {
  uniform: 'uniform',
  read: 'read-only-storage',
  write: 'storage',
};
const MAX_SPARE_BYTES = 2 ** 28;
const MAX_SPARE_BUFFERS = 512;

/** Opens the best adapter with its own largest buffers, and with native f64 where Deno grants it. */
export async function openDevice(limits: Readonly<Record<string, number>> = {}): Promise<Gpu> {
  const entry = await webgpuEntry();
  const request = async (requiredFeatures: string[]): Promise<Gpu> => {
    const adapter = await entry.requestAdapter({ powerPreference: 'high-performance' });
    if (!adapter) throw new Error('no WebGPU adapter was found');
    const { maxBufferSize, maxStorageBufferBindingSize } = adapter.limits;
    const device = await adapter.requestDevice({
      requiredFeatures: requiredFeatures as GPUFeatureName[],
      requiredLimits: { maxBufferSize, maxStorageBufferBindingSize },
    });
    return new Gpu(device, adapter.info, limits, requiredFeatures.length > 0);
  };
  // The feature is not listed even where it works, so the only test is to ask.
  return 'Deno' in globalThis ? request(['shader-f64']).catch(() => request([])) : request([]);
}

/** A WebGPU device, with the pipelines and buffers that it keeps between runs. */
export class Gpu {
  readonly description: string;
  readonly isSoftware: boolean;
  /** The largest storage binding, in bytes. */
  readonly maxBinding: number;
  readonly guard: GPUBindGroup;
  readonly counters: GpuCounters = {
    dispatches: 0,
    submits: 0,
    readbacks: 0,
    bytesUploaded: 0,
    bytesDownloaded: 0,
    bytesMoved: 0,
    pipelinesCreated: 0,
    buffersCreated: 0,
    buffersAlive: 0,
  };
  loss: DeviceLostError | undefined;
  private readonly guardLayout: GPUBindGroupLayout;
  private readonly programs = new QuickLRU<string, Promise<GpuProgram>>({ maxSize: 128 });
  private readonly spare: GPUBuffer[] = [];
  private readonly waiting = new Set<(error: Error) => void>();

  constructor(
    readonly device: GPUDevice,
    info: GPUAdapterInfo | undefined,
    limits: Readonly<Record<string, number>> = {},
    readonly hasF64 = false,
  ) {
    this.description =
      info?.description || [info?.vendor, info?.architecture].filter(Boolean).join(' ') || 'WebGPU device';
    this.isSoftware = info?.isFallbackAdapter === true || /swiftshader|llvmpipe|basic render/i.test(this.description);
    const { maxBufferSize, maxStorageBufferBindingSize } = device.limits;
    this.maxBinding = Math.min(maxBufferSize, maxStorageBufferBindingSize, 2 ** 31 - 256, ...Object.values(limits));
    this.guardLayout = this.layout(['uniform']);
    const zero = device.createBuffer({ label: 'opaque zero', size: 16, usage: GPUBufferUsage.UNIFORM });
    this.guard = device.createBindGroup({
      layout: this.guardLayout,
      entries: [{ binding: 0, resource: { buffer: zero } }],
    });
    void device.lost.then(({ message, reason }) => {
      this.loss = new DeviceLostError(message || reason);
      for (const reject of this.waiting) reject(this.loss);
    });
  }

  /** Waits for the device, but never past its loss. */
  async settle<T>(pending: Promise<T>): Promise<T> {
    let fail: (error: Error) => void = () => undefined;
    try {
      return await new Promise<T>((resolve, reject) => {
        fail = reject;
        this.waiting.add(reject);
        pending.then(resolve, reject);
        if (this.loss) reject(this.loss);
      });
    } catch (error) {
      // A call may fail a moment before the loss that caused it is announced.
      if (!this.loss) await new Promise((resolve) => setTimeout(resolve, 50));
      throw this.loss ?? error;
    } finally {
      this.waiting.delete(fail);
    }
  }

  program(spec: ShaderSpec): Promise<GpuProgram> {
    const key = `${spec.entry} ${spec.bindings} ${spec.source}`;
    const program = this.programs.get(key) ?? this.settle(this.compile(spec));
    this.programs.set(key, program);
    return program;
  }

  /** A buffer of at least this size, with unknown contents. */
  takeBuffer(label: string, bytes: number, usage: number): GPUBuffer {
    // Sizes are rounded up by at most an eighth, so that like jobs can swap buffers.
    const step = Math.max(256, 2 ** (Math.floor(Math.log2(bytes)) - 3));
    const size = Math.max(bytes, Math.min(this.maxBinding, Math.max(1, Math.ceil(bytes / step)) * step));
    const at = this.spare.findIndex((buffer) => buffer.size === size && buffer.usage === usage);
    if (at >= 0) return Object.assign(this.spare.splice(at, 1)[0], { label });
    this.counters.buffersCreated++;
    this.counters.buffersAlive++;
    return this.device.createBuffer({ label, size, usage });
  }

  /** Keeps buffers for later runs, unless an error may have left them invalid. */
  returnBuffers(buffers: readonly GPUBuffer[], areSound: boolean): void {
    const dropped = areSound ? [] : [...buffers];
    if (areSound) this.spare.push(...buffers);
    let bytes = this.spare.reduce((total, buffer) => total + buffer.size, 0);
    while (bytes > MAX_SPARE_BYTES || this.spare.length > MAX_SPARE_BUFFERS) {
      bytes -= this.spare[0].size;
      dropped.push(...this.spare.splice(0, 1));
    }
    for (const buffer of dropped) buffer.destroy();
    this.counters.buffersAlive -= dropped.length;
  }

  dropSpareBuffers(): void {
    this.returnBuffers(this.spare.splice(0), false);
  }

  private layout(bindings: readonly BindingKind[]): GPUBindGroupLayout {
    const entries = bindings.map((kind, binding) => ({
      binding,
      visibility: GPUShaderStage.COMPUTE,
      buffer: { type: BINDING_TYPES[kind] },
    }));
    return this.device.createBindGroupLayout({ entries });
  }

  private async compile({ label, source, bindings, entry = 'main' }: ShaderSpec): Promise<GpuProgram> {
    const { device } = this;
    device.pushErrorScope('validation');
    const layout = this.layout(bindings);
    const pipeline = device.createComputePipeline({
      label,
      layout: device.createPipelineLayout({ bindGroupLayouts: [layout, this.guardLayout] }),
      compute: { module: device.createShaderModule({ label, code: source }), entryPoint: entry },
    });
    const error = await device.popErrorScope();
    if (error) throw new BackendError(`the shader "${label}" did not compile: ${error.message}`);
    this.counters.pipelinesCreated++;
    return { pipeline, layout };
  }
}
