import * as z from 'zod';
import { counting, positive, quantity } from '../../job/values.ts';
import type { End } from '../enclosure/sector.ts';
import type { Enclosure } from '../enclosure/verify.ts';
import { SPLITTINGS } from '../monotone/plan.ts';
import { gridJob } from '../schema.ts';
import type { Fields, Pair } from '../system.ts';

export const ellipticSchema = gridJob.extend({
  method: z
    .enum(['multigrid', ...(Object.keys(SPLITTINGS) as (keyof typeof SPLITTINGS)[])])
    .default('multigrid')
    .describe('the iteration'),
  enclose: z.boolean().default(true).describe('prove an upper and a lower bound on the discrete solution'),
  estimate: z.boolean().optional().describe('estimate the mesh error from a coarser grid (default: as enclose)'),
  residual: positive.optional().describe('stop on the largest residual, in place of the tolerance'),
  maxIterations: counting.optional().describe('give up after this many cycles or sweeps'),
  sequence: z
    .enum(['upper', 'lower', 'both'])
    .optional()
    .describe('monotone methods: whose residual stops them (default: upper, or both if inexact)'),
  forcing: quantity(z.number().gt(0).lt(1))
    .default(0.1)
    .describe('inexact methods: the share of the residual that an outer step leaves'),
  shift: quantity(z.number().min(0)).default(0).describe('monotone methods: the least shift, which a source may raise'),
  decay: quantity(z.number().min(0)).default(0).describe('automatic starting pair: a lower bound on -∂source/∂u'),
});

export type CheckedJob = z.output<typeof ellipticSchema>;

/** What a method hands back. */
export interface Outcome {
  readonly fields: Fields;
  readonly enclosure: Enclosure;
  /** The verified bounds. */
  readonly pair?: Pair;
  readonly iterations: number;
  readonly residual: number;
  readonly extras?: { readonly innerSweeps?: Readonly<Record<End, number[]>>; readonly errorBound?: number };
  readonly failure?: string;
}

export const NOT_ASKED: Enclosure = { verified: false, width: Number.POSITIVE_INFINITY, reason: 'enclose is false' };
