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
import type { Task } from './task.ts';
import { Transfers } from './transfer.ts';
import { fromWords, PRECISE_WORDS } from './words.ts';

/** What has been asked for and not yet started. A pass's tasks are planned once its stores have their places. */
type Request =
  | { readonly tasks: () => readonly Task[]; readonly args: readonly number[] }
  | { readonly view: View; readonly counts: Triple; readonly values: Float64Array };

export function webgpuMachine({ gpuWork, precision }: Pick<Session, 'gpuWork' | 'precision'>): Machine {
  return new WebgpuMachine(gpuWork, precision);
}

/** Compiling a shader is asynchronous and `run` is not. So requests wait in a list until an answer is wanted. */
class WebgpuMachine implements Machine {
  private readonly heaps: Heaps;
  private readonly queue: Queue;
  private readonly launcher: Launcher;
  private readonly transfers: Transfers;
  private readonly requests: Request[] = [];
  private lastAnswer: Promise<unknown> = Promise.resolve();
  private stores = 0;

  constructor(
    work: GpuWork,
    private readonly precision: Precision,
  ) {
    this.heaps = new Heaps(work, { rough: 1, precise: PRECISE_WORDS[precision] });
    this.queue = new Queue(work);
    this.launcher = new Launcher(this.queue, this.heaps);
    this.transfers = new Transfers(work, this.queue, this.heaps);
  }

  allocate(length: number, grade: Grade): Store {
    const store = { id: this.stores++, length, grade };
    this.heaps.add(store);
    return store;
  }

  upload(view: View, counts: Triple, values: Float64Array): void {
    this.requests.push({ view, counts, values: values.slice() });
  }

  download(view: View, counts: Triple): Promise<Float64Array> {
    return this.answer(() => this.transfers.download(view, counts));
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
      measure: (...args) => {
        run(...args);
        return this.answer(() => this.readTotals(kernel, tasks().at(-1)?.spillBytes ?? 0));
      },
    };
  }

  /** Starts all that has been requested so far, and then reads. Answers that overlap take their turns. */
  private answer<T>(read: () => Promise<T>): Promise<T> {
    const requests = this.requests.splice(0);
    const answer = this.lastAnswer.then(() => this.start(requests)).then(read);
    this.lastAnswer = answer;
    return answer;
  }

  private async start(requests: readonly Request[]): Promise<void> {
    this.heaps.place();
    const calls: Call[] = [];
    for (const request of requests) {
      if ('tasks' in request) {
        for (const task of request.tasks()) calls.push({ task, args: request.args });
        continue;
      }
      await this.launcher.launch(calls.splice(0));
      await this.transfers.upload(request.view, request.counts, request.values);
    }
    await this.launcher.launch(calls);
  }

  /** Each workgroup has left an entry of four words for each total. */
  private async readTotals({ sums, totals }: Kernel, bytes: number): Promise<number[]> {
    const found = new Array<number>(totals).fill(0);
    if (totals === 0 || bytes === 0) return this.queue.finish().then(() => found);
    for (const [at, value] of fromWords(await this.queue.read(bytes), 4).entries()) {
      const which = at % totals;
      found[which] = which < sums ? found[which] + value : Math.max(found[which], value);
    }
    return found;
  }
}
