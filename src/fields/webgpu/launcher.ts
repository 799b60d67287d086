// Runs tasks: each in a dispatch of its own, or, where a run of small ones recurs, fused into one.
import QuickLRU from 'quick-lru';
import type { Heaps } from './heaps.ts';
import type { Launch, Queue } from './queue.ts';
import { FUSED_RECORD_ENTRIES, fusedShaderOf, shaderOf } from './shaders.ts';
import { MOST_TURNS, type Shape } from './shape.ts';
import { ENTRY_BYTES, HEADER_ENTRIES, recordOf, type Task, turnsOf, viewEntry } from './task.ts';
import { PRECISE_WORDS, toWords } from './words.ts';

/** A task with the numbers for its pass's arguments. */
export interface Call {
  readonly task: Task;
  readonly args: readonly number[];
}

/** One workgroup gets through this many tiles in about the time that a dispatch takes to start. */
const MOST_TILES_TO_FUSE = 3;
/** A shorter run does not repay the compiling of a shader. */
const LEAST_TASKS_TO_FUSE = 8;

interface Prepared extends Launch {
  readonly words: Int32Array;
  /** The entry at which each task's record starts. */
  readonly starts: readonly number[];
  isWritten: boolean;
}

export class Launcher {
  private readonly alone = new WeakMap<Task, Prepared>();
  /** By the tasks of a run. One that has come only once has no launch. */
  private readonly runs = new QuickLRU<string, Prepared | null>({ maxSize: 256 });

  constructor(
    private readonly queue: Queue,
    private readonly heaps: Heaps,
  ) {}

  async launch(calls: readonly Call[]): Promise<void> {
    this.queue.spill(calls.reduce((most, { task }) => Math.max(most, task.spillBytes), 0));
    for (const run of runsOf(calls, this.queue.shape)) {
      const fused = run.length >= LEAST_TASKS_TO_FUSE && (await this.fused(run.map(({ task }) => task)));
      if (fused) this.start(fused, run);
      else for (const call of run) this.start(this.alone.get(call.task) ?? (await this.single(call.task)), [call]);
    }
  }

  private async single(task: Task): Promise<Prepared> {
    const words = recordOf(this.heaps, task);
    const program = await this.queue.program(shaderOf(task, this.queue.shape));
    const records = this.queue.reserve(words.byteLength);
    const prepared = { program, records, tasks: [task], words, starts: [0], isWritten: false };
    this.alone.set(task, prepared);
    return prepared;
  }

  private async fused(tasks: readonly Task[]): Promise<Prepared | undefined> {
    const key = tasks.map(({ id }) => id).join();
    if (!this.runs.has(key)) return void this.runs.set(key, null);
    const prepared = this.runs.get(key) ?? (await this.fuse(tasks));
    this.runs.set(key, prepared);
    return prepared;
  }

  private async fuse(tasks: readonly Task[]): Promise<Prepared> {
    const distinct = new Map(tasks.map(({ kernel }) => [kernel.key, kernel]));
    const kernels = [...distinct.values()].sort((a, b) => (a.key < b.key ? -1 : 1));
    const starts = [0];
    for (const task of tasks) starts.push(starts[starts.length - 1] + entriesOf(task));
    const words = new Int32Array(4 * starts[tasks.length]);
    for (const [at, task] of tasks.entries()) {
      const kind = kernels.findIndex(({ key }) => key === task.kernel.key);
      const nextRecord = at + 1 < tasks.length ? starts[at + 1] : 0;
      words.set(recordOf(this.heaps, task, { kind, nextRecord }), 4 * starts[at]);
    }
    const program = await this.queue.program(fusedShaderOf(kernels, this.queue.shape));
    const records = this.queue.reserve(FUSED_RECORD_ENTRIES * ENTRY_BYTES);
    return { program, records, tasks, words, starts, isWritten: false };
  }

  /** The records are written again only if an argument has changed. */
  private start(prepared: Prepared, calls: readonly Call[]): void {
    for (const [at, { task, args }] of calls.entries()) {
      const { precision, arguments: indices } = task.kernel;
      for (const [place, index] of indices.entries()) {
        const bits = new Int32Array(toWords(Float64Array.of(args[index]), PRECISE_WORDS[precision]).buffer);
        const start = 4 * (prepared.starts[at] + HEADER_ENTRIES + place);
        prepared.isWritten &&= bits.every((word, part) => word === prepared.words[start + part]);
        prepared.words.set(bits, start);
      }
    }
    if (!prepared.isWritten) this.queue.writeRecords(prepared.records, prepared.words);
    prepared.isWritten = true;
    this.queue.push(prepared);
  }
}

function entriesOf({ kernel, part }: Task): number {
  return viewEntry(kernel, false, part.views.length);
}

function canFuse({ kernel, header, heaps }: Task): boolean {
  // Ordered tiles are long, so they are better side by side.
  const isSmall = header.tiles <= ((header.steps ?? 1) > 1 ? 1 : MOST_TILES_TO_FUSE);
  return isSmall && kernel.precision === 'f32' && kernel.totals === 0 && heaps.length === 1;
}

/** Cuts the calls into runs that could each be one dispatch. */
function runsOf(calls: readonly Call[], shape: Shape): Call[][] {
  const runs: Call[][] = [];
  let [entries, turns] = [0, 0];
  for (const call of calls) {
    const { task } = call;
    const run = runs.at(-1);
    entries += entriesOf(task);
    const ownTurns = task.header.tiles * turnsOf(shape, task) + 2;
    turns += ownTurns;
    const hasRoom = entries <= FUSED_RECORD_ENTRIES && turns <= MOST_TURNS;
    if (run && hasRoom && canFuse(task) && canFuse(run[0].task) && task.heaps[0] === run[0].task.heaps[0])
      run.push(call);
    else {
      runs.push([call]);
      [entries, turns] = [entriesOf(task), ownTurns];
    }
  }
  return runs;
}
