import type { Numbered, Reply, Request } from '../protocol.ts';

/** Cancelled work that has not stopped after this long loses its worker. */
const MILLISECONDS_TO_STOP = 4000;

/** The page's end of a worker. */
export class Solver {
  private worker: Worker | undefined;
  private sent = 0;
  /** The latest request that cancels others, and the latest that the worker has begun and not ended. */
  private latest: Numbered<Request> | undefined;
  private running: number | undefined;
  private watchdog: ReturnType<typeof setTimeout> | undefined;

  /** `isCurrent` is false for a reply to work that a newer request has cancelled. */
  constructor(private readonly receive: (reply: Numbered<Reply>, isCurrent: boolean) => void) {}

  ask(request: Request): number {
    const numbered = { ...request, id: ++this.sent };
    this.worker ??= this.start();
    this.worker.postMessage(numbered);
    if (request.kind === 'download') return numbered.id;
    this.latest = numbered;
    if (this.running !== undefined) this.watchdog ??= setTimeout(() => this.restart(), MILLISECONDS_TO_STOP);
    return numbered.id;
  }

  stop(): void {
    this.worker?.terminate();
    this.worker = undefined;
    this.nowRunning(undefined);
  }

  private restart(): void {
    this.stop();
    this.worker = this.start();
    this.worker.postMessage(this.latest);
  }

  private nowRunning(id: number | undefined): void {
    this.running = id;
    clearTimeout(this.watchdog);
    this.watchdog = undefined;
    if (id !== undefined && id !== this.latest?.id)
      this.watchdog = setTimeout(() => this.restart(), MILLISECONDS_TO_STOP);
  }

  private start(): Worker {
    const worker = new Worker(new URL('../worker/main.ts', import.meta.url), { type: 'module' });
    worker.onmessage = ({ data: reply }: MessageEvent<Numbered<Reply>>): void => {
      if (reply.kind === 'started') this.nowRunning(reply.id);
      if (reply.kind === 'done' || reply.kind === 'mistake') this.nowRunning(undefined);
      this.receive(reply, reply.id >= (this.latest?.id ?? 0));
    };
    worker.onerror = (event): void => {
      this.stop();
      this.receive(
        { kind: 'mistake', id: this.sent, message: `The solver stopped: ${event.message ?? 'it did not load'}.` },
        true,
      );
    };
    return worker;
  }
}
