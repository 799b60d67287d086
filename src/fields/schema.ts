// The fields that the grid jobs share.
import * as z from 'zod';
import {
  counting,
  formula,
  identifier,
  instance,
  interval,
  numberList,
  parameters,
  real,
  tolerance,
} from '../job/values.ts';

/** It is called with the coordinates, then t in a job that has time, then the parameters. */
export type FieldFunction = { call(...args: number[]): number }['call'];

/** A function of position. */
export const spatial = z.union([
  formula,
  instance<FieldFunction>((value) => typeof value === 'function', 'a function'),
]);
export type Spatial = z.output<typeof spatial>;

export const side = z.union([
  spatial,
  z.strictObject({ neumann: spatial }),
  z.strictObject({ robin: z.tuple([spatial, spatial, spatial]) }),
]);
export type GivenSide = z.output<typeof side>;

/** Two for each axis, the low end first. */
export const SIDE_NAMES = ['left', 'right', 'bottom', 'top', 'back', 'front'] as const;
export const AXIS_NAMES = ['x', 'y', 'z'] as const;

const optionalSide = side.optional();
export const boundary = z.union([
  side,
  z.strictObject({
    left: optionalSide,
    right: optionalSide,
    bottom: optionalSide,
    top: optionalSide,
    back: optionalSide,
    front: optionalSide,
    cut: spatial.optional(),
  }),
]);

const perAxis = z.union([spatial, z.array(spatial).min(1).max(3)]);

export const unknown = z.strictObject({
  source: spatial.default(0).describe('the right-hand side, in the coordinates and the unknowns'),
  diffusion: perAxis.default(1).describe('one for all axes, or one an axis'),
  velocity: perAxis.default(0).describe('one for all axes, or one an axis'),
  boundary: boundary.default(0).describe('a value, { neumann }, { robin }, "periodic", or one of these a side'),
  lower: spatial.optional().describe('a lower solution to start from'),
  upper: spatial.optional().describe('an upper solution to start from'),
  guess: spatial.optional().describe('a first guess'),
});

export function unknownsOf<Unknown extends z.ZodType>(one: Unknown): z.ZodRecord<typeof identifier, Unknown> {
  const isInRange = (all: object): boolean => Object.keys(all).length >= 1 && Object.keys(all).length <= 64;
  return z
    .record(identifier, one)
    .refine(isInRange, 'from 1 to 64 unknowns')
    .describe('the equation of each unknown, by name');
}

export const gridJob = z.strictObject({
  domain: z
    .strictObject({ x: interval, y: interval.optional(), z: interval.optional() })
    .describe('{ x = [from, to], y = …, z = … }'),
  cells: z.union([counting, z.array(counting).min(1).max(3)]).describe('one count for all axes, or one an axis'),
  unknowns: unknownsOf(unknown),
  coefficients: z
    .record(identifier, numberList)
    .default({})
    .describe('named fields for the formulas: a number a node, x fastest'),
  inside: spatial.optional().describe('cuts out a shape: the points where this is true, or positive'),
  convection: z.enum(['upwind', 'central']).default('upwind').describe('the difference for velocity'),
  probes: z.array(z.array(real).min(1).max(3)).max(100_000).default([]).describe('points at which to report values'),
  parameters,
  tolerance,
});

export type GridJob = z.output<typeof gridJob>;
