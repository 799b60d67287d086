import * as z from 'zod';
import { interval, numberList, parameters, positive, quantity, range, real, tolerance } from '../../job/values.ts';
import { potentialField } from '../potential.ts';
import { radialFields } from '../radial/schema.ts';
import { kineticFields } from '../units.ts';
import { MATRIX_METHODS, MOST_NODES } from './matrix/methods.ts';
import { type Condition, DIRICHLET } from './problem.ts';
import { MOST_LEVELS } from './selection.ts';

const HIGHEST_INDEX = 1e9;

const indices = z
  .union([numberList, range])
  .refine((list) => list.length <= MOST_LEVELS, `at most ${MOST_LEVELS} entries`)
  .refine(
    (list) => list.every((index) => Number.isInteger(index) && index >= 0 && index <= HIGHEST_INDEX),
    `whole numbers from 0 to ${HIGHEST_INDEX}`,
  );

/** The fields that `levels` and `bound` share. */
export const commonFields = z.strictObject({
  count: quantity(z.int().min(1).max(MOST_LEVELS))
    .optional()
    .describe('the lowest so many (default: all below the continuum)'),
  indices: indices.optional().describe('which levels, from 0: a list or { from, to }'),
  range: interval.optional().describe('[low, high]: every level between two energies'),
  wavefunctions: z
    .union([z.boolean(), numberList, range])
    .optional()
    .describe('true, or the points at which to give them: a list or { from, to, count }'),
  parameters,
});

export type CommonFields = z.output<typeof commonFields>;

const INFINITE = /^\s*([+-]?)\s*(inf|infinity|∞)\s*$/i;

/** TOML and JavaScript can write infinity as a number; JSON and flags need the word. */
const end = z.union([
  z.literal([Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY]),
  real,
  z
    .string()
    .regex(INFINITE)
    .transform((word) => (word.includes('-') ? Number.NEGATIVE_INFINITY : Number.POSITIVE_INFINITY)),
]);

const NEUMANN: Condition = { slope: 1, value: 0 };

const zero = real.refine((value) => value === 0, '0, since an eigenvalue problem has homogeneous conditions');

const condition = z.union([
  z.enum(['dirichlet', 'neumann']).transform((name) => (name === 'neumann' ? NEUMANN : DIRICHLET)),
  zero.transform((): Condition => DIRICHLET),
  z.strictObject({ neumann: zero }).transform(() => NEUMANN),
  z
    .strictObject({
      robin: z
        .tuple([real, real, zero.optional()])
        .refine(([a, b]) => a !== 0 || b !== 0, 'a and b that are not both 0'),
    })
    .transform(({ robin: [slope, value] }): Condition => ({ slope, value })),
]);

const side = z.union([z.literal('periodic'), condition]);

const boundary = z
  .union([
    side.transform((both) => ({ left: both, right: both })),
    z.strictObject({ left: side.prefault(0), right: side.prefault(0) }),
  ])
  .refine(({ left, right }) => (left === 'periodic') === (right === 'periodic'), 'both ends periodic, or neither');

export const levelsSchema = z.strictObject({
  potential: potentialField.default(0).describe("q in -(p y')' + q y = E w y, as a formula in x"),
  interval: z
    .tuple([end, end])
    .refine(([from, to]) => from < to, 'a first entry below the second')
    .describe('[from, to]; an end may be "-inf" or "inf"'),
  boundary: boundary.prefault(0).describe('0, { neumann: 0 }, { robin: [a, b, 0] }, "periodic", or { left, right }'),
  ...commonFields.shape,
  p: potentialField.default(1).describe("p in -(p y')', as a formula in x; kinetic multiplies it"),
  w: potentialField.default(1).describe('the weight, as a formula in x'),
  breakpoints: radialFields.breakpoints,
  ...kineticFields,
  method: z
    .enum(['sector', ...Object.keys(MATRIX_METHODS)])
    .default('sector')
    .describe('the default, or a matrix method'),
  nodes: quantity(z.int().min(8).max(MOST_NODES))
    .optional()
    .describe("a matrix method's interior nodes (default: chosen from the tolerance)"),
  step: positive.optional().describe("a matrix method's longest step, in place of nodes"),
  graded: z.boolean().default(true).describe('whether a boundary value method shortens its steps at the ends'),
  tolerance,
});
