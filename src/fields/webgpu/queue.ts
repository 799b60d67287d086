// Turns tasks into dispatches, and dispatches into submits that are few but short.
import type { GpuProgram, ShaderSpec } from '../../backends/webgpu/device.ts';
import type { BufferCopy, BufferRange, Dispatch, GpuWork } from '../../backends/webgpu/work.ts';
import { MOST_HEAPS } from './cut.ts';
import { type Shape, shapeFor, workgroupsFor } from './shape.ts';
import { isPaged, operationsOf, type Task, turnsOf } from './task.ts';

/** In f32 operations: about 0.1 s on an integrated GPU, and on a software driver. */
const OPERATIONS_A_SUBMIT = { hardware: 2e10, software: 3e8 };
/** What a dispatch costs, however small, as a share of a submit. */
const DISPATCH_SHARE = 1 / 2048;
/** The default limits on a uniform binding: its alignment and its size. */
const [RECORD_ALIGNMENT, RECORD_BUFFER_BYTES] = [256, 65_536];
const LEAST_SPILL_BYTES = 2 ** 16;

/** A dispatch whose bindings are renewed when a heap or `spill` has moved to a larger buffer. */
export interface Launch {
  readonly program: GpuProgram;
  readonly records: BufferRange;
  /** One, or several that are fused. */
  readonly tasks: readonly Task[];
  bound?: { readonly buffers: readonly GPUBuffer[]; readonly dispatch: Dispatch };
}

export class Queue {
  private readonly programs = new Map<ShaderSpec, GpuProgram>();
  private readonly stubs: GPUBuffer[] = [];
  private readonly waiting: (Dispatch | BufferCopy)[] = [];
  private readonly recordsInUse = new Set<BufferRange>();
  private waitingShare = 0;
  private freeRecords: BufferRange | undefined;
  private spillBuffer: GPUBuffer | undefined;

  readonly shape: Shape;

  constructor(private readonly work: GpuWork) {
    this.shape = shapeFor(work.gpu);
  }

  async program(shader: ShaderSpec): Promise<GpuProgram> {
    const program = this.programs.get(shader) ?? (await this.work.gpu.program(shader));
    this.programs.set(shader, program);
    return program;
  }

  /** Room for records, in a buffer that many share. */
  reserve(size: number): BufferRange {
    if (!this.freeRecords || this.freeRecords.size < size) {
      const room = new Uint8Array(Math.max(size, RECORD_BUFFER_BYTES));
      this.freeRecords = { buffer: this.work.uniform('field records', room), offset: 0, size: room.length };
    }
    const { buffer, offset, size: free } = this.freeRecords;
    const taken = Math.ceil(size / RECORD_ALIGNMENT) * RECORD_ALIGNMENT;
    this.freeRecords = { buffer, offset: offset + taken, size: free - taken };
    return { buffer, offset, size };
  }

  /** A write overtakes the dispatches that are waiting, so any that reads these records goes first. */
  writeRecords(range: BufferRange, records: Int32Array): void {
    if (this.recordsInUse.has(range)) this.submit();
    this.work.write(range.buffer, records, range.offset);
  }

  /** Makes `spill` this large at least. Its contents may be lost. */
  spill(bytes: number): GPUBuffer {
    if (this.spillBuffer && this.spillBuffer.size >= bytes) return this.spillBuffer;
    this.submit();
    if (this.spillBuffer) this.work.discard(this.spillBuffer);
    const size = Math.max(LEAST_SPILL_BYTES, 2 ** Math.ceil(Math.log2(bytes)));
    this.spillBuffer = this.work.storage('field spill', Math.max(bytes, Math.min(size, this.work.gpu.maxBinding)));
    return this.spillBuffer;
  }

  push(launch: Launch): void {
    const { counters, isSoftware } = this.work.gpu;
    let share = DISPATCH_SHARE;
    for (const task of launch.tasks) {
      share += operationsOf(task) / OPERATIONS_A_SUBMIT[isSoftware ? 'software' : 'hardware'];
      counters.bytesMoved += task.bytes;
    }
    if (this.waitingShare + share > 1) this.submit();
    const dispatch = this.bind(launch);
    this.waiting.push(dispatch);
    this.recordsInUse.add(launch.records);
    this.waitingShare += share;
  }

  copy(copy: BufferCopy): void {
    this.waiting.push(copy);
  }

  submit(): void {
    if (this.waiting.length > 0) this.work.submit(this.takeWaiting());
  }

  finish(): Promise<void> {
    this.submit();
    return this.work.finish();
  }

  /** Runs what is waiting, and then reads. */
  async read(range: BufferRange): Promise<Float32Array> {
    return new Float32Array(await this.work.read(range, this.takeWaiting()));
  }

  private takeWaiting(): (Dispatch | BufferCopy)[] {
    this.recordsInUse.clear();
    this.waitingShare = 0;
    return this.waiting.splice(0);
  }

  private bind(launch: Launch): Dispatch {
    const { program, records, tasks, bound } = launch;
    const [task] = tasks;
    // One buffer may not be bound twice for writing, so each unused binding has a stub of its own.
    const heaps = Array.from(
      { length: isPaged(task) ? MOST_HEAPS : 1 },
      (_, at) => task.heaps[at]?.buffer ?? this.stub(at),
    );
    const buffers = [this.spill(0), ...heaps];
    if (bound?.buffers.every((buffer, at) => buffer === buffers[at])) return bound.dispatch;
    const workgroups =
      tasks.length > 1
        ? 1
        : (task.workgroups ?? workgroupsFor(this.shape, task.header.tiles, turnsOf(this.shape, task)));
    const dispatch = this.work.bind(program, [records, ...buffers], [workgroups]);
    launch.bound = { buffers, dispatch };
    return dispatch;
  }

  private stub(binding: number): GPUBuffer {
    this.stubs[binding] ??= this.work.storage('unused heap', 4);
    return this.stubs[binding];
  }
}
