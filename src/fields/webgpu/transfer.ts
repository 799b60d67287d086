// Numbers to and from the host. They cross packed, and a kernel takes them to or from their view.
import type { BufferRange, GpuWork } from '../../backends/webgpu/work.ts';
import { type Triple, triple } from '../grid.ts';
import { gather, pointsIn, scatter, type View } from '../machine/machine.ts';
import { outlineOf } from '../machine/outline.ts';
import { cut, isInReach, widestAxis } from './cut.ts';
import { type Heaps, WORD_BYTES } from './heaps.ts';
import { kernelOf } from './kernel.ts';
import type { Queue } from './queue.ts';
import type { Readback } from './readback.ts';
import { shaderOf } from './shaders.ts';
import { TILE } from './shape.ts';
import { ENTRY_BYTES, HEADER_ENTRIES, makeTask, recordOf, type Task } from './task.ts';
import { fromWords, toWords } from './words.ts';

const [TO_DEVICE, TO_HOST] = [0, 1];
/** Transfers take turns with these, so that many fit one submit and a long run of them takes no more memory. */
const RECORDS = 64;

export class Transfers {
  private readonly records: BufferRange[] = [];
  private started = 0;

  constructor(
    private readonly work: GpuWork,
    private readonly queue: Queue,
    private readonly heaps: Heaps,
    private readonly readback: Readback,
  ) {}

  async upload(view: View, counts: Triple, values: Float64Array): Promise<void> {
    const { heaps, base, words } = this.heaps.locate(view.store);
    // A write would overtake the dispatches that are waiting.
    this.queue.submit();
    const isOneRun = view.strides[0] === 1 && counts[0] === values.length;
    if (isOneRun && heaps.length === 1 && heaps[0].buffer) {
      this.work.write(heaps[0].buffer, toWords(values, words), (base + view.offset * words) * WORD_BYTES);
      return;
    }
    for (const task of this.plan(view, counts, TO_DEVICE)) {
      const some = gather(values, packedView(view, counts, task), task.part.counts);
      this.work.write(this.queue.spill(task.spillBytes), toWords(some, words));
      await this.start(task);
      this.queue.submit();
    }
  }

  /** Fills `values` by the end of the readback's next `deliver`. */
  async download(view: View, counts: Triple, values: Float64Array): Promise<void> {
    for (const task of this.plan(view, counts, TO_HOST)) {
      this.queue.spill(task.spillBytes);
      await this.start(task);
      await this.readback.send(task.spillBytes, (words) => {
        const some = fromWords(words, this.heaps.words[view.store.grade]);
        scatter(values, packedView(view, counts, task), task.part.counts, some);
      });
    }
  }

  private plan(view: View, counts: Triple, flags: number): Task[] {
    if (pointsIn(counts) === 0) return [];
    const words = this.heaps.words[view.store.grade];
    const kernel = kernelOf('transfer', { ...outlineOf({ counts }), targets: [view] }, 'f32');
    const bytesOf = (box: Triple): number => pointsIn(box) * words * WORD_BYTES;
    const parts = cut({ corner: [0, 0, 0], counts, views: [view] }, (part) =>
      isInReach(this.heaps, part) && bytesOf(part.counts) <= this.queue.shape.spillBytes
        ? undefined
        : widestAxis(part, [2, 1, 0]),
    );
    return parts.map((part) => {
      const header = { tiles: Math.ceil(pointsIn(part.counts) / TILE), stage: words, flags };
      return makeTask(this.heaps, kernel, part, header, { spillBytes: bytesOf(part.counts) });
    });
  }

  private async start(task: Task): Promise<void> {
    const program = await this.queue.program(shaderOf(task, this.queue.shape));
    const turn = this.started++ % RECORDS;
    this.records[turn] ??= this.queue.reserve((HEADER_ENTRIES + 2) * ENTRY_BYTES);
    this.queue.writeRecords(this.records[turn], recordOf(this.heaps, task));
    this.queue.push({ program, records: this.records[turn], tasks: [task] });
  }
}

/** A task's part of the host's array. */
function packedView({ store }: View, [length, rows]: Triple, { part: { corner } }: Task): View {
  const strides = triple((axis) => [1, length, length * rows][axis]);
  return { store, strides, offset: corner[0] + corner[1] * strides[1] + corner[2] * strides[2] };
}
