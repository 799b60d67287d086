import { InputError } from '../../errors.ts';
import { constantValue, substitute, type Tree, variable } from '../../formula/tree.ts';
import type { ParameterValues } from '../../job/parameters.ts';
import type { Potential } from '../potential.ts';

/** p, q or w, with its parameters filled in. */
export interface Coefficient {
  readonly label: string;
  /** Present if it does not vary. */
  readonly constant?: number;
  /** A formula in x that shows where its features lie. */
  readonly tree?: Tree;
  /** Its values, finite or not. */
  probe(points: Float64Array): Float64Array;
}

/** slope · ∂y/∂n + value · y = 0, with n outward. */
export interface Condition {
  readonly slope: number;
  readonly value: number;
}

export const DIRICHLET: Condition = { slope: 0, value: 1 };

/** 0 is the left end and 1 the right. */
export type Side = 0 | 1;
export const SIDES: readonly Side[] = [0, 1];

/** -(p y')' + q y = λ w y. */
export interface SturmLiouville {
  /** What the user calls x. */
  readonly coordinate: string;
  /** Either end may be infinite. */
  readonly interval: readonly [number, number];
  readonly p: Coefficient;
  readonly q: Coefficient;
  readonly w: Coefficient;
  readonly ends: readonly [Condition, Condition] | 'periodic';
  /** Places that the user named, where anything may happen. */
  readonly breakpoints: readonly number[];
  /** Places where only a high derivative jumps, such as the knots of a table. */
  readonly knots: readonly number[];
}

/**
 * An eigenvalue, with its index from 0 and an estimate of its error.
 *
 * @example
 * const [ground]: Level[] = (await bound(job)).levels;
 */
export interface Level {
  /** From 0. With separated ends it is the number of nodes. */
  readonly index: number;
  readonly energy: number;
  /** An estimate of the absolute error of `energy`. */
  readonly error: number;
}

export function constantCoefficient(label: string, value: number): Coefficient {
  return { label, constant: value, probe: (points) => new Float64Array(points.length).fill(value) };
}

export function toCoefficient(
  label: string,
  potential: Potential,
  coordinate: string,
  parameters: ParameterValues,
  factor = 1,
): Coefficient {
  const tree = potential.tree && substitute(potential.tree, { ...parameters, [coordinate]: variable('x') });
  const value = tree && constantValue(tree);
  if (value !== undefined) return { ...constantCoefficient(label, factor * value), tree };
  const probe = (points: Float64Array): Float64Array => potential.probe(points, parameters);
  return { label, tree, probe: factor === 1 ? probe : (points) => probe(points).map((entry) => factor * entry) };
}

/** The values of q, which must be finite, or of p or w, which must be positive too. A pole at one of `breaks` gives 0. */
export function sample(
  problem: SturmLiouville,
  name: 'p' | 'q' | 'w',
  points: Float64Array,
  breaks: readonly number[] = [],
): Float64Array {
  const values = problem[name].probe(points);
  for (let at = 0; at < values.length; at++) {
    if (Number.isFinite(values[at]) && (name === 'q' || values[at] > 0)) continue;
    if (breaks.includes(points[at])) {
      values[at] = 0;
      continue;
    }
    const place = `${problem.coordinate} = ${points[at]}`;
    const wanted = name === 'q' ? 'finite' : 'positive and finite';
    throw new InputError(
      `${problem[name].label}: it is ${values[at]} at ${place}, but must be ${wanted} inside the interval.`,
    );
  }
  return values;
}

export function bottomless({ coordinate, interval }: SturmLiouville, side: Side): InputError {
  const place = `${coordinate} = ${interval[side]}`;
  return new InputError(
    `potential: it is so attractive at ${place} that there is no lowest level. Stop short of that point.`,
  );
}

/** Whether p and w are constant, so that the equation is Schrödinger's. */
export function isSchrodinger({ p, w }: SturmLiouville): boolean {
  return p.constant !== undefined && w.constant !== undefined;
}

/** The length over which things change at x, near a singular end: the distance to a finite one, or |x|. */
export function gapTo(end: number, x: number): number {
  return Math.abs(Number.isFinite(end) ? x - end : x);
}

/** The direction from an end into the interval. */
export function inward(side: Side): number {
  return 1 - 2 * side;
}
