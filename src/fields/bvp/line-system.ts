// A problem on one mesh.

import { InputError } from '../../errors.ts';
import type { Column } from '../../formula/evaluate.ts';
import { wholeZeros, zeros } from '../../numerics/pool.ts';
import type { Fields } from '../system.ts';
import type { LineProblem } from './line-problem.ts';
import { place, resolutionOf } from './mesh.ts';
import { checkFinite, nearestOf, type Profile } from './profile.ts';
import type { Watched } from './reaction.ts';
import { applyRows, buildRows, type Layout, type Rows, rowTotal, type Scheme } from './rows.ts';

export const SCHEMES = {
  numerov: { midpoints: false, lumped: false },
  midpoint: { midpoints: true, lumped: false },
  'second-order': { midpoints: false, lumped: true },
} as const satisfies Record<string, Scheme>;

/** Data that grow without bound at an end are read this share of a cell from it. */
const INSIDE = 0.25;

export interface LineSystem extends Layout {
  readonly problem: LineProblem;
  readonly nodes: Float64Array;
  /** The point of each node. At a break it is the one on the left. */
  readonly nodePoints: Int32Array;
  readonly tables: readonly Column[];
  readonly rows: readonly Rows[];
}

/** A value for each unknown at each point. */
export interface Solution {
  readonly system: LineSystem;
  readonly fields: Fields;
}

/** The sources and the reaction's links at some fields. */
export interface Linearised {
  readonly sources: Fields;
  readonly slopes: Fields;
}

/** The nodes must include the problem's pins. */
export function discretise(problem: LineProblem, nodes: Float64Array, scheme: Scheme): LineSystem {
  const last = nodes.length - 1;
  const broken = new Set(problem.breaks.map((x) => nearestOf(nodes, x)).filter((node) => node > 0 && node < last));
  const points = zeros((scheme.midpoints ? 2 : 1) * last + 1 + broken.size);
  const nodePoints = wholeZeros(nodes.length);
  const stretches = [0];
  for (let node = 0, at = 0; node <= last; node++) {
    nodePoints[node] = at;
    points[at++] = nodes[node];
    if (broken.size > 0 && broken.has(node)) {
      stretches.push(at);
      points[at++] = nodes[node];
    }
    if (scheme.midpoints && node < last) points[at++] = nodes[node] + (nodes[node + 1] - nodes[node]) / 2;
  }
  stretches.push(points.length);
  const short = stretches.findIndex((first, at) => stretches[at + 1] - first < 3);
  if (short >= 0 && !scheme.lumped) {
    const where = place(points[stretches[short]]);
    throw new InputError(`scheme: numerov needs two cells between breaks, but has one from ${where}. Use midpoint.`);
  }
  const layout = { scheme, points, stretches };
  const rows = problem.equations.map((equation) => buildRows(layout, equation, marginOf(problem)));
  return {
    scheme,
    points,
    stretches,
    problem,
    nodes,
    nodePoints,
    tables: tablesOf(problem, layout, problem.data),
    rows,
  };
}

/** How far from a break its one-sided values are read. */
export function marginOf(problem: LineProblem): number {
  return 2 * resolutionOf(problem);
}

export function tablesOf(problem: LineProblem, { points, stretches }: Layout, data: readonly Profile[]): Column[] {
  const last = points.length - 1;
  const sites = problem.hasSwitches || problem.singularEnds.includes(true) ? points.slice() : points;
  if (problem.singularEnds[0]) sites[0] += INSIDE * (points[1] - points[0]);
  if (problem.singularEnds[1]) sites[last] += INSIDE * (points[last - 1] - points[last]);
  for (let at = 1; problem.hasSwitches && at < stretches.length; at++) {
    sites[stretches[at - 1]] += marginOf(problem);
    sites[stretches[at] - 1] -= marginOf(problem);
  }
  return data.map((profile) => {
    if (profile.constant !== undefined) return profile.constant;
    const values = profile.at(sites);
    if (!Number.isFinite(values[0])) values[0] = valueBeside(profile, points[0], points[1]);
    if (!Number.isFinite(values[last])) values[last] = valueBeside(profile, points[last], points[last - 1]);
    return checkFinite(profile, sites, values);
  });
}

/**
 * Stands in for a datum at an end where it has no value. If it has a limit, as sin(x)/x has, that is extrapolated.
 * If it grows without bound, a value from inside the cell is taken, and refinement does the rest.
 */
function valueBeside(profile: Pick<Profile, 'at'>, end: number, inner: number): number {
  const [near, next, far] = profile.at(Float64Array.from([1e-3, 2e-3, INSIDE], (share) => end + share * (inner - end)));
  return Math.abs(next - near) <= 0.01 * Math.max(Math.abs(near), Math.abs(far)) ? 2 * near - next : far;
}

