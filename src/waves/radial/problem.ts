// A radial job in reduced form, u'' = (W + l(l+1)/r² - k²) u, where W is V over `kinetic`.
import type * as z from 'zod';
import { InputError } from '../../errors.ts';
import { type Potential, toPotential } from '../potential.ts';
import { type Survey, surveyor } from '../sector/landmarks.ts';
import { kineticOf } from '../units.ts';
import type { radialFields } from './schema.ts';

export interface RadialProblem {
  readonly potential: Potential;
  readonly survey: Survey;
  readonly kinetic: number;
  /** Far out, W is this over r. */
  readonly coulomb: number;
  readonly rMin: number;
  readonly rMax?: number;
  readonly breakpoints: readonly number[];
  /** The least and the greatest k² that it will be solved at. */
  readonly span: Span;
}

export type Span = readonly [number, number];

type RadialJob = z.output<z.ZodObject<typeof radialFields>> & { readonly parameters: object };

/** Of k², either way from 1. Squares of lengths far out and close in then stay in range. */
const MOST_DECADES = 100;

export function toRadialProblem(job: RadialJob, [lowest, highest]: Span): RadialProblem {
  const { rMin, rMax, units } = job;
  if (rMax !== undefined && rMax <= rMin) {
    throw new InputError(`rMax: found ${rMax}, but expected more than rMin, which is ${rMin}.`);
  }
  const parameters = Object.keys(job.parameters);
  const potential = toPotential(job.potential, {
    label: 'potential',
    coordinate: 'r',
    parameters,
    units,
    vanishes: true,
  });
  const kinetic = kineticOf(job);
  const extreme = [lowest, highest].find((energy) => Math.abs(Math.log10(energy / kinetic)) > MOST_DECADES);
  if (extreme !== undefined) {
    throw new InputError(
      `found the energy ${extreme}, but energy/kinetic must be from 1e-${MOST_DECADES} to 1e${MOST_DECADES}. Change the units.`,
    );
  }
  return {
    potential,
    survey: surveyor(potential, 'r'),
    kinetic,
    coulomb: job.coulombTail / kinetic,
    rMin,
    rMax,
    breakpoints: Array.from(job.breakpoints ?? []),
    span: [lowest / kinetic, highest / kinetic],
  };
}
