import * as z from 'zod';
import { methodField } from '../../integrators/catalogue.ts';
import {
  counting,
  formula,
  identifier,
  numberList,
  part,
  positive,
  quantity,
  range,
  real,
  scannedParameters,
  tolerance,
} from '../../job/values.ts';

const MOST_UNKNOWNS = 200;

const start = z.union([formula, numberList, range]);

const unknown = z.strictObject({
  acceleration: formula.describe("y'', as a formula in t and the unknowns"),
  initial: start.describe('y at the start: a formula in the parameters, a list or { from, to, count }'),
  velocity: start.default(0).describe("y' at the start, likewise"),
});

export const ivpSchema = z.strictObject({
  unknowns: z
    .record(identifier, unknown)
    .refine(
      (all) => Object.keys(all).length > 0 && Object.keys(all).length <= MOST_UNKNOWNS,
      `from 1 to ${MOST_UNKNOWNS} unknowns`,
    )
    .describe('for each name, { acceleration, initial, velocity }'),
  time: z.tuple([real, real]).describe('[t0, t1]; t1 may be the earlier'),
  method: methodField().default('sepcm').describe('the integrator: see `numerov methods`'),
  step: positive.optional().describe('a fixed step, in place of one chosen from the tolerance'),
  frequency: formula.optional().describe('the ω of a fitted method, as a formula in t and the unknowns (default: 0)'),
  samples: quantity(z.int().min(2))
    .optional()
    .describe('points of the trajectory (default: 201; 2 for over 100 members)'),
  stepRule: z
    .enum(['vigo-aguiar-ramos', 'embedded'])
    .optional()
    .describe("a paper's rule for the mesh, which starts from `step` if that is given"),
  localTolerance: positive.optional().describe("the step rule's own threshold (default: the tolerance)"),
  maxSteps: counting
    .pipe(z.number().max(2 ** 30))
    .default(10_000_000)
    .describe('the most steps in one run'),
  part,
  parameters: scannedParameters,
  tolerance,
});

/**
 * What `ivp` takes.
 *
 * @example
 * const pendulum: IvpJob = { unknowns: { y: { acceleration: '-sin(y)', initial: 2 } }, time: [0, 10] };
 */
export type IvpJob = z.input<typeof ivpSchema>;
export type CheckedIvp = z.output<typeof ivpSchema>;
