// The grid solvers' machine on a WebGPU device. docs/gpu-fields.md describes it.
import type { GpuWork } from '../../backends/webgpu/work.ts';
import type { Precision } from '../../formula/elementary.ts';
import { constant } from '../../formula/tree.ts';
import type { Session } from '../../scheduler/session.ts';
import type { Triple } from '../grid.ts';
import {
  type BoundPass,
  type Grade,
  type Lines,
  type Machine,
  type Pass,
  pointsIn,
  type Store,
  type View,
} from '../machine/machine.ts';
import { outlineOf } from '../machine/outline.ts';
import { Heaps } from './heaps.ts';
import { type Kernel, kernelOf } from './kernel.ts';
import { type Call, Launcher } from './launcher.ts';
import { planLines } from './plan-lines.ts';
import { planPoints } from './plan-points.ts';
import { Queue } from './queue.ts';
import { Readback } from './readback.ts';
import type { Task } from './task.ts';
import { Transfers } from './transfer.ts';
import { fromWords, PRECISE_WORDS } from './words.ts';

/** What has been asked for and not yet started. A pass's tasks are planned once its stores have their places. */
type Request = { readonly tasks: () => readonly Task[]; readonly args: readonly number[] } | (() => Promise<void>);

export function webgpuMachine({ gpuWork, precision }: Pick<Session, 'gpuWork' | 'precision'>): Machine {
  return new WebgpuMachine(gpuWork, precision);
}

/** Compiling a shader is asynchronous and `run` is not. So requests wait in a list until an answer is wanted. */
class WebgpuMachine implements Machine {
  private readonly heaps: Heaps;
  private readonly queue: Queue;
  private readonly launcher: Launcher;
  private readonly readback: Readback;
  private readonly transfers: Transfers;
  private readonly requests: Request[] = [];
  private batch = Promise.resolve();
  private isGathering = false;
  private stores = 0;

  constructor(
    work: GpuWork,
    private readonly precision: Precision,
  ) {
    this.heaps = new Heaps(work, { rough: 1, precise: PRECISE_WORDS[precision] });
    this.queue = new Queue(work);
    this.launcher = new Launcher(this.queue, this.heaps);
    this.readback = new Readback(work, this.queue);
    this.transfers = new Transfers(work, this.queue, this.heaps, this.readback);
  }

  allocate(length: number, grade: Grade): Store {
    const store = { id: this.stores++, length, grade };
    this.heaps.add(store);
    return store;
  }

  upload(view: View, counts: Triple, values: Float64Array): void {
    const copy = values.slice();
    this.requests.push(() => this.transfers.upload(view, counts, copy));
  }

  async download(view: View, counts: Triple): Promise<Float64Array> {
    const values = new Float64Array(pointsIn(counts));
    await this.answer(() => this.transfers.download(view, counts, values));
    return values;
  }

  bind(pass: Pass): BoundPass {
    const kernel = kernelOf('points', outlineOf(pass), this.precision, pass.sums?.length);
    return this.bound(kernel, pass.counts, () => planPoints(this.heaps, kernel, pass, this.queue.shape));
  }

  bindLines(lines: Lines): BoundPass {
    const { counts, below, above, excess, right, solution } = lines;
    const outline = outlineOf({ counts, writes: [[solution, constant(0)]], maxima: [below, above, excess, right] });
    const kernel = kernelOf('lines', { ...outline, trees: outline.trees.slice(1) }, this.precision);
    return this.bound(kernel, counts, () => planLines(this.heaps, kernel, lines, this.queue.shape));
  }

  private bound(kernel: Kernel, counts: Triple, plan: () => Task[]): BoundPass {
    let planned: Task[] | undefined = pointsIn(counts) === 0 ? [] : undefined;
    const tasks = (): Task[] => {
      planned ??= plan();
      return planned;
    };
    const run = (...args: number[]): void => void this.requests.push({ tasks, args });
    return {
      run,
      measure: async (...args) => {
        const found = new Array<number>(kernel.totals).fill(0);
        run(...args);
        await this.answer(async () => {
          const bytes = kernel.totals > 0 ? tasks().at(-1)?.spillBytes : 0;
          if (bytes) await this.readback.send(bytes, (words) => combine(words, kernel.sums, found));
        });
        return found;
      },
    };
  }

  /** All that is asked for before the caller next waits goes in one batch. After a failure, every batch fails. */
  private answer(send: () => Promise<void>): Promise<void> {
    this.requests.push(send);
    if (!this.isGathering) this.batch = this.batch.then(() => this.runBatch());
    this.isGathering = true;
    return this.batch;
  }

  private async runBatch(): Promise<void> {
    this.isGathering = false;
    const requests = this.requests.splice(0);
    this.heaps.place();
    const calls: Call[] = [];
    for (const request of requests) {
      if (typeof request === 'function') {
        await this.launcher.launch(calls.splice(0));
        await request();
      } else for (const task of request.tasks()) calls.push({ task, args: request.args });
    }
    await this.launcher.launch(calls);
    await this.readback.deliver();
  }
}

/** Each workgroup has left an entry of four words for each total. */
function combine(words: Float32Array, sums: number, totals: number[]): void {
  for (const [at, value] of fromWords(words, 4).entries()) {
    const which = at % totals.length;
    totals[which] = which < sums ? totals[which] + value : Math.max(totals[which], value);
  }
}
