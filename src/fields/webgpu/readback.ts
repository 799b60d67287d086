// Results on their way to the host. Those that are wanted together share one readback, which can cost 10 ms.
import type { GpuWork } from '../../backends/webgpu/work.ts';
import { WORD_BYTES } from './heaps.ts';
import type { Queue } from './queue.ts';

const OUTBOX_BYTES = 2 ** 18;

export class Readback {
  private readonly parcels: { readonly from: number; readonly to: number; receive(words: Float32Array): void }[] = [];
  private readonly capacity: number;
  private outbox: GPUBuffer | undefined;

  constructor(
    private readonly work: GpuWork,
    private readonly queue: Queue,
  ) {
    this.capacity = Math.min(OUTBOX_BYTES, work.gpu.maxBinding);
  }

  /** Sends the start of `spill`, as the last dispatch leaves it. It is received by the end of the next `deliver`. */
  async send(size: number, receive: (words: Float32Array) => void): Promise<void> {
    const spilled = { buffer: this.queue.spill(size), offset: 0, size };
    if (size > this.capacity) return receive(await this.queue.read(spilled));
    if (this.used + size > this.capacity) await this.deliver();
    this.outbox ??= this.work.storage('field outbox', this.capacity);
    this.queue.copy({ from: spilled, to: { buffer: this.outbox, offset: this.used } });
    this.parcels.push({ from: this.used, to: this.used + size, receive });
  }

  /** Runs all that is waiting, and hands over what has been sent. */
  async deliver(): Promise<void> {
    if (!this.outbox || this.used === 0) return this.queue.finish();
    const words = await this.queue.read({ buffer: this.outbox, offset: 0, size: this.used });
    for (const { from, to, receive } of this.parcels.splice(0))
      receive(words.subarray(from / WORD_BYTES, to / WORD_BYTES));
  }

  private get used(): number {
    return this.parcels.at(-1)?.to ?? 0;
  }
}
