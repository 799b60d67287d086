import * as z from 'zod';
import { interval, parameters, positive } from '../../job/values.ts';
import type { Report } from '../../scheduler/options.ts';
import { angularMomentum, radialFields } from '../radial/schema.ts';
import { methodFields } from '../radial/solver.ts';

const { potential, ...radial } = radialFields;

export const resonancesSchema = z.strictObject({
  potential,
  range: interval
    .refine(([lowest]) => lowest >= 0, 'energies of 0 or more (for levels, use bound)')
    .describe('[lowest, highest] energy'),
  maxWidth: positive.optional().describe('the widest pole wanted (default: as wide as is well determined)'),
  l: angularMomentum.default(0).describe('the angular momentum'),
  ...radial,
  parameters,
  ...methodFields,
});

/**
 * What `resonances` takes.
 *
 * @example
 * const barrier: ResonancesJob = { potential: '7.5*r^2*exp(-r)', kinetic: 0.5, range: [1, 4] };
 */
export type ResonancesJob = z.input<typeof resonancesSchema>;

/**
 * A pole of the S matrix, at E = energy - i·width/2.
 *
 * @example
 * const [lowest]: Pole[] = (await resonances(job)).poles;
 */
export interface Pole {
  readonly energy: number;
  readonly width: number;
  /** Estimates of the errors of the two. */
  readonly error: number;
  readonly widthError: number;
}

export interface ResonancesBody {
  /** The energies at which δ = π/2 modulo π, rising. */
  readonly crossings: number[];
  readonly crossingErrors: number[];
  /** Rising in energy. */
  readonly poles: Pole[];
  /** How many poles the argument principle counts. It is a `SolveError` if `poles` has any other number. */
  readonly poleCount: number;
  /** The greatest width that was searched, at the two ends of the range. */
  readonly widthsSearched: [number, number];
}

/**
 * What `resonances` gives.
 *
 * @example
 * const { poles, crossings }: ResonancesResult = await resonances(job);
 */
export interface ResonancesResult extends ResonancesBody, Report {}
