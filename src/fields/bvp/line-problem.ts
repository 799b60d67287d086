// A statement for one set of parameter values: all that a mesh is needed for is still to come.
import { InputError } from '../../errors.ts';
import type { ParameterValues } from '../../job/parameters.ts';
import type { Datum, Side } from '../problem.ts';
import { hoistData } from '../system.ts';
import { type Features, featuresOf } from './features.ts';
import { numberAt, type Profile, toProfile } from './profile.ts';
import { type Reaction, reactionOf } from './reaction.ts';
import type { Statement, Tie } from './statement.ts';

/** `gain` is the value or the inflow that a datum of 1 would give. */
export type LineEnd =
  | { readonly kind: 'dirichlet'; readonly value: number; readonly gain: number; readonly ties: readonly Tie[] }
  /** The flux that leaves is absorption·u - inflow. */
  | { readonly kind: 'robin'; readonly absorption: number; readonly inflow: number; readonly gain: number }
  | { readonly kind: 'periodic' };

export interface LineEquation {
  readonly name: string;
  readonly diffusion: Profile;
  readonly velocity: Profile;
  readonly ends: readonly LineEnd[];
  readonly lower?: Profile;
  readonly upper?: Profile;
  readonly guess?: Profile;
}

export interface LineProblem extends Features {
  readonly from: number;
  readonly to: number;
  readonly equations: readonly LineEquation[];
  readonly reaction: Reaction;
  /** What the reaction's tables hold. */
  readonly data: readonly Profile[];
  /** For each end, whether the data are finite there but a source is not, as with u/x at 0. */
  readonly singularEnds: readonly boolean[];
}

export function toLineProblem(statement: Statement, parameters: ParameterValues): LineProblem {
  const { from, to, coefficients } = statement;
  const profile = (datum: Datum): Profile => toProfile(datum, parameters, coefficients);
  const names = statement.equations.map(({ name }) => name);
  const data: Profile[] = [];
  const sources = statement.equations.map(({ source: { label, form } }) =>
    hoistData(form, names, parameters, (branch) => data.push(profile({ label, form: branch })) - 1),
  );
  const equations = statement.equations.map((equation, own): LineEquation => {
    const diffusion = profile(equation.diffusion[0]);
    const [lower, upper, guess] = [equation.lower, equation.upper, equation.guess].map((one) => one && profile(one));
    const ends = equation.sides.map((side, end) =>
      toEnd(side, statement.ties[own][end], diffusion, profile, end === 0 ? from : to),
    );
    return { name: equation.name, diffusion, velocity: profile(equation.velocity[0]), ends, lower, upper, guess };
  });
  const reaction = reactionOf(sources, data.length);
  checkAnchored(equations, reaction);
  const singularEnds = singularEndsOf(reaction, data, from, to);
  return { from, to, equations, reaction, data, singularEnds, ...featuresOf(from, to, equations, data) };
}

/** Compares each end with a point beside it, at an arbitrary value of the unknowns. */
function singularEndsOf(
  { sources, links, values }: Reaction,
  data: readonly Profile[],
  from: number,
  to: number,
): boolean[] {
  if (data.every(({ constant }) => constant !== undefined)) return [false, false];
  const beside = 1e-6 * (to - from);
  const xs = Float64Array.of(from, to, from + beside, to - beside);
  const tables = data.map((profile) => profile.at(xs));
  const found = [...sources, ...links].map(() => new Float64Array(xs.length));
  values([...sources.map(() => Math.SQRT1_2), ...tables], found);
  const areFinite = (columns: Float64Array[], at: number): boolean => columns.every((own) => Number.isFinite(own[at]));
  const results = found.slice(0, sources.length);
  return [0, 1].map((end) => areFinite(tables, end) && !areFinite(results, end) && areFinite(results, end + 2));
}

function toEnd(
  side: Side,
  ties: readonly Tie[],
  diffusion: Profile,
  profile: (datum: Datum) => Profile,
  x: number,
): LineEnd {
  if (side.kind === 'periodic') return side;
  if (side.kind === 'dirichlet') return { kind: 'dirichlet', value: numberAt(profile(side.value), x), gain: 1, ties };
  const [a, b, g] = [side.a, side.b, side.g].map((datum) => numberAt(profile(datum), x));
  if (a === 0 && b === 0) throw new InputError(`${side.a.label}: a and b are both 0, so it sets no condition.`);
  if (a === 0) return { kind: 'dirichlet', value: g / b, gain: 1 / b, ties };
  const gain = numberAt(diffusion, x) / a;
  return { kind: 'robin', absorption: gain * b, inflow: gain * g, gain };
}

/** Refuses an unknown to which any constant could be added. */
function checkAnchored(equations: readonly LineEquation[], { links }: Reaction): void {
  const isLoose = (end: LineEnd): boolean =>
    end.kind === 'dirichlet'
      ? Math.abs(end.ties.reduce((total, { weight }) => total + weight, 0) - 1) <= 4 * Number.EPSILON
      : end.kind === 'periodic' || end.absorption === 0;
  for (const [index, { name, ends }] of equations.entries()) {
    const isFelt = links.some(({ other, tree }) => other === index && !(tree.kind === 'constant' && tree.value === 0));
    if (isFelt || !ends.every(isLoose)) continue;
    throw new InputError(
      `unknowns.${name}.boundary: no end fixes the level of ${name} and no source depends on it, so there is no unique solution: either the fluxes are incompatible with the source, or any constant may be added. Give one end a value.`,
    );
  }
}
