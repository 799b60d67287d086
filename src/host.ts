// The one place, outside `io` and `cli`, that knows which runtime it is in. It imports nothing that a bundler would chase.

const runtime: NodeJS.Process | undefined =
  typeof globalThis.process?.getBuiltinModule === 'function' ? globalThis.process : undefined;

export interface Thread {
  terminate(): unknown;
}

/** Browsers allow it only with cross-origin isolation. Without it there is one thread. */
export const canShareMemory: boolean = typeof SharedArrayBuffer !== 'undefined';

export function processorCount(): number {
  return runtime?.getBuiltinModule('os').availableParallelism() ?? globalThis.navigator?.hardwareConcurrency ?? 1;
}

/** The machine's memory in bytes, or a cautious guess where the host does not tell. */
export function installedMemory(): number {
  try {
    return runtime?.getBuiltinModule('os').totalmem() ?? 2 ** 32;
  } catch {
    // Deno without --allow-sys.
    return 2 ** 32;
  }
}

/** Calls a self-contained function on a new thread, which never keeps the process alive. A failure to start is ignored. */
export function startThread<Data>(main: (data: Data) => void, data: Data): Thread | undefined {
  try {
    if (runtime) return nodeWorker(runtime, `(${main})(require('worker_threads').workerData)`, data);
    const url = URL.createObjectURL(
      new Blob([`onmessage = (event) => (${main})(event.data)`], { type: 'text/javascript' }),
    );
    const worker = new Worker(url);
    worker.postMessage(data);
    URL.revokeObjectURL(url);
    return worker;
  } catch {
    return undefined;
  }
}

export interface Correspondent extends Thread {
  postMessage(message: unknown): void;
}

/** Like `startThread`, for a function that exchanges messages. It is undefined in a browser. */
export function startCorrespondent(
  main: (port: MessagePort) => void,
  receive: (message: unknown) => void,
): Correspondent | undefined {
  try {
    const worker = runtime && nodeWorker(runtime, `(${main})(require('worker_threads').parentPort)`);
    // A listener holds the process again.
    worker?.on('message', receive).unref();
    return worker;
  } catch {
    return undefined;
  }
}

function nodeWorker(
  node: NodeJS.Process,
  source: string,
  workerData?: unknown,
): Correspondent & NodeJS.EventEmitter & { unref(): void } {
  const { Worker } = node.getBuiltinModule('worker_threads');
  const worker = new Worker(source, { eval: true, workerData, execArgv: [] });
  worker.on('error', () => undefined).unref();
  return worker;
}

/** Lets timers, signals and messages through. */
export function yieldToEvents(): Promise<void> {
  return new Promise((resolve) =>
    runtime ? runtime.getBuiltinModule('timers').setImmediate(resolve) : setTimeout(resolve),
  );
}

interface Dawn {
  create(flags: string[]): GPU;
  globals: object;
}

// Dawn crashes the process once its GPU object is collected, so it is held here for good.
let dawn: Promise<GPU> | undefined;

/** The host's own WebGPU, or Dawn under Node. It rejects with the reason where there is none. */
export function webgpuEntry(): Promise<GPU> {
  if (globalThis.navigator?.gpu) return Promise.resolve(navigator.gpu);
  if (!runtime || 'Deno' in globalThis) return Promise.reject(new Error('this host has no WebGPU'));
  const name = 'webgpu';
  dawn ??= import(/* @vite-ignore */ name).then(
    (loaded: Dawn) => {
      Object.assign(globalThis, loaded.globals);
      return loaded.create([]);
    },
    (error: Error) => {
      throw new Error(`the optional package "webgpu" did not load (${error.message.split('\n')[0]})`);
    },
  );
  return dawn;
}
