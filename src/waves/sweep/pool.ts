// Most of a batch is the building of meshes, which is plain JavaScript. So spare threads each load the library, and run
// parts of the job. Parts are drawn from a shared counter, and nothing ever waits for a thread: a part that has not come
// back, for whatever reason, is computed by the caller. The numbers are the same either way.
import { type Correspondent, startCorrespondent } from '../../host.ts';
import type { createEngine } from '../../scheduler/engine.ts';
import type { SweepJob, SweepResult } from './schema.ts';
import type { sweep } from './sweep.ts';

export interface PartResult extends Pick<SweepResult, 'phaseShifts' | 'timeDelays' | 'error' | 'warnings'> {
  readonly order: number;
  readonly ticket: number;
}

export type Part = [index: number, count: number];

/** A ticket is a place in `parts`. */
export interface Order {
  readonly job: SweepJob;
  readonly parts: readonly Part[];
  readonly drawn: Int32Array;
}

interface Library {
  readonly sweep: typeof sweep;
  readonly createEngine: typeof createEngine;
}

/** Runs on a thread, from its own source text: it may name nothing outside itself. */
function serve(port: MessagePort): void {
  let engine: ReturnType<Library['createEngine']> | undefined;
  port.onmessage = async ({ data }: MessageEvent<Order & { order: number; url: string }>): Promise<void> => {
    const { job, parts, drawn, order, url } = data;
    const library: Library = await import(/* @vite-ignore */ url);
    engine ??= library.createEngine();
    for (let ticket = Atomics.add(drawn, 0, 1); ticket < parts.length; ticket = Atomics.add(drawn, 0, 1)) {
      const options = { engine, backend: 'cpu', threads: 1 } as const;
      const result = await library.sweep({ ...job, part: parts[ticket] }, options).catch(() => undefined);
      if (!result) return;
      const { phaseShifts, timeDelays, error, warnings } = result;
      port.postMessage({ order, ticket, phaseShifts, timeDelays, error, warnings });
    }
  };
}

/** Threads outlive a job by this long, since they take a while to load and warm up. */
const IDLE_MILLISECONDS = 3000;

const threads: (Correspondent | undefined)[] = [];
const listeners = new Map<number, (result: PartResult) => void>();
let orders = 0;
let retirement: ReturnType<typeof setTimeout> | undefined;

export function isPoolRunning(): boolean {
  return threads.length > 0;
}

/** The built library. There is none in a browser, and sources that run unbuilt may differ from it. */
function libraryUrl(): string | undefined {
  try {
    return /^file:.*\.m?js$/.test(import.meta.url) ? import.meta.resolve('numerov') : undefined;
  } catch {
    return undefined;
  }
}

function deliver(message: unknown): void {
  const result = message as PartResult;
  listeners.get(result.order)?.(result);
}

/** Sets `count` threads to work on the order, and gives a function that ends it. */
export function recruit(count: number, work: Order, receive: (result: PartResult) => void): () => void {
  const [url, order] = [libraryUrl(), ++orders];
  if (!url || count === 0) return () => undefined;
  clearTimeout(retirement);
  listeners.set(order, receive);
  while (threads.length < count) threads.push(startCorrespondent(serve, deliver));
  for (const thread of threads.slice(0, count)) thread?.postMessage({ ...work, order, url });
  return () => {
    Atomics.store(work.drawn, 0, work.parts.length);
    listeners.delete(order);
    if (listeners.size > 0) return;
    retirement = setTimeout(() => {
      for (const thread of threads.splice(0)) thread?.terminate();
    }, IDLE_MILLISECONDS);
    retirement.unref?.();
  };
}
