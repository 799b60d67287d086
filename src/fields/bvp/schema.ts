import * as z from 'zod';
import {
  counting,
  identifier,
  interval,
  numberList,
  part,
  positive,
  real,
  scannedParameters,
} from '../../job/values.ts';
import { gridJob, side, spatial, unknown, unknownsOf } from '../schema.ts';

const multipoint = z.strictObject({
  value: spatial.default(0),
  points: z.array(z.strictObject({ at: real, weight: real })).max(1000),
});
const end = z.union([...side.options, multipoint]);
export type GivenEnd = z.output<typeof end>;

const lineUnknown = unknown.extend({
  boundary: z
    .union([z.strictObject({ left: end, right: end }), end])
    .default(0)
    .describe('a value, { neumann }, { robin }, { value, points }, "periodic", or { left, right }'),
});

export const bvpSchema = z.strictObject({
  domain: z
    .strictObject({ x: interval })
    .optional()
    .describe('{ x = [from, to] }; by default the span of nodes, or [0, 1]'),
  cells: z
    .union([counting, z.tuple([counting]).transform(([count]) => count)])
    .optional()
    .describe('equal cells; without cells or nodes the mesh is refined to the tolerance'),
  nodes: numberList.optional().describe('any rising mesh, in place of cells'),
  unknowns: unknownsOf(lineUnknown),
  coefficients: z
    .record(identifier, numberList)
    .default({})
    .describe('named fields for the formulas: a number a node, or a number a node and midpoint'),
  probes: z
    .array(z.union([z.array(real).min(1).max(3), real.transform((x) => [x])]))
    .max(100_000)
    .default([])
    .describe('points at which to report values and slopes'),
  method: z.enum(['newton', 'accelerated', 'linear-rate', 'two-sided']).default('newton').describe('the iteration'),
  scheme: z
    .enum(['numerov', 'midpoint', 'second-order'])
    .optional()
    .describe('the discretisation: by default numerov on equal cells, and midpoint on any other mesh'),
  lipschitz: z.array(z.array(real)).optional().describe('for two-sided: bounds on |∂source/∂unknown|, a row a source'),
  enclose: z.boolean().optional().describe('prove bounds on the discrete solution (default: yes, but not in a batch)'),
  residual: positive.optional().describe('stop on the largest residual, in place of the tolerance'),
  maxIterations: counting.optional().describe('give up after this many'),
  parameters: scannedParameters,
  part,
  tolerance: gridJob.shape.tolerance,
});

/**
 * A boundary-value problem on an interval.
 *
 * @example
 * const job: BvpJob = { domain: { x: [0, 1] }, unknowns: { u: { source: 'exp(u)' } }, probes: [[0.5]] };
 */
export type BvpJob = z.input<typeof bvpSchema>;
export type CheckedJob = z.output<typeof bvpSchema>;
