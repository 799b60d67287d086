// What the command line and the file writers need to know of a job. Each file in `jobs/` exports one `entry`.
import type * as z from 'zod';
import type { Report, RunOptions } from '../scheduler/options.ts';

export interface TableColumn {
  readonly name: string;
  readonly unit?: string;
  readonly values: ArrayLike<number | string | boolean>;
}

export interface ResultTable {
  readonly title: string;
  readonly columns: readonly TableColumn[];
}

export interface PlotAxis {
  readonly label: string;
  readonly unit?: string;
  readonly log?: boolean;
  readonly range?: readonly [number, number];
}

export interface Series {
  readonly label?: string;
  readonly x: ArrayLike<number>;
  readonly y: ArrayLike<number>;
  readonly style?: 'line' | 'dashed' | 'points';
}

/** A line across the whole panel, at one x or one y. */
export interface Marker {
  readonly x?: number;
  readonly y?: number;
  readonly label?: string;
}

/** Colours over the `range` of both axes, x fastest. NaN is left blank. */
export interface HeatMap {
  readonly colour: PlotAxis;
  readonly values: ArrayLike<number>;
  readonly width: number;
  readonly height: number;
}

export interface Panel {
  readonly title?: string;
  readonly x: PlotAxis;
  readonly y: PlotAxis;
  readonly series?: readonly Series[];
  readonly markers?: readonly Marker[];
  readonly heat?: HeatMap;
}

/** Fields on a regular grid, x fastest, with one entry an axis in the other three. */
export interface GridData {
  readonly shape: readonly number[];
  readonly origin: readonly number[];
  readonly spacing: readonly number[];
  readonly fields: Readonly<Record<string, Float64Array>>;
}

/** How a batch falls into jobs that run on their own, for checkpoints and shards. */
export interface Split<Job, Result> {
  /** At most `most` jobs, and the same ones for the same arguments. */
  pieces(job: Job, most: number): Job[];
  /** The result of the whole, from those of all the pieces in order. */
  join(job: Job, results: readonly Result[]): Omit<Result, keyof Report>;
}

export interface JobEntry<Job = unknown, Result extends Report = Report> {
  /** One line for the help. */
  readonly summary: string;
  /** The arguments of a call that works, for the help. */
  readonly usage: readonly string[];
  readonly schema: z.ZodObject;
  solve(job: Job, options?: RunOptions): Promise<Result>;
  /** What a person is shown. */
  tables(result: Result, job: Job): ResultTable[];
  /** What a CSV file holds, if there is no `grid`. By default the first of `tables`. */
  fileTable?(result: Result, job: Job): ResultTable;
  figure(result: Result, job: Job): Panel[] | Promise<Panel[]>;
  grid?(result: Result, job: Job): GridData;
  readonly split?: Split<Job, Result>;
}
