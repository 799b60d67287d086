import { InputError } from '../../errors.ts';
import { canShareMemory } from '../../host.ts';
import { assemble, defineFunction, MAX_PAGES, type WasmFunction } from './assembler.ts';
import { fillBytes, i32 } from './instructions.ts';
import { CALL_WORDS, CONTROL_BYTES, type PublishedModule, SCRIPTS, type Task, ThreadTeam } from './threads.ts';

const PAGE = 65_536;
const CACHE_LINE = 64;
export const WORKSPACE_BYTES = MAX_PAGES * PAGE;

let programsCompiled = 0;

/** Compiled tasks. Each takes (thread, from, to, …its own i32 arguments), and handles the units in [from, to). */
export class CpuProgram<Name extends string> {
  readonly id: number = ++programsCompiled;
  readonly names: readonly string[];
  readonly bytes: Uint8Array<ArrayBuffer>;
  readonly module: WebAssembly.Module;

  constructor(tasks: Readonly<Record<Name, WasmFunction>>) {
    this.names = Object.keys(tasks);
    this.bytes = assemble(Object.values(tasks), canShareMemory);
    this.module = new WebAssembly.Module(this.bytes);
  }
}

/** Runs a task over [0, count). Threads draw `grain` units at a time; with no more than one draw, no thread is woken. */
export type BoundTask = (count: number, grain: number, ...rest: number[]) => void;

/** One call of a task that takes a single argument. */
export interface Call {
  readonly task: BoundTask;
  readonly from: number;
  readonly to: number;
  readonly argument: number;
}

/** A megabyte. */
const LINES_A_CLEARING = 16_384;
let clearingProgram: CpuProgram<'clear'> | undefined;

/** Zeroes cache lines, so that threads can share that too. */
function clearing(): CpuProgram<'clear'> {
  clearingProgram ??= new CpuProgram({
    clear: defineFunction(4, ({ parameters: [, from, to, address] }) =>
      fillBytes(i32.add(address.get, i32.mul(from.get, CACHE_LINE)), 0, i32.mul(i32.sub(to.get, from.get), CACHE_LINE)),
    ),
  });
  return clearingProgram;
}

/** One WebAssembly memory and its threads, lent to one run at a time. Memory is handed out like a stack. */
export class Workspace {
  /** The most threads that a task may use. */
  threads = 1;
  private readonly memory = new WebAssembly.Memory({ initial: 1, maximum: MAX_PAGES, shared: canShareMemory });
  private readonly instances = new WeakMap<object, WebAssembly.Exports>();
  private readonly origins = new WeakMap<BoundTask, { own: Task; words: readonly number[] }>();
  private readonly team = new ThreadTeam(this.memory);
  /** Kept, since asking the memory for it is slow. */
  private buffer = this.memory.buffer;
  private top = CONTROL_BYTES;
  /** Memory from here on has never been handed out, and is still zero. */
  private untouched = CONTROL_BYTES;

  /** How many thread numbers a task may see, for scratch memory. Workers outlive a run that asked for more. */
  get threadSlots(): number {
    return Math.max(this.threads, this.team.size);
  }

  /** Gives the address of new memory, with unknown contents. Views made earlier may be void afterwards. */
  allocate(bytes: number): number {
    const address = this.top;
    const end = address + Math.ceil(bytes / CACHE_LINE) * CACHE_LINE;
    if (end > WORKSPACE_BYTES)
      throw new InputError('The job needs more than the 4 GiB that the cpu backend can address.');
    const missing = end - this.buffer.byteLength;
    if (missing > 0) this.grow(Math.ceil(missing / PAGE));
    this.top = end;
    this.untouched = Math.max(this.untouched, end);
    return address;
  }

  allocateZeros(bytes: number): number {
    const { untouched } = this;
    const address = this.allocate(bytes);
    const lines = Math.ceil(Math.max(0, Math.min(bytes, untouched - address)) / CACHE_LINE);
    if (this.threads > 1 && lines > LINES_A_CLEARING) {
      const free = this.mark();
      this.load(clearing()).clear(lines, LINES_A_CLEARING, address);
      free();
    } else this.i32(address, (lines * CACHE_LINE) / 4).fill(0);
    return address;
  }

