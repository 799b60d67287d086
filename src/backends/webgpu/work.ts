import { BackendError } from '../../errors.ts';
import type { Gpu, GpuProgram } from './device.ts';

/** A program with its buffers and its size, ready to be submitted any number of times. */
export interface Dispatch {
  readonly program: GpuProgram;
  readonly bindings: GPUBindGroup;
  readonly workgroups: readonly [number, number?, number?];
}

export interface BufferRange {
  readonly buffer: GPUBuffer;
  readonly offset: number;
  readonly size: number;
}

/** Copies `size` bytes of one range to the start of another. */
export interface BufferCopy {
  readonly from: BufferRange;
  readonly to: Omit<BufferRange, 'size'>;
}

export type Command = Dispatch | BufferCopy | { readonly clear: BufferRange };

/**
 * One run's use of a device: the buffers that it holds, and the errors that it caused.
 * An invalid call does not throw, and reads back as zeros. So every call runs in an error scope, which `read` checks.
 */
export class GpuWork {
  /** A discarded buffer leaves a gap, so that marks keep their places. */
  private readonly held: (GPUBuffer | undefined)[] = [];
  private verdicts: Promise<GPUError | null>[] = [];
  private isSound = true;

  constructor(readonly gpu: Gpu) {}

  /** A storage buffer with unknown contents. */
  storage(label: string, bytes: number): GPUBuffer {
    if (bytes > this.gpu.maxBinding) {
      throw new BackendError(
        `"${label}" needs a binding of ${bytes} bytes, and the device allows ${this.gpu.maxBinding}`,
      );
    }
    return this.take(label, bytes, GPUBufferUsage.STORAGE | GPUBufferUsage.COPY_SRC | GPUBufferUsage.COPY_DST);
  }

  /** A storage buffer that starts with these contents. */
  upload(label: string, contents: ArrayBufferView): GPUBuffer {
    return this.write(this.storage(label, contents.byteLength), contents);
  }

  uniform(label: string, contents: ArrayBufferView): GPUBuffer {
    return this.write(
      this.take(label, contents.byteLength, GPUBufferUsage.UNIFORM | GPUBufferUsage.COPY_DST),
      contents,
    );
  }

  write(buffer: GPUBuffer, contents: ArrayBufferView, offset = 0): GPUBuffer {
    if (contents.byteLength === 0) return buffer;
    this.gpu.counters.bytesUploaded += contents.byteLength;
    const { queue } = this.gpu.device;
    this.scoped(() =>
      queue.writeBuffer(buffer, offset, contents.buffer as ArrayBuffer, contents.byteOffset, contents.byteLength),
    );
    return buffer;
  }

  bind(
    program: GpuProgram,
    buffers: readonly (GPUBuffer | BufferRange)[],
    workgroups: Dispatch['workgroups'],
  ): Dispatch {
    const entries = buffers.map((given, binding) => ({
      binding,
      resource: 'buffer' in given ? given : { buffer: given },
    }));
    const bindings = this.scoped(() => this.gpu.device.createBindGroup({ layout: program.layout, entries }));
    return { program, bindings, workgroups };
  }

  /** Queues the commands, in order, as one submit. Keep it well under the two seconds after which Windows resets a GPU. */
  submit(commands: readonly Command[]): void {
    const { device, counters, guard } = this.gpu;
    this.scoped(() => {
      const encoder = device.createCommandEncoder();
      let pass: GPUComputePassEncoder | undefined;
      for (const command of commands) {
        if (!('program' in command)) {
          pass?.end();
          pass = undefined;
          if ('clear' in command) encoder.clearBuffer(command.clear.buffer, command.clear.offset, command.clear.size);
          else
            encoder.copyBufferToBuffer(
              command.from.buffer,
              command.from.offset,
              command.to.buffer,
              command.to.offset,
              command.from.size,
            );
          continue;
        }
        pass ??= encoder.beginComputePass();
        pass.setPipeline(command.program.pipeline);
        pass.setBindGroup(0, command.bindings);
        pass.setBindGroup(1, guard);
        pass.dispatchWorkgroups(...command.workgroups);
        counters.dispatches++;
      }
      pass?.end();
      device.queue.submit([encoder.finish()]);
      counters.submits++;
    });
  }

  /** Runs the commands, if any, and then reads a range, in one submit. */
  async read(range: BufferRange, commands: readonly Command[] = []): Promise<ArrayBuffer> {
    const release = this.mark();
    const staging = this.take('readback', range.size, GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST);
    this.submit([...commands, { from: range, to: { buffer: staging, offset: 0 } }]);
    await this.wait(() => staging.mapAsync(GPUMapMode.READ, 0, range.size));
    const bytes = staging.getMappedRange(0, range.size).slice(0);
    staging.unmap();
    release();
    this.gpu.counters.readbacks++;
    this.gpu.counters.bytesDownloaded += range.size;
    return bytes;
  }

  /** Waits until all that was submitted is done, without reading anything. */
  finish(): Promise<void> {
    return this.wait(() => this.gpu.device.queue.onSubmittedWorkDone());
  }

  /** Gives a function that hands back the buffers taken from now on. */
  mark(): () => void {
    const { length } = this.held;
    return () => {
      const buffers = this.held.splice(length).filter((buffer) => buffer !== undefined);
      this.gpu.returnBuffers(buffers, this.isSound && this.verdicts.length === 0);
    };
  }

  /** Frees a buffer now. Commands that use it must have been submitted. */
  discard(buffer: GPUBuffer): void {
    this.held[this.held.indexOf(buffer)] = undefined;
    this.gpu.returnBuffers([buffer], false);
  }

  private async wait(start: () => Promise<unknown>): Promise<void> {
    const wasSound = this.isSound;
    this.isSound = false;
    const verdicts = await this.gpu.settle(Promise.all(this.verdicts));
    this.verdicts = [];
    const error = verdicts.find((verdict) => verdict !== null);
    if (error) await this.gpu.settle(Promise.reject(new BackendError(`the device refused a call: ${error.message}`)));
    await this.gpu.settle(start());
    this.isSound = wasSound;
  }

  private take(label: string, bytes: number, usage: number): GPUBuffer {
    const buffer = this.scoped(() => this.gpu.takeBuffer(label, bytes, usage));
    this.held.push(buffer);
    return buffer;
  }

  private scoped<T>(call: () => T): T {
    const { device, loss } = this.gpu;
    if (loss) throw loss;
    const filters = ['out-of-memory', 'validation'] as const;
    for (const filter of filters) device.pushErrorScope(filter);
    try {
      return call();
    } finally {
      this.verdicts.push(...filters.map(() => device.popErrorScope().catch(() => null)));
    }
  }
}
