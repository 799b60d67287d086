import * as z from 'zod';
import { counting, interval, quantity, real } from '../../job/values.ts';
import { ellipticSchema } from '../elliptic/schema.ts';
import type { Enclosure } from '../enclosure/verify.ts';
import { spatial, unknown, unknownsOf } from '../schema.ts';
import type { Fields, Pair } from '../system.ts';

export const parabolicSchema = ellipticSchema.omit({ sequence: true, decay: true }).extend({
  unknowns: unknownsOf(unknown.extend({ initial: spatial.describe('the value at the first time') })),
  time: interval.describe('[t0, t1]'),
  steps: quantity(z.int().min(1).max(1e8)).default(100).describe('the number of equal steps in time'),
  scheme: z
    .enum(['backward-euler', 'bdf2'])
    .default('backward-euler')
    .describe('first order in time with bounds, or second order without'),
  snapshots: z
    .union([counting, z.array(real).max(100_000)])
    .optional()
    .describe('times at which to keep the fields, or a number of equal intervals from t0 to t1'),
  estimate: z
    .boolean()
    .default(false)
    .describe('estimate the errors of the mesh and of the time step, from two coarser runs'),
  maxIterations: counting.optional().describe('give up after this many cycles or sweeps in one step'),
});

export type CheckedJob = z.output<typeof parabolicSchema>;

/** What a march through the levels hands back. */
export interface Marched {
  /** The last level that was reached. */
  readonly level: number;
  readonly fields: Fields;
  readonly enclosure: Enclosure;
  /** The verified bounds. */
  readonly pair?: Pair;
  /** The distance to the discrete solution: a bound, or else an estimate. */
  readonly error: number;
  readonly iterations: number;
  readonly residual: number;
  /** Why the next level was not reached. */
  readonly failure?: string;
  /** False if the solution was shrinking before that. */
  readonly isGrowing?: boolean;
}

export const withoutBounds = (reason: string): Enclosure => ({
  verified: false,
  width: Number.POSITIVE_INFINITY,
  reason,
});