export function emptyFields({ points }: Layout, count: number): Float64Array[] {
  const fields: Float64Array[] = [];
  while (fields.length < count) fields.push(zeros(points.length));
  return fields;
}

function emptyLinearised(system: LineSystem): Linearised {
  const { sources, links } = system.problem.reaction;
  return { sources: emptyFields(system, sources.length), slopes: emptyFields(system, links.length) };
}

/** A slope without a value, such as that of √u at 0, counts as none. */
export function linearise(system: LineSystem, fields: Fields, out = emptyLinearised(system)): Linearised {
  system.problem.reaction.values([...fields, ...system.tables], [...out.sources, ...out.slopes]);
  for (let own = 0; own < fields.length; own++) {
    for (const { point } of system.rows[own].fixed) {
      if (!Number.isFinite(out.sources[own][point])) out.sources[own][point] = sourceBeside(system, fields, own, point);
    }
  }
  for (const slope of out.slopes) {
    for (let at = 0; at < slope.length; at++) if (!Number.isFinite(slope[at])) slope[at] = 0;
  }
  return out;
}

/** Stands in for a source that has no value at the value of an end, as u·log(u) and 1/√u have none at 0. */
function sourceBeside({ problem, tables }: LineSystem, fields: Fields, own: number, end: number): number {
  const { sources, links, values } = problem.reaction;
  const inner = end === 0 ? 1 : end - 1;
  const at = (shares: Float64Array): Float64Array => {
    const between = (column: Column): Column =>
      typeof column === 'number' ? column : shares.map((share) => column[end] + share * (column[inner] - column[end]));
    const found = [...sources, ...links].map(() => new Float64Array(shares.length));
    values([...fields, ...tables].map(between), found);
    // A source that has no value over a range of the unknown has no limit either.
    return found[own].every(Number.isFinite) ? found[own] : found[own].fill(Number.NaN);
  };
  return valueBeside({ at }, 0, 1);
}

export function watchedAt(system: LineSystem, { count, values }: Watched, fields: Fields): Fields {
  const found = emptyFields(system, count);
  if (count > 0) values([...fields, ...system.tables], found);
  return found;
}

export function residualOf(
  system: LineSystem,
  fields: Fields,
  sources: Fields,
  out: Fields = emptyFields(system, fields.length),
): Fields {
  for (let own = 0; own < fields.length; own++) applyRows(system.rows[own], fields[own], sources[own], out[own]);
  return out;
}

/** The largest residual, in the units of the source. */
export function largestResidual({ rows }: LineSystem, residuals: Fields): number {
  let largest = 0;
  for (const [own, residual] of residuals.entries()) {
    for (let row = 0; row < residual.length; row++) {
      largest = Math.max(largest, Math.abs(residual[row] / (rowTotal(rows[own], rows[own].masses, row) || 1)));
    }
  }
  return largest;
}

/** Gives the fixed points their values and the copies those of their originals, exactly. */
export function constrain({ rows }: LineSystem, fields: Fields): Fields {
  for (let own = 0; own < fields.length; own++) {
    for (const { point, value } of rows[own].fixed) fields[own][point] = value;
    for (const { point, of } of rows[own].copies) fields[own][point] = fields[own][of];
  }
  return fields;
}

export function atNodes({ nodePoints }: LineSystem, field: Float64Array): Float64Array {
  const values = new Float64Array(nodePoints.length);
  for (let node = 0; node < values.length; node++) values[node] = field[nodePoints[node]];
  return values;
}

/** A solution on the points of another system, as a start: by parabolas that overshoot no value they pass through. */
export function transfer({ system, fields }: Solution, target: Layout): Float64Array[] {
  const { points, nodePoints, scheme } = system;
  return fields.map((field) => {
    const values = zeros(target.points.length);
    for (let at = 0, node = 1; at < values.length; at++) {
      const x = target.points[at];
      while (node < nodePoints.length - 1 && points[nodePoints[node]] < x) node++;
      const end = nodePoints[node];
      const start = end - (scheme.midpoints ? 2 : 1);
      const left = field[start];
      const right = field[end];
      const middle = scheme.midpoints ? field[end - 1] : (left + right) / 2;
      const s = (x - points[start]) / (points[end] - points[start]);
      const value = left + s * (right - left) + 2 * s * (1 - s) * (2 * middle - left - right);
      values[at] = Math.max(Math.min(left, middle, right), Math.min(Math.max(left, middle, right), value));
    }
    return values;
  });
}
