import * as z from 'zod';
import type { Precision } from '../formula/elementary.ts';
import { quantity } from '../job/values.ts';
import { Engine } from './engine.ts';

export const BACKENDS = ['webgpu', 'gpujs', 'cpu', 'reference'] as const;
/**
 * Where a job can run.
 *
 * @example
 * const backend: Backend = 'webgpu';
 */
export type Backend = (typeof BACKENDS)[number];

/**
 * What `onProgress` is told.
 *
 * @example
 * await sweep(job, { onProgress: ({ fraction }: Progress) => console.log(fraction) });
 */
export interface Progress {
  /** What is being counted, such as a kernel's name. A job may go through several stages. */
  readonly stage: string;
  readonly done: number;
  readonly total: number;
  /** done / total. */
  readonly fraction: number;
}

/**
 * How to run a job, as opposed to what to compute.
 *
 * @example
 * const options: RunOptions = { backend: 'cpu', threads: 4, signal: AbortSignal.timeout(1000) };
 */
export interface RunOptions {
  readonly backend?: Backend | 'auto';
  readonly precision?: Precision | 'auto';
  /** CPU threads. By default, one for each processor. */
  readonly threads?: number;
  /** Whether to check on the reference path. By default GPU results are checked, and CPU results are not. */
  readonly verify?: boolean;
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: Progress) => void;
  readonly engine?: Engine;
}

/** The options that can be written down, as flags or in a file. */
export const writtenOptions = z.strictObject({
  backend: z
    .enum(['auto', ...BACKENDS])
    .default('auto')
    .describe('where to compute'),
  precision: z.enum(['auto', 'f32', 'double-single', 'f64']).default('auto').describe("the GPU's arithmetic"),
  threads: quantity(z.int().min(1).max(256)).optional().describe('CPU threads (default: one a processor)'),
  verify: z.boolean().optional().describe('check on the reference path (default: GPU results only)'),
});

export const runOptions = writtenOptions.extend({
  signal: z.instanceof(AbortSignal).optional(),
  onProgress: z.custom<(progress: Progress) => void>((value) => typeof value === 'function', 'a function').optional(),
  engine: z.instanceof(Engine).optional(),
});

export type CheckedOptions = z.output<typeof runOptions>;

/**
 * The comparison of a result with the reference path.
 *
 * @example
 * const passed = (await sweep(job, { verify: true })).run.verification?.passed;
 */
export interface Verification {
  readonly samples: number;
  readonly maxError: number;
  readonly passed: boolean;
}

/**
 * How a result was really computed.
 *
 * @example
 * const { backend, device, seconds }: RunReport = (await sweep(job)).run;
 */
export interface RunReport {
  readonly backend: Backend;
  readonly device: string;
  readonly precision: Precision;
  readonly method: string;
  readonly seconds: number;
  readonly verification?: Verification;
}

/**
 * What every result has.
 *
 * @example
 * const { run, warnings }: Report = await sweep(job);
 */
export interface Report {
  readonly run: RunReport;
  readonly warnings: string[];
}
