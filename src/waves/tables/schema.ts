// A potential given by its values at points.
import * as z from 'zod';
import { column, numberList, real } from '../../job/values.ts';
import { unitsSchema } from '../units.ts';

export const MAX_TABLE_ROWS = 100_000;

const meaning = {
  units: unitsSchema
    .pick({ length: true, energy: true })
    .partial()
    .optional()
    .describe("the table's units, where they are not the job's"),
  zero: real.optional().describe('the value in the table from which energies are measured'),
};

export const tableFile = z.strictObject({
  file: z.string().describe('a text table or a .npy file'),
  columns: z.tuple([column, column]).optional().describe('position and potential, by heading or by place from 1'),
  section: z.string().optional().describe('the keyword of one table in a LAMMPS file'),
  ...meaning,
});

export const tableArrays = z
  .strictObject({ r: numberList.optional(), x: numberList.optional(), V: numberList, ...meaning })
  .refine(({ r, x }) => (r === undefined) !== (x === undefined), 'the positions as either r or x, beside V');

export type TableArrays = z.output<typeof tableArrays>;

/** The first point that is out of order, or that gives a position a second value. */
export function misplacedPoint(points: Float64Array, values: Float64Array): { at: number; reason: string } | undefined {
  let direction = 0;
  for (let at = 1; at < points.length; at++) {
    const step = Math.sign(points[at] - points[at - 1]);
    direction ||= step;
    if (step === 0 && values[at] !== values[at - 1])
      return {
        at,
        reason: `the position ${points[at]} comes twice, with the values ${values[at - 1]} and ${values[at]}`,
      };
    if (step !== 0 && step !== direction)
      return { at, reason: `the position ${points[at]} follows ${points[at - 1]}, but they must all rise or all fall` };
  }
  return undefined;
}
