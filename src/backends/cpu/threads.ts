// Fork and join over shared memory. A task is cut into tickets, which the caller and the workers all draw.
// The caller never waits for a worker to start, and does the whole task if none ever does.
import { startThread, type Thread } from '../../host.ts';

/** The i32 words at the start of a workspace's memory. The two counters have a cache line each. */
const CONTROL = {
  tickets: 0,
  finished: 16,
  failed: 17,
  program: 32,
  programAddress: 33,
  programBytes: 34,
  task: 35,
  count: 36,
  grain: 37,
  total: 38,
  threads: 39,
  argumentCount: 40,
  arguments: 41,
  /** Not a place: a call in a script is its module's id, address and bytes, its task, from, to and one argument. */
  callWords: 7,
} as const;

export const CALL_WORDS: number = CONTROL.callWords;
/** In place of a module: each ticket is a script. The arguments are the word at which their index starts, and their end. */
export const SCRIPTS: PublishedModule = { id: 0, address: 0, bytes: 0 };

export const CONTROL_BYTES = 512;
const MAX_TICKETS = 4096;

export type Task = (thread: number, from: number, to: number, ...rest: number[]) => void;

/** A module's bytes, where the workers can read them. Equal ids mean equal bytes. */
export interface PublishedModule {
  readonly id: number;
  readonly address: number;
  readonly bytes: number;
}

interface WorkerData {
  readonly memory: WebAssembly.Memory;
  readonly thread: number;
  readonly at: typeof CONTROL;
}

/** Runs on a worker, from its own source text: it may name nothing outside itself. */
function serve({ memory, thread, at }: WorkerData): void {
  const control = new Int32Array(memory.buffer, 0, 128);
  const programs = new Map<number, WebAssembly.Exports>();
  let words = control;
  const wordsTo = (end: number): Int32Array => {
    if (end > words.length) {
      memory.grow(0);
      words = new Int32Array(memory.buffer);
    }
    return words;
  };
  const taskAt = (place: number): Task => {
    let exports = programs.get(words[place]);
    if (!exports) {
      if (programs.size >= 512) programs.clear();
      const [address, length] = [words[place + 1] >>> 0, words[place + 2]];
      const bytes = new Uint8Array(wordsTo((address + length) / 4).buffer, address, length).slice();
      exports = new WebAssembly.Instance(new WebAssembly.Module(bytes), { env: { memory } }).exports;
      programs.set(words[place], exports);
    }
    return exports[words[place + 3]] as Task;
  };
  const work = (ticket: number): void => {
    const rest = control.subarray(at.arguments, at.arguments + control[at.argumentCount]);
    if (control[at.program] !== 0) {
      const from = ticket * control[at.grain];
      taskAt(at.program)(thread, from, Math.min(control[at.count], from + control[at.grain]), ...rest);
      return;
    }
    const [index, end] = rest;
    for (let call = wordsTo(end)[index + ticket]; call < words[index + ticket + 1]; call += at.callWords) {
      taskAt(call)(thread, words[call + 4], words[call + 5], words[call + 6]);
    }
  };
  for (let idle = 0; ; ) {
    const left = Atomics.load(control, at.tickets);
    if (left === 0 || thread >= control[at.threads]) {
      // Tasks come in bursts, and waking takes longer than many of them do.
      if (++idle > 20_000) Atomics.wait(control, at.tickets, left, left === 0 ? Number.POSITIVE_INFINITY : 1);
      continue;
    }
    if (Atomics.compareExchange(control, at.tickets, left, left - 1) !== left) continue;
    idle = 0;
    // Holding a ticket keeps the task's description in place.
    try {
      work(control[at.total] - left);
    } catch {
      Atomics.store(control, at.failed, 1);
    }
    Atomics.add(control, at.finished, 1);
  }
}

export class ThreadTeam {
  private readonly workers: (Thread | undefined)[] = [];
  private readonly control: Int32Array;

  constructor(private readonly memory: WebAssembly.Memory) {
    this.control = new Int32Array(memory.buffer, 0, CONTROL_BYTES / 4);
  }

  /** One more than the highest thread number that a task may see. */
  get size(): number {
    return this.workers.length + 1;
  }

  /** Runs `own`, which is task number `task` of the module, over [0, count), and returns when all of it is done. */
  run(
    module: PublishedModule,
    task: number,
    own: Task,
    count: number,
    leastGrain: number,
    threads: number,
    rest: readonly number[],
  ): void {
    const { control, memory } = this;
    while (this.size < threads) this.workers.push(startThread(serve, { memory, thread: this.size, at: CONTROL }));
    const grain = Math.max(leastGrain, Math.ceil(count / MAX_TICKETS));
    const total = Math.ceil(count / grain);
    control.set(
      [module.id, module.address, module.bytes, task, count, grain, total, threads, rest.length, ...rest],
      CONTROL.program,
    );
    control[CONTROL.finished] = 0;
    control[CONTROL.failed] = 0;
    Atomics.store(control, CONTROL.tickets, total);
    Atomics.notify(control, CONTROL.tickets);
    while (Atomics.load(control, CONTROL.finished) < total) {
      const left = Atomics.load(control, CONTROL.tickets);
      if (left === 0 || Atomics.compareExchange(control, CONTROL.tickets, left, left - 1) !== left) continue;
      try {
        own(0, (total - left) * grain, Math.min(count, (total - left + 1) * grain), ...rest);
      } catch {
        Atomics.store(control, CONTROL.failed, 1);
      }
      Atomics.add(control, CONTROL.finished, 1);
    }
    if (Atomics.load(control, CONTROL.failed)) throw new Error('A WebAssembly task failed on a thread.');
  }

  dispose(): void {
    for (const worker of this.workers.splice(0)) worker?.terminate();
  }
}
