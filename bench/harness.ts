/** One measured line of the benchmark. */
export interface Row {
  readonly work: string;
  /** Who did it: a backend of ours, or a peer. */
  readonly by: string;
  readonly seconds: number;
  /** What `seconds` is divided by for the figure in Y: 100,000 energies, say. */
  readonly items?: number;
  /** The error achieved, against an independent value. */
  readonly error?: number;
  /** Other figures, by the name that the table shows: a ratio to a peer, memory, dispatches. */
  readonly figures?: Readonly<Record<string, number | string>>;
  readonly target?: { readonly text: string; readonly met: boolean };
}

export interface BenchContext {
  /** One step of the yardstick loop, in seconds. */
  readonly yardstick: number;
  /** Whether to include the cases that take minutes or gigabytes. */
  readonly full: boolean;
  report(row: Row): void;
  /** Says that a peer is absent, or why a case was left out. */
  note(text: string): void;
}

/** Each file in `cases/` exports one as its default. */
export type BenchCase = (context: BenchContext) => Promise<void>;

/** The least time of several runs, and the last run's value. The first run warms up, and counts only if it is best. */
export async function bestOf<T>(runs: number, work: () => T | Promise<T>): Promise<{ seconds: number; value: T }> {
  let seconds = Number.POSITIVE_INFINITY;
  for (let run = 1; ; run++) {
    const started = performance.now();
    const value = await work();
    seconds = Math.min(seconds, (performance.now() - started) / 1000);
    if (run >= runs) return { seconds, value };
  }
}

export function largestDifference(found: ArrayLike<number>, expected: ArrayLike<number>): number {
  let largest = 0;
  for (let at = 0; at < expected.length; at++) largest = Math.max(largest, Math.abs(found[at] - expected[at]));
  return largest;
}
