import { createEngine, type RunOptions, SolveError } from 'numerov';
import { messageOf } from '../../../src/errors.ts';
import { yieldToEvents } from '../../../src/host.ts';
import type { Card, Reply, State } from '../protocol.ts';

const MILLISECONDS_BETWEEN_REPORTS = 100;

const engine = createEngine();
/** The latest result of each kind, so that a zoom or a click solves only what it changes. */
const kept = new Map<string, { inputs: string; value: unknown }>();

/** The answer to one request. */
export class Work {
  readonly shown = new Set<string>();
  private reported = performance.now();

  constructor(
    private readonly signal: AbortSignal,
    readonly send: (reply: Reply) => void,
  ) {}

  options(backend: State['backend'] = 'cpu'): RunOptions {
    return { engine, backend, signal: this.signal, onProgress: ({ fraction }) => this.report(fraction) };
  }

  async keep<Value>(kind: string, given: unknown, compute: () => Promise<Value>): Promise<Value> {
    const inputs = JSON.stringify(given);
    const known = kept.get(kind);
    if (known?.inputs === inputs) return known.value as Value;
    await this.pause();
    const value = await compute();
    kept.set(kind, { inputs, value });
    return value;
  }

  /** Lets a newer request in, and throws if there is one. */
  async pause(): Promise<void> {
    await yieldToEvents();
    this.signal.throwIfAborted();
  }

  show(card: Card): void {
    this.shown.add(card.key);
    this.send({ kind: 'card', card });
  }

  /** For what a picture adds to the job. If it fails, the user is told, and gets what there is of it. */
  async extra<Value>(what: string, compute: () => Promise<Value>): Promise<Partial<Value>> {
    try {
      return await compute();
    } catch (error) {
      this.signal.throwIfAborted();
      this.send({ kind: 'warning', message: `${what}: ${messageOf(error)}` });
      return (error instanceof SolveError && error.result) || {};
    }
  }

  private report(fraction: number): void {
    if (performance.now() - this.reported < MILLISECONDS_BETWEEN_REPORTS) return;
    this.reported = performance.now();
    this.send({ kind: 'progress', fraction });
  }
}
