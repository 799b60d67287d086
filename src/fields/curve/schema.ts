import * as z from 'zod';
import { identifier, positive, quantity, real } from '../../job/values.ts';
import { gridJob } from '../schema.ts';

export const curveSchema = gridJob.extend({
  vary: z
    .strictObject({ name: identifier, from: real, to: real })
    .refine(({ from, to }) => from !== to, 'a from and a to that differ')
    .describe('{ name, from, to }: the parameter, where the curve starts, and the way that it sets out'),
  method: z
    .enum(['newton', 'monotone', 'descent'])
    .default('newton')
    .describe('how the first point is found: the nearest solution, a stable one, or by descent on the residual'),
  at: z.array(real).max(10_000).default([]).describe('values of the parameter at which to keep every solution'),
  limit: positive.optional().describe('go on until the largest magnitude of an unknown passes this'),
  spacing: quantity(z.number().min(1e-4).max(0.1))
    .optional()
    .describe('the largest step, as a share of the range (default: 0.05, or 0.1 on a large grid)'),
  maxPoints: quantity(z.int().min(2).max(1e6)).default(2000).describe('give up after this many points'),
  enclose: z.boolean().default(true).describe('prove bounds on the stable solutions that are kept'),
});

export type CheckedJob = z.output<typeof curveSchema>;
