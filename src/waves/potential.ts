import * as z from 'zod';
import { InputError } from '../errors.ts';
import { columnEvaluator } from '../formula/evaluate.ts';
import { parseFormula } from '../formula/parse.ts';
import { substitute, type Tree } from '../formula/tree.ts';
import { checkDistinct, type ParameterValues } from '../job/parameters.ts';
import { formula, instance } from '../job/values.ts';
import { type OriginSeries, originSeries } from './origin-series.ts';
import { tableArrays, tableFile } from './tables/schema.ts';
import { type Tabulated, tabulated } from './tables/tabulated.ts';
import type { Units } from './units.ts';

export type PotentialFunction = (position: number, parameters: ParameterValues) => number;

export const potentialField = z.union([
  formula,
  instance<PotentialFunction>((value) => typeof value === 'function', 'a function'),
  tableFile,
  tableArrays,
]);

/** A function of position, in the job's own units, however it was given. */
export interface Potential {
  /** Present if it was a formula. Its variables are the coordinate and the parameters, under the user's names. */
  readonly tree?: Tree;
  /** Places where it is known not to be smooth, such as the knots of a table. */
  readonly breakpoints: readonly number[];
  /** The first and last positions of a table. */
  readonly extent?: readonly [number, number];
  /** Its values. One that is not finite is passed on, for callers that probe a singular end. */
  probe(points: Float64Array, parameters: ParameterValues): Float64Array;
  /** Its values. One that is not finite is an `InputError` that names the point. */
  sample(points: Float64Array, parameters: ParameterValues): Float64Array;
  /** What the user should be told if the solution rests on its values over [from, to]. */
  warningsFor(from: number, to: number): string[];
}

export interface PotentialContext {
  /** The field's name, for errors. */
  readonly label: string;
  readonly coordinate: string;
  readonly parameters: readonly string[];
  /** The job's units, to which a table is converted. */
  readonly units?: Units;
  /** The job needs it to vanish far out, so a table of total energies is measured from its far value. */
  readonly vanishes?: boolean;
}

export function toPotential(given: z.output<typeof potentialField>, context: PotentialContext): Potential {
  const { label, coordinate, parameters } = context;
  checkDistinct({ coordinates: [coordinate], parameters });
  const names = [coordinate, ...parameters];
  let tree: Tree | undefined;
  let table: Tabulated | undefined;
  let probe: Potential['probe'];
  if (typeof given === 'function') probe = (points, values) => points.map((point) => given(point, values));
  else if (typeof given === 'object') {
    if ('file' in given) throw new InputError(`${label}: read ${given.file} first, with loadFiles from numerov/io.`);
    table = tabulated(given, context);
    const { curve } = table;
    probe = (points) => points.map(curve);
  } else {
    tree = parseFormula(String(given), names, label);
    probe = formulaProbe(tree, names);
  }
  const sample: Potential['sample'] = (points, values) => {
    const output = probe(points, values);
    const bad = output.findIndex((value) => !Number.isFinite(value));
    if (bad < 0) return output;
    const place = Object.entries({ [coordinate]: points[bad], ...values }).map(([name, value]) => `${name} = ${value}`);
    throw new InputError(`${label}: it is ${output[bad]} at ${place.join(', ')}.`);
  };
  if (!table) return { tree, breakpoints: [], probe, sample, warningsFor: () => [] };
  const { knots, warningsFor } = table;
  return { breakpoints: knots, extent: [knots[0], knots[knots.length - 1]], probe, sample, warningsFor };
}

/** `names` are the coordinate, then the parameters. A formula that is singular at 0 may be replaced by its series there. */
function formulaProbe(tree: Tree, names: readonly string[]): Potential['probe'] {
  const [evaluate, parameters] = [columnEvaluator([tree], names), names.slice(1)];
  const plain: Potential['probe'] = (points, values) => {
    const output = new Float64Array(points.length);
    evaluate([points, ...parameters.map((name) => values[name])], [output]);
    return output;
  };
  const seriesFor = (values: ParameterValues): OriginSeries | undefined => {
    const at = (x: number): number => plain(Float64Array.of(x), values)[0];
    if (Number.isFinite(at(0))) return undefined;
    return originSeries(substitute(tree, Object.fromEntries(parameters.map((name) => [name, values[name]]))), at);
  };
  const known = new WeakMap<ParameterValues, OriginSeries | undefined>();
  return (points, values) => {
    if (!known.has(values)) known.set(values, seriesFor(values));
    const [output, series] = [plain(points, values), known.get(values)];
    if (!series) return output;
    return output.map((value, at) => (Math.abs(points[at]) < series.radius ? series.at(points[at]) : value));
  };
}
