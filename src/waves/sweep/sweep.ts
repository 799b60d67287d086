import * as z from 'zod';
import { check } from '../../job/check.ts';
import { listOf, parameters, positive, scan, tolerance } from '../../job/values.ts';
import type { Report, RunOptions } from '../../scheduler/options.ts';
import { Scheduler } from '../../scheduler/scheduler.ts';
import { MARCHERS } from '../marching/index.ts';
import { potentialField, toPotential } from '../potential.ts';

export const sweepSchema = z.strictObject({
  potential: potentialField.describe('V, as a formula in r'),
  energies: scan.describe('a list or { from, to, count }'),
  rMax: positive.describe('where V is cut off'),
  kinetic: positive.default(1).describe("the factor of -u''"),
  method: z.enum(Object.keys(MARCHERS)).default('numerov').describe('the integrator'),
  step: positive.optional().describe('a fixed step, in place of one chosen from the tolerance'),
  parameters,
  tolerance,
});

export type SweepJob = z.input<typeof sweepSchema>;

export interface SweepResult extends Report {
  readonly energies: Float64Array;
  readonly phaseShifts: Float64Array;
  readonly shape: number[];
}

/**
 * Phase shifts at many energies.
 *
 * @example
 * const { phaseShifts } = await sweep({ potential: '-5*exp(-r)', rMax: 25, energies: [1, 2, 3] });
 */
export async function sweep(job: SweepJob, options?: RunOptions): Promise<SweepResult> {
  const scheduler = new Scheduler(options);
  const { rMax, kinetic, method, step, tolerance, parameters, ...given } = check(sweepSchema, job);
  const potential = toPotential(given.potential, {
    label: 'potential',
    coordinate: 'r',
    parameters: Object.keys(parameters),
  });
  const energies = listOf(given.energies);
  const reduced = energies.map((energy) => energy / kinetic);
  const effective = (points: Float64Array): Float64Array =>
    potential.sample(points, parameters).map((value) => value / kinetic);
  const request = {
    stretches: [{ from: 0, to: rMax, breakpoints: [], effective }],
    energies: reduced,
    step,
    tolerance,
  };
  return scheduler.run(
    { method, tolerance, operations: 1e5 * energies.length, roundingGrowth: 1e3 },
    async (session) => {
      const { values, slopes, nodes } = await MARCHERS[method](session, request);
      const phaseShifts = reduced.map((energy, at) => {
        const k = Math.sqrt(energy);
        const angle = Math.atan((k * values[at]) / slopes[at]);
        return Math.PI * (nodes[at] + Number(angle < 0)) + angle - k * rMax;
      });
      return { energies, phaseShifts, shape: [energies.length] };
    },
  );
}
