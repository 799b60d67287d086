import * as z from 'zod';
import { numberList, positive, quantity, real, tolerance } from '../../job/values.ts';
import { potentialField } from '../potential.ts';
import { kineticFields } from '../units.ts';

export const MOST_L = 100_000;

export const angularMomentum = quantity(z.int().min(0).max(MOST_L));

/** The fields that every radial job has. Each adds its own `l`, `parameters` and `method`. */
export const radialFields = {
  potential: potentialField.describe('V, as a formula in r'),
  rMin: quantity(z.number().min(0)).default(0).describe('a hard wall, or 0 for the solution regular at the origin'),
  rMax: positive.optional().describe('past it, V is coulombTail/r (default: chosen from the tolerance)'),
  coulombTail: real.default(0).describe('the limit of r·V(r) far out'),
  breakpoints: z
    .union([z.tuple([]), numberList])
    .optional()
    .describe('where V jumps, bends or has a very narrow feature; most are found unaided'),
  ...kineticFields,
  tolerance,
};
