// A grid job with its formulas parsed and its parts checked against each other.
import { InputError } from '../errors.ts';
import { parseFormula } from '../formula/parse.ts';
import { apply, type Tree } from '../formula/tree.ts';
import { checkDistinct, type ParameterValues } from '../job/parameters.ts';
import { fieldTable, type Grid, makeGrid, type NodeTable } from './grid.ts';
import { AXIS_NAMES, type FieldFunction, type GivenSide, type GridJob, SIDE_NAMES, type Spatial } from './schema.ts';

/** A formula or a function, with the name of the field that held it. */
export interface Datum {
  readonly label: string;
  readonly form: Tree | FieldFunction;
}

export type Side =
  | { readonly kind: 'dirichlet'; readonly value: Datum }
  /** a ∂u/∂n + b u = g, with n outward. A Neumann side has a = 1 and b = 0. */
  | { readonly kind: 'robin'; readonly a: Datum; readonly b: Datum; readonly g: Datum }
  | { readonly kind: 'periodic' };

/** -div(diffusion grad u) + velocity·grad u = source. */
export interface Equation {
  readonly name: string;
  readonly source: Datum;
  readonly diffusion: readonly Datum[];
  readonly velocity: readonly Datum[];
  /** In the order of `SIDE_NAMES`. */
  readonly sides: readonly Side[];
  /** The value on the edge of the shape, if there is one. */
  readonly cut?: Datum;
  readonly lower?: Datum;
  readonly upper?: Datum;
  readonly guess?: Datum;
}

/** What the names in a datum stand for. A new time or parameter value is a copy with that one changed. */
export interface Setting {
  readonly grid: Grid;
  readonly parameters: ParameterValues;
  readonly coefficients: Readonly<Record<string, NodeTable>>;
  /** Present in a job that has time. */
  readonly time?: number;
  /** 1 at the nodes inside the shape and 0 at the others, where data need not have a value. */
  readonly mask?: Float64Array;
}

export interface FieldProblem extends Setting {
  readonly equations: readonly Equation[];
  readonly convection: 'upwind' | 'central';
  readonly inside?: Datum;
}

export function toDatum(setting: Setting, given: Spatial, label: string, unknowns: readonly string[] = []): Datum {
  if (typeof given === 'function') return { label, form: given };
  const { grid, parameters, coefficients, time } = setting;
  const names = [...coordinateNames(grid, time), ...Object.keys(parameters), ...Object.keys(coefficients), ...unknowns];
  return { label, form: parseFormula(String(given), names, label) };
}

function coordinateNames({ axes }: Grid, time: number | undefined): string[] {
  return [...axes.map(({ name }) => name), ...(time === undefined ? [] : ['t'])];
}

/** Allocates nothing in proportion to the grid. */
export function toProblem(job: GridJob, time?: number): FieldProblem {
  const grid = gridOf(job);
  const names = Object.keys(job.unknowns);
  checkDistinct({
    coordinates: coordinateNames(grid, time),
    parameters: Object.keys(job.parameters),
    coefficients: Object.keys(job.coefficients),
    unknowns: names,
  });
  const coefficients = Object.entries(job.coefficients).map(([name, values]) => {
    if (values.length === grid.nodeCount) return [name, fieldTable(grid, values)];
    const shape = grid.axes.map(({ cells }) => cells + 1).join(' × ');
    throw new InputError(`coefficients.${name}: found ${values.length} numbers, but the grid has ${shape} nodes.`);
  });
  const setting: Setting = { grid, parameters: job.parameters, coefficients: Object.fromEntries(coefficients), time };

  const equations = Object.entries(job.unknowns).map(([name, given]): Equation => {
    const label = `unknowns.${name}`;
    const eachAxis = (field: 'diffusion' | 'velocity'): Datum[] =>
      oneAnAxis(given[field], grid.axes.length, `${label}.${field}`).map((one) =>
        toDatum(setting, one, `${label}.${field}`),
      );
    const [lower, upper, guess] = (['lower', 'upper', 'guess'] as const).map((field) =>
      given[field] === undefined ? undefined : toDatum(setting, given[field], `${label}.${field}`),
    );
    return {
      name,
      source: toDatum(setting, given.source, `${label}.source`, names),
      diffusion: eachAxis('diffusion'),
      velocity: eachAxis('velocity'),
      sides: sidesOf(setting, given.boundary, `${label}.boundary`),
      cut: cutOf(setting, given.boundary, job.inside !== undefined, `${label}.boundary`),
      lower,
      upper,
      guess,
    };
  });
  const inside = job.inside === undefined ? undefined : toDatum(setting, job.inside, 'inside');
  return { ...setting, equations, convection: job.convection, inside };
}

