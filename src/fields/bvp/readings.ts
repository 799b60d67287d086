// Values and slopes anywhere. Between its points a solution is continued by the equation itself, with the source that
// the scheme has there, so a probe keeps the order and follows a layer of convection that the mesh has no need to.
import { zeros } from '../../numerics/pool.ts';
import { type ByUnknown, byUnknown, type Probe } from '../probes.ts';
import type { Fields } from '../system.ts';
import { cellIntegrals, PER_CELL, PER_END, parabolaWeight } from './cell-integrals.ts';
import type { Proof } from './enclose.ts';
import { type LineSystem, marginOf, type Solution } from './line-system.ts';
import { cellOf } from './profile.ts';
import { parabolaStart } from './rows.ts';

export interface LineProbe extends Probe {
  /** du/dx. Where it jumps, the one on the right. */
  readonly slopes: ByUnknown;
}

/** level·u(cell) + rise·(u(cell + 1) - u(cell)) + Σ loads[k]·source(start + k). */
export interface Reading {
  readonly cell: number;
  readonly start: number;
  readonly level: number;
  readonly rise: number;
  readonly loads: readonly number[];
}

/** For one unknown, the reading of the value and that of the slope at each x. */
export function readingsOf(system: LineSystem, own: number, given: readonly number[]): [Reading, Reading][] {
  const { points, stretches, scheme, problem } = system;
  const xs = given.map((x) => Math.max(points[0], Math.min(points[points.length - 1], x)));
  const cells = xs.map((x) => cellOf(points, x));
  // Each x cuts its cell in two. If it is all but on a point, it is on it.
  const cuts = xs.map((x, at) => {
    const [left, right] = [points[cells[at]], points[cells[at] + 1]];
    const blur = 4 * Number.EPSILON * Math.max(Math.abs(x), right - left);
    return x - left <= blur ? left : right - x <= blur ? right : x;
  });
  const [lefts, rights, inward] = [zeros(2 * xs.length), zeros(2 * xs.length), zeros(xs.length)];
  for (const [at, cut] of cuts.entries()) {
    lefts[2 * at] = points[cells[at]];
    rights[2 * at] = cut;
    lefts[2 * at + 1] = cut;
    rights[2 * at + 1] = points[cells[at] + 1];
    inward[at] = cut + (cut < problem.to ? 1 : -1) * marginOf(problem);
  }
  const equation = problem.equations[own];
  const integrals = cellIntegrals(equation, lefts, rights, marginOf(problem));
  const diffusion = equation.diffusion.at(inward);
  return cells.map((cell, at) => {
    const stretch = stretches.findLastIndex((first) => first <= cell);
    const [first, last] = [stretches[stretch], stretches[stretch + 1] - 1];
    const start = parabolaStart(scheme, cell, cell, first, last);
    const part = (side: number): { flow: number; loads: number[] } => {
      const piece = 2 * at + side;
      const [origin, width] = [lefts[piece], rights[piece] - lefts[piece]];
      const place = PER_CELL * piece + (side === 0 ? PER_END : 0);
      // A stretch of one cell, which only the second-order scheme allows, has no parabola.
      if (width === 0 || last - first < 2) return { flow: integrals[place], loads: [0, 0, 0] };
      const s = [0, 1, 2].map((k) => (points[start + k] - origin) / width);
      const loads = s.map((_, k) => parabolaWeight(integrals, place, s[k], s[(k + 1) % 3], s[(k + 2) % 3]));
      return { flow: integrals[place], loads };
    };
    const [before, after] = [part(0), part(1)];
    const reading = (level: number, rise: number, early: number, late: number): Reading => ({
      cell,
      start,
      level,
      rise,
      loads: before.loads.map((load, k) => early * load + late * after.loads[k]),
    });
    const [total, spread] = [before.flow + after.flow, 1 / diffusion[at]];
    if (cuts[at] === points[cell]) return [reading(1, 0, 0, 0), reading(0, spread * after.flow, 0, spread)];
    if (cuts[at] === points[cell + 1]) return [reading(1, 1, 0, 0), reading(0, spread * before.flow, -spread, 0)];
    const [early, late] = [before.flow / total, after.flow / total];
    return [
      reading(1, late, 1 / total, 1 / total),
      reading(0, spread * before.flow * late, -spread * late, spread * early),
    ];
  });
}

export function read({ cell, start, level, rise, loads }: Reading, field: Float64Array, source: Float64Array): number {
  const linear =
    level === 1 && rise === 1 ? field[cell + 1] : level * field[cell] + rise * (field[cell + 1] - field[cell]);
  return loads.reduce((total, load, k) => (load === 0 ? total : total + load * source[start + k]), linear);
}

/** The least (sign -1) or the greatest (sign 1) that a value's reading can be within a verified pair. */
function bound(reading: Reading, sign: number, end: Float64Array, source: Float64Array, spread: Float64Array): number {
  const { cell, start, loads } = reading;
  const value = read(reading, end, source);
  if (loads.every((load) => load === 0) && Number.isInteger(reading.rise)) return value;
  const weigh = (values: Float64Array): number =>
    loads.reduce((total, load, k) => total + Math.abs(load * (values.at(start + k) ?? 0)), 0);
  const rounding = 8 * Number.EPSILON * (Math.abs(end[cell]) + Math.abs(end[cell + 1]) + weigh(source) + weigh(spread));
  return value + sign * (weigh(spread) + rounding);
}

export function probesOf(
  { system, fields }: Solution,
  sources: Fields,
  points: readonly (readonly number[])[],
  { pair, spreads }: Proof,
): LineProbe[] {
  if (points.length === 0) return [];
  const names = system.problem.equations.map(({ name }) => name);
  const xs = points.map(([x]) => x);
  const readings = names.map((_, own) => readingsOf(system, own, xs));
  return points.map((at, index) => {
    const each = (value: (reading: [Reading, Reading], own: number) => number): ByUnknown =>
      byUnknown(
        names,
        readings.map((all, own) => value(all[index], own)),
      );
    return {
      at,
      values: each(([value], own) => read(value, fields[own], sources[own])),
      slopes: each(([, slope], own) => read(slope, fields[own], sources[own])),
      ...(pair &&
        spreads && {
          lower: each(([value], own) => bound(value, -1, pair.lower[own], sources[own], spreads[own])),
          upper: each(([value], own) => bound(value, 1, pair.upper[own], sources[own], spreads[own])),
        }),
    };
  });
}
