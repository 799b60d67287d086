import { InputError } from '../errors.ts';
import { type Box, type Grid, triple, wholeBox } from './grid.ts';
import type { Fields, Pair } from './system.ts';

export type ByUnknown = Readonly<Record<string, number>>;

export interface Probe {
  readonly at: readonly number[];
  readonly values: ByUnknown;
  /** Present when the enclosure is verified. */
  readonly lower?: ByUnknown;
  readonly upper?: ByUnknown;
}

export function checkProbes({ axes }: Pick<Grid, 'axes'>, points: readonly (readonly number[])[]): void {
  for (const [index, point] of points.entries()) {
    if (point.length !== axes.length) {
      throw new InputError(
        `probes[${index}]: found ${point.length} coordinates, but the domain has ${axes.length} axes.`,
      );
    }
    for (const [axis, { name, from, to }] of axes.entries()) {
      const slack = 1e-12 * (to - from);
      if (point[axis] >= from - slack && point[axis] <= to + slack) continue;
      throw new InputError(`probes[${index}]: ${name} = ${point[axis]} is outside the domain [${from}, ${to}].`);
    }
  }
}

/** Multilinear, so that its weights are never negative and bounds stay bounds. The field holds the nodes of `box`. */
export function interpolate(
  grid: Grid,
  field: Float64Array,
  point: readonly number[],
  box: Box = wholeBox(grid),
): number {
  const [across, down] = [0, 1].map((axis) => box.last[axis] - box.first[axis] + 1);
  const strides = [1, across, across * down];
  const along = (axis: number, start: number): number => {
    if (axis < 0) return field[start];
    const { from, step, cells } = grid.axes[axis];
    const position = Math.max(0, Math.min(cells, (point[axis] - from) / step));
    const at = (index: number): number => along(axis - 1, start + (index - box.first[axis]) * strides[axis]);
    if (Math.abs(position - Math.round(position)) < 1e-14 * cells) return at(Math.round(position));
    const share = position - Math.floor(position);
    return (1 - share) * at(Math.floor(position)) + share * at(Math.ceil(position));
  };
  return along(grid.axes.length - 1, 0);
}

/** The least box that holds every node which the points are interpolated from. There must be a point. */
export function boxAround({ axes }: Grid, points: readonly (readonly number[])[]): Box {
  const corner = (pick: typeof Math.min, round: typeof Math.floor): Box['first'] =>
    triple((axis) => {
      if (axis >= axes.length) return 0;
      const { from, step, cells } = axes[axis];
      const position = points.reduce((extreme, point) => pick(extreme, point[axis]), points[0][axis]);
      return Math.max(0, Math.min(cells, round((position - from) / step)));
    });
  return { first: corner(Math.min, Math.floor), last: corner(Math.max, Math.ceil) };
}

export function byUnknown<T>(names: readonly string[], values: readonly T[]): Record<string, T> {
  return Object.fromEntries(names.map((name, index) => [name, values[index]]));
}

export function readProbes(
  grid: Grid,
  names: readonly string[],
  points: readonly (readonly number[])[],
  fields: Fields,
  bounds?: Pair,
): Probe[] {
  return points.map((at) => {
    const read = (all: Fields, box?: Box): ByUnknown =>
      byUnknown(
        names,
        all.map((field) => interpolate(grid, field, at, box)),
      );
    return {
      at,
      values: read(fields),
      ...(bounds && { lower: read(bounds.lower, bounds.box), upper: read(bounds.upper, bounds.box) }),
    };
  });
}