  /** Each growth may set off a garbage collection, while pages that are never touched cost nothing. */
  private grow(pages: number): void {
    const present = this.buffer.byteLength / PAGE;
    this.memory.grow(Math.min(MAX_PAGES - present, pages + Math.ceil(present / 4) + 16));
    this.buffer = this.memory.buffer;
  }

  /** Gives a function that frees all that is allocated from now on. */
  mark(): () => void {
    const { top } = this;
    return () => {
      this.top = top;
    };
  }

  f64(address: number, length: number): Float64Array {
    return new Float64Array(this.buffer, address, length);
  }

  f32(address: number, length: number): Float32Array {
    return new Float32Array(this.buffer, address, length);
  }

  i32(address: number, length: number): Int32Array {
    return new Int32Array(this.buffer, address, length);
  }

  /** Copies values into new memory, and gives its address. */
  upload(values: Float64Array | Float32Array | Int32Array | Uint8Array): number {
    const address = this.allocate(values.byteLength);
    new Uint8Array(this.buffer).set(new Uint8Array(values.buffer, values.byteOffset, values.byteLength), address);
    return address;
  }

  /** The tasks stay good until the memory allocated here is freed. */
  load<Name extends string>(program: CpuProgram<Name>): Record<Name, BoundTask> {
    const exports =
      this.instances.get(program) ?? new WebAssembly.Instance(program.module, { env: { memory: this.memory } }).exports;
    this.instances.set(program, exports);
    const published: PublishedModule = {
      id: program.id,
      address: this.upload(program.bytes),
      bytes: program.bytes.length,
    };
    const bind =
      (task: number): BoundTask =>
      (count, grain, ...rest) => {
        const own = exports[task] as Task;
        if (this.threads > 1 && count > grain) this.team.run(published, task, own, count, grain, this.threads, rest);
        // V8 swaps in optimised code between calls only, so one long call would stay slow.
        else for (let from = 0; from < count; from += grain) own(0, from, Math.min(count, from + grain), ...rest);
      };
    const tasks = program.names.map((name, task) => {
      const bound = bind(task);
      const words = [published.id, published.address, published.bytes, task];
      this.origins.set(bound, { own: exports[task] as Task, words });
      return [name, bound];
    });
    return Object.fromEntries(tasks) as Record<Name, BoundTask>;
  }

  /** Gives a function that runs the scripts side by side, each on one thread and in its own order. */
  prepareScripts(scripts: readonly (readonly Call[])[]): () => void {
    const resolved = scripts.map((calls) => calls.map((call) => ({ call, origin: this.origins.get(call.task) })));
    const play: Task = (thread, first, end) => {
      for (let script = first; script < end; script++) {
        for (const { call, origin } of resolved[script]) origin?.own(thread, call.from, call.to, call.argument);
      }
    };
    if (this.threads === 1 || scripts.length <= 1) return () => play(0, 0, scripts.length);
    const words = new Int32Array(CALL_WORDS * scripts.reduce((total, calls) => total + calls.length, 0));
    let filled = 0;
    for (const script of resolved) {
      for (const { call, origin } of script) {
        for (const word of origin?.words ?? []) words[filled++] = word;
        words[filled++] = call.from;
        words[filled++] = call.to;
        words[filled++] = call.argument;
      }
    }
    return () => {
      const free = this.mark();
      const places = [this.upload(words) / 4];
      for (const [at, calls] of scripts.entries()) places.push(places[at] + CALL_WORDS * calls.length);
      const index = this.upload(Int32Array.from(places)) / 4;
      this.team.run(SCRIPTS, 0, play, scripts.length, 1, this.threads, [index, index + places.length]);
      free();
    };
  }

  dispose(): void {
    this.team.dispose();
  }
}
