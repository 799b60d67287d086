import { InputError } from '../../errors.ts';
import { columnEvaluator } from '../../formula/evaluate.ts';
import { parseFormula } from '../../formula/parse.ts';
import { constant, substitute, type Tree } from '../../formula/tree.ts';
import { methodOf } from '../../integrators/catalogue.ts';
import type { Method } from '../../integrators/method.ts';
import { checkDistinct } from '../../job/parameters.ts';
import { partRange } from '../../job/values.ts';
import type { CheckedIvp } from './schema.ts';

/** For each unknown or parameter, its value in each member of the ensemble. */
export type Columns = readonly Float64Array[];

export interface State {
  readonly y: Columns;
  readonly v: Columns;
}

export interface Problem {
  readonly method: Method;
  readonly unknowns: readonly string[];
  /** The parameters that differ between members. The others are folded into the formulas. */
  readonly scanned: readonly string[];
  /** The variables of the formulas: t, the unknowns, and the scanned parameters. */
  readonly names: readonly string[];
  readonly accelerations: readonly Tree[];
  /** ω. It is 0 for a method that is not fitted. */
  readonly frequency: Tree;
  /** The same for two problems only if their formulas are the same. */
  readonly key: string;
  readonly shape: number[];
  readonly members: number;
  /** The members to solve for. The mesh is laid out for all, so that a part's numbers are those of the whole. */
  readonly part: { readonly first: number; readonly size: number };
  readonly parameters: Columns;
  readonly start: State;
  readonly samples: number;
}

/** The most numbers in the members' states and trajectories together: 400 MB. */
const MOST_VALUES = 5e7;
const [DEFAULT_SAMPLES, MOST_TRACED_MEMBERS] = [201, 100];

/** The lists that span the ensemble, slowest first: the parameters, then each unknown's initial value and velocity. */
export function axesOf({ parameters, unknowns }: CheckedIvp): [label: string, values: Float64Array][] {
  const starts = Object.entries(unknowns).flatMap(([name, { initial, velocity }]) => [
    [`${name}.initial`, initial],
    [`${name}.velocity`, velocity],
  ]);
  return [...Object.entries(parameters), ...starts].filter(
    (axis): axis is [string, Float64Array] => axis[1] instanceof Float64Array,
  );
}

/** Each axis's value in each member. */
export function memberColumns(axes: ReturnType<typeof axesOf>): Map<string, Float64Array> {
  const members = axes.reduce((product, [, values]) => product * values.length, 1);
  let stride = members;
  return new Map(
    axes.map(([label, values]) => {
      stride /= values.length;
      return [label, new Float64Array(members).map((_, at) => values[Math.floor(at / stride) % values.length])];
    }),
  );
}

export function partOf({ part: [index, count] = [1, 1] }: CheckedIvp, members: number): Problem['part'] {
  if (count > members) throw new InputError(`part: ${members} members cannot make ${count} shares.`);
  const [first, end] = partRange(members, [index, count]);
  return { first, size: end - first };
}

export function toProblem(job: CheckedIvp): Problem {
  const unknowns = Object.keys(job.unknowns);
  const parameterNames = Object.keys(job.parameters);
  checkDistinct({ coordinates: ['t'], unknowns, parameters: parameterNames });
  const axes = axesOf(job);
  const shape = axes.map(([, values]) => values.length);
  const members = shape.reduce((product, length) => product * length, 1);
  const samples = job.samples ?? (members > MOST_TRACED_MEMBERS ? 2 : DEFAULT_SAMPLES);
  if (members * (unknowns.length * (samples + 2) + axes.length) > MOST_VALUES) {
    throw new InputError(
      `job: ${members} members with ${samples} samples hold over ${MOST_VALUES} numbers. Ask for fewer of either.`,
    );
  }
  const columns = memberColumns(axes);
  const scanned = parameterNames.filter((name) => columns.has(name));
  const parameters = scanned.map((name) => columns.get(name) as Float64Array);
  const fixed = Object.fromEntries(Object.entries(job.parameters).filter(([name]) => !columns.has(name))) as Record<
    string,
    number
  >;
  const parse = (text: unknown, label: string, variables = ['t', ...unknowns]): Tree =>
    substitute(parseFormula(String(text), [...variables, ...parameterNames], label), fixed);
  const startOf = (field: 'initial' | 'velocity'): Float64Array[] =>
    unknowns.map((name) => {
      const label = `unknowns.${name}.${field}`;
      const listed = columns.get(`${name}.${field}`);
      return listed ?? tabulate(parse(job.unknowns[name][field], label, []), scanned, parameters, members, label);
    });
  const method = methodOf(job.method) as Method;
  const frequency = parse(job.frequency ?? 0, 'frequency');
  const texts = unknowns.map((name) => job.unknowns[name].acceleration);
  const problem = {
    method,
    unknowns,
    scanned,
    names: ['t', ...unknowns, ...scanned],
    accelerations: unknowns.map((name, at) => parse(texts[at], `unknowns.${name}.acceleration`)),
    frequency: method.fitted ? frequency : constant(0),
    key: JSON.stringify([unknowns, scanned, fixed, texts, job.frequency]),
    shape,
    members,
    part: partOf(job, members),
    parameters,
    start: { y: startOf('initial'), v: startOf('velocity') },
    samples,
  };
  checkStart(problem, job.time[0]);
  return problem;
}

function tabulate(
  tree: Tree,
  names: readonly string[],
  inputs: readonly (Float64Array | number)[],
  size: number,
  label: string,
): Float64Array {
  const values = new Float64Array(size);
  columnEvaluator([tree], names)(inputs, [values]);
  const bad = values.findIndex((value) => !Number.isFinite(value));
  if (bad < 0) return values;
  const place = inputs.map((input, at) => `${names[at]} = ${typeof input === 'number' ? input : input[bad]}`);
  throw new InputError(`${label}: it is ${values[bad]}${place.length > 0 ? ` at ${place.join(', ')}` : ''}.`);
}

function checkStart(
  { unknowns, names, accelerations, frequency, start, parameters, members }: Problem,
  t: number,
): void {
  const inputs = [t, ...start.y, ...parameters];
  for (const [at, name] of unknowns.entries())
    tabulate(accelerations[at], names, inputs, members, `unknowns.${name}.acceleration`);
  tabulate(frequency, names, inputs, members, 'frequency');
}
