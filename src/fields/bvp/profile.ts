// Data as functions of x, on any points.
import { InputError } from '../../errors.ts';
import { columnEvaluator } from '../../formula/evaluate.ts';
import { constantValue, substitute, type Tree, variablesOf } from '../../formula/tree.ts';
import type { ParameterValues } from '../../job/parameters.ts';
import type { Datum } from '../problem.ts';

/** A datum for one set of parameter values. */
export interface Profile {
  readonly label: string;
  /** Present if it is a formula in x alone. */
  readonly tree?: Tree;
  /** Present if it is the same everywhere. */
  readonly constant?: number;
  /** The values may not be finite. */
  at(xs: Float64Array): Float64Array;
}

/** A field given by its values at rising points, and linear between them. */
export interface Samples {
  readonly points: Float64Array;
  readonly values: Float64Array;
}

export function toProfile(
  { label, form }: Datum,
  parameters: ParameterValues,
  coefficients: Readonly<Record<string, Samples>> = {},
): Profile {
  if (typeof form === 'function') {
    return { label, at: (xs) => xs.map((x) => Reflect.apply(form, undefined, [x, parameters])) };
  }
  const tree = form.kind === 'constant' ? form : substitute(form, parameters);
  const constant = constantValue(tree);
  if (constant !== undefined) {
    if (!Number.isFinite(constant)) throw new InputError(`${label}: it is ${constant}.`);
    return { label, tree, constant, at: (xs) => new Float64Array(xs.length).fill(constant) };
  }
  const fields = [...variablesOf(tree)].filter((name) => name !== 'x');
  const evaluate = columnEvaluator([tree], ['x', ...fields]);
  const at = (xs: Float64Array): Float64Array => {
    const values = new Float64Array(xs.length);
    evaluate([xs, ...fields.map((name) => xs.map((x) => linearAt(coefficients[name], x)))], [values]);
    return values;
  };
  return { label, at, ...(fields.length === 0 && { tree }) };
}

/** Refuses a value that is not finite. */
export function checkFinite({ label }: Profile, xs: Float64Array, values: Float64Array): Float64Array {
  for (let at = 0; at < values.length; at++) {
    if (!Number.isFinite(values[at])) throw new InputError(`${label}: it is ${values[at]} at x = ${xs[at]}.`);
  }
  return values;
}

export function finiteAt(profile: Profile, xs: Float64Array): Float64Array {
  return checkFinite(profile, xs, profile.at(xs));
}

export function numberAt(profile: Profile, x: number): number {
  return profile.constant ?? finiteAt(profile, Float64Array.of(x))[0];
}

/** The last cell of rising points whose left end is at most x, or the first cell. */
export function cellOf(points: Float64Array, x: number): number {
  let low = 0;
  let high = points.length - 1;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (points[middle] <= x) low = middle;
    else high = middle;
  }
  return low;
}

export function nearestOf(points: Float64Array, x: number): number {
  const cell = cellOf(points, x);
  return x - points[cell] <= points[cell + 1] - x ? cell : cell + 1;
}

function linearAt({ points, values }: Samples, x: number): number {
  const cell = cellOf(points, x);
  const share = (x - points[cell]) / (points[cell + 1] - points[cell]);
  return (1 - share) * values[cell] + share * values[cell + 1];
}
