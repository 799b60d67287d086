import * as z from 'zod';
import { counting, formula, positive } from '../../job/values.ts';
import { boundary, gridJob, spatial } from '../schema.ts';

export const NO_FLUX = 'no-flux';

export const logisticSchema = gridJob
  .pick({ coefficients: true, probes: true, parameters: true, tolerance: true })
  .extend({
    domain: gridJob.shape.domain
      .default({ x: [0, 1] })
      .describe('{ x = [from, to], y = …, z = … }; by default x = [0, 1]'),
    cells: gridJob.shape.cells
      .optional()
      .describe('one count for all axes, or one an axis; on a line it may be left out'),
    diffusion: spatial.default(1).describe('how fast the population spreads'),
    growth: spatial.describe('the rate of growth, which may change sign'),
    crowding: spatial.default(1).describe('the factor of -u²'),
    drift: formula.default(0).describe('the population moves at the gradient of this'),
    boundary: boundary
      .default(NO_FLUX)
      .describe('"no-flux", 0, { neumann = 0 }, { robin = [a, b, 0] }, "periodic", or one of these a side'),
    method: z
      .enum(['direct', 'transformed'])
      .default('direct')
      .describe('on a line: whether the drift is removed by a change of variable'),
    lower: spatial.optional().describe('on a line: a lower solution to start from'),
    upper: spatial.optional().describe('on a line: an upper solution to start from'),
    residual: positive.optional().describe('stop on the largest residual, in place of the tolerance'),
    maxIterations: counting.optional().describe('give up after this many'),
  });

/**
 * A population that spreads, drifts, grows and crowds itself.
 *
 * @example
 * const job: LogisticJob = { growth: 'x + 1', cells: 100, probes: [[0.5]] };
 */
export type LogisticJob = z.input<typeof logisticSchema>;
export type CheckedJob = z.output<typeof logisticSchema>;