type GivenBoundary = GridJob['unknowns'][string]['boundary'];

function cutOf(setting: Setting, given: GivenBoundary, hasShape: boolean, label: string): Datum | undefined {
  const named = typeof given === 'object' && 'cut' in given ? given.cut : undefined;
  if (!hasShape && named !== undefined) throw new InputError(`${label}.cut: the job has no inside to cut a shape.`);
  if (!hasShape) return undefined;
  if (named !== undefined) return toDatum(setting, named, `${label}.cut`);
  if (typeof given !== 'object' && given !== 'periodic') return toDatum(setting, given, label);
  throw new InputError(
    `${label}: the edge of a shape takes a value, not a flux. Give one value for the whole boundary, or the sides one by one with "cut" for the edge.`,
  );
}

function oneAnAxis<T>(given: T | T[], dimensions: number, label: string): T[] {
  if (!Array.isArray(given)) return Array.from({ length: dimensions }, () => given);
  if (given.length === dimensions) return given;
  throw new InputError(`${label}: found ${given.length} entries, but the domain has ${dimensions} axes.`);
}

export function gridOf({ domain, cells }: Pick<GridJob, 'domain' | 'cells'>): Grid {
  if (domain.z && !domain.y) throw new InputError('domain: it has z but no y.');
  const extents = AXIS_NAMES.flatMap((name) =>
    domain[name] ? [{ name, from: domain[name][0], to: domain[name][1] }] : [],
  );
  const counts = oneAnAxis(cells, extents.length, 'cells');
  if (counts.some((count) => count < 2))
    throw new InputError(`cells: found ${counts.join(', ')}, but each axis needs at least 2.`);
  return makeGrid(extents.map((extent, axis) => ({ ...extent, cells: counts[axis] })));
}

function sidesOf(setting: Setting, given: GivenBoundary, label: string): Side[] {
  const names = SIDE_NAMES.slice(0, 2 * setting.grid.axes.length);
  if (typeof given !== 'object' || 'neumann' in given || 'robin' in given)
    return names.map(() => toSide(setting, given, label));
  const stray = SIDE_NAMES.slice(names.length).find((name) => given[name] !== undefined);
  if (stray) throw new InputError(`${label}.${stray}: this domain has only the sides ${names.join(', ')}.`);
  const sides = names.map((name) => {
    const side = given[name] ?? given.cut;
    if (side === undefined) throw new InputError(`${label}.${name} is missing: give each of ${names.join(', ')}.`);
    return toSide(setting, side, `${label}.${name}`);
  });
  const lone = sides.findIndex(({ kind }, at) => kind === 'periodic' && sides[at ^ 1].kind !== 'periodic');
  if (lone >= 0) throw new InputError(`${label}.${names[lone]}: it is periodic, so ${names[lone ^ 1]} must be too.`);
  return sides;
}

function toSide(setting: Setting, given: GivenSide, label: string): Side {
  if (given === 'periodic') return { kind: 'periodic' };
  if (typeof given !== 'object') return { kind: 'dirichlet', value: toDatum(setting, given, label) };
  const [a, b, g] = ('robin' in given ? given.robin : [1, 0, given.neumann]).map((part) =>
    toDatum(setting, part, label),
  );
  const isFixed = typeof a.form === 'object' && a.form.kind === 'constant' && a.form.value === 0;
  if (!isFixed) return { kind: 'robin', a, b, g };
  if (typeof g.form === 'function' || typeof b.form === 'function') {
    throw new InputError(`${label}: with a = 0 this is a Dirichlet side. Give its value alone.`);
  }
  return { kind: 'dirichlet', value: { label, form: apply('div', g.form, b.form) } };
}
