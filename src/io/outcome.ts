import type { Report } from '../scheduler/options.ts';
import type { JobEntry } from './job-entry.ts';

/** A job as it was written, with the numbers of its files in place. */
export interface Task {
  readonly command: string;
  readonly entry: JobEntry;
  readonly job: Readonly<Record<string, unknown>>;
}

export interface Solved {
  readonly result: Report;
  /** Why the result is only partial, if it is. */
  readonly failure?: string;
}

export type Outcome = Task & Solved;

/** A label with its unit, as a heading or on an axis. */
export function withUnit(label: string, unit: string | undefined): string {
  return unit ? `${label} (${unit})` : label;
}
