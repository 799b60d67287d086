import * as z from 'zod';
import { interval, parameters, part, positive, quantity, real, scan } from '../../job/values.ts';
import { potentialField } from '../potential.ts';
import { angularMomentum, radialFields } from '../radial/schema.ts';

export const MOST_CHANNELS = 400;
/** The 6j symbols are exact, and cost the more the larger their arguments. */
const MOST_ROTOR_J = 1000;

const rotorJ = quantity(z.int().min(0).max(MOST_ROTOR_J));
const order = z.string().regex(/^(0|[1-9]\d?)$/, 'the order of a Legendre polynomial, from 0 to 99');

const rotor = z.strictObject({
  J: rotorJ.describe('the total angular momentum'),
  jMax: rotorJ.describe("the molecule's largest j"),
  jMin: rotorJ.default(0).describe('its least j'),
  jStep: quantity(z.int().min(1).max(2)).optional().describe('1 or 2 (default: 2 if every order is even)'),
  parity: z.literal([1, -1]).optional().describe('(-1)^(j + l) (default: (-1)^J, which holds j = 0)'),
  rotationalConstant: quantity(z.number().min(0)).describe('B: the thresholds are B j(j + 1)'),
  terms: z.record(order, potentialField).describe('for each order λ, the factor of P_λ(cos θ), as a formula in r'),
});

const { potential, coulombTail, rMax, ...shared } = radialFields;

export const channelsSchema = z.strictObject({
  potential: z
    .array(z.array(potentialField).readonly())
    .min(1)
    .max(MOST_CHANNELS)
    .readonly()
    .optional()
    .describe('V, as the rows of a symmetric matrix of formulas in r'),
  l: z
    .union([angularMomentum, z.array(angularMomentum).readonly()])
    .optional()
    .describe("each channel's angular momentum, or one for all (default: 0)"),
  thresholds: z.array(real).readonly().optional().describe("each channel's energy at infinity (default: 0)"),
  rotor: rotor.optional().describe('a rigid rotor, in place of potential, l and thresholds'),
  energies: scan.optional().describe('total energies: a list or { from, to, count }'),
  range: interval.optional().describe('[lo, hi]: energies in which to find Feshbach resonances'),
  maxWidth: positive.optional().describe('the widest resonance to look for (default: a twentieth of range)'),
  rMax: rMax.describe('past it, V is coulombTail/r on the diagonal (default: chosen from the tolerance)'),
  coulombTail: coulombTail.describe('the limit of r·V(r) far out, in every diagonal entry'),
  ...shared,
  method: z.enum(['splitting', 'exponential-rk6', 'four-stage']).default('splitting').describe('the propagator'),
  step: positive.optional().describe('a fixed step for a named method, in place of one chosen from the tolerance'),
  part,
  parameters,
});

/**
 * What `channels` takes.
 *
 * @example
 * const job: ChannelsJob = { potential: [['-exp(-r)', '0.1*exp(-r)'], ['0.1*exp(-r)', 0]], energies: [1] };
 */
export type ChannelsJob = z.input<typeof channelsSchema>;
export type CheckedJob = z.output<typeof channelsSchema>;
