import * as z from 'zod';
import { part, scan, scannedParameters } from '../../job/values.ts';
import type { Report } from '../../scheduler/options.ts';
import { MOST_L, radialFields } from '../radial/schema.ts';
import { methodFields } from '../radial/solver.ts';

const { potential, ...radial } = radialFields;

function scanOf(test: (value: number) => boolean, expected: string): typeof scan {
  return scan.refine((values) => (typeof values === 'number' ? test(values) : allOf(values, test)), expected);
}

function allOf(values: Float64Array, test: (value: number) => boolean): boolean {
  for (let at = 0; at < values.length; at++) if (!test(values[at])) return false;
  return true;
}

export const sweepSchema = z.strictObject({
  potential,
  energies: scan.describe('above 0: a list or { from, to, count }'),
  l: scanOf((l) => Number.isInteger(l) && l >= 0 && l <= MOST_L, `whole numbers from 0 to ${MOST_L}`)
    .default(0)
    .describe('the angular momentum: a number, a list or { from, to }'),
  ...radial,
  parameters: scannedParameters,
  ...methodFields,
  interpolate: z.boolean().default(true).describe('false: one propagation an energy, however dense the energies'),
  crossSections: z.boolean().default(false).describe('also give the partial and total cross sections'),
  angles: scanOf((angle) => angle >= 0 && angle <= 180, 'angles from 0 to 180 degrees')
    .optional()
    .describe('in degrees: also give the differential cross section there'),
  timeDelays: z.boolean().default(false).describe('also give the time delay 2 dδ/dE'),
  scatteringLength: z.boolean().default(false).describe('also give the scattering length of l = 0'),
  wavefunctions: z
    .strictObject({
      energies: scanOf((energy) => energy > 0, 'energies above 0'),
      r: scanOf((r) => r >= 0, 'radii of 0 or more').optional(),
    })
    .optional()
    .describe('{ energies, r }: also give u at these energies; r may be left out'),
  part,
});

/**
 * What `sweep` takes.
 *
 * @example
 * const job: SweepJob = { potential: '-5*exp(-r)', energies: { from: 1, to: 100, count: 1000 } };
 */
export type SweepJob = z.input<typeof sweepSchema>;
export type CheckedSweep = z.output<typeof sweepSchema>;

/**
 * u(r), which tends to sin(kr - lπ/2 + δ), with the Coulomb phase added where there is a tail.
 *
 * @example
 * const waves = (await sweep({ ...job, wavefunctions: { energies: [1] } })).wavefunctions;
 */
export interface ScatteringWave {
  readonly energy: number;
  readonly l: number;
  readonly parameters: Readonly<Record<string, number>>;
  readonly r: Float64Array;
  readonly values: Float64Array;
}

/**
 * Elastic cross sections, in the square of the unit of length.
 *
 * @example
 * const total = (await sweep({ ...job, crossSections: true })).crossSections?.total;
 */
export interface CrossSections {
  /** Laid out like `phaseShifts`. */
  readonly partial: Float64Array;
  /** Summed over the job's l: energy fastest, then parameters. */
  readonly total: Float64Array;
  /** In degrees. */
  readonly angles?: Float64Array;
  /** For a unit of solid angle: angle fastest, then energy, then parameters. */
  readonly differential?: Float64Array;
}

export interface SweepBody {
  readonly energies: Float64Array;
  readonly l: Float64Array;
  /** The parameters that were given as lists or ranges, slowest first. */
  readonly parameters: Readonly<Record<string, Float64Array>>;
  /** Absolute, in radians. Energy is fastest, then l, then the parameters. */
  readonly phaseShifts: Float64Array;
  /** Slowest first: each scanned parameter, l if it is a list or a range, and the energies. */
  readonly shape: number[];
  /** The greatest estimated error of a phase shift. */
  readonly error: number;
  /** In ħ over the unit of energy, laid out like `phaseShifts`. */
  readonly timeDelays?: Float64Array;
  readonly crossSections?: CrossSections;
  /** One for each set of parameters. */
  readonly scatteringLengths?: Float64Array;
  readonly wavefunctions?: ScatteringWave[];
}

/**
 * What `sweep` gives.
 *
 * @example
 * const { energies, phaseShifts }: SweepResult = await sweep(job);
 */
export interface SweepResult extends SweepBody, Report {}
