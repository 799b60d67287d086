import { InputError } from '../errors.ts';
import { listOf } from './values.ts';

export type ParameterValues = Readonly<Record<string, number>>;
export type ParameterScan = Readonly<Record<string, number | Float64Array>>;

const MAX_PARAMETER_SETS = 10_000_000;

/** Every combination of the scanned parameters. The last one named varies fastest, as in nested loops. */
export function parameterSets(scan: ParameterScan): ParameterValues[] {
  const lists = Object.entries(scan).map(([name, values]) => [name, listOf(values)] as const);
  const count = lists.reduce((product, [, values]) => product * values.length, 1);
  if (count > MAX_PARAMETER_SETS) {
    throw new InputError(`parameters: they make ${count} combinations; the limit is ${MAX_PARAMETER_SETS}.`);
  }
  return lists.reduce<ParameterValues[]>(
    (sets, [name, values]) => sets.flatMap((set) => Array.from(values, (value) => ({ ...set, [name]: value }))),
    [{}],
  );
}

/** The lengths of the parameters that were given as lists or ranges, slowest first. */
export function scanShape(scan: ParameterScan): number[] {
  return Object.values(scan).flatMap((values) => (typeof values === 'number' ? [] : [values.length]));
}

/** Refuses a name that would mean two things in a formula. */
export function checkDistinct(groups: Readonly<Record<string, readonly string[]>>): void {
  const owners = new Map<string, string>();
  for (const [owner, names] of Object.entries(groups)) {
    for (const name of names) {
      if (owners.has(name))
        throw new InputError(`${owner}: "${name}" is already among the ${owners.get(name)}. Rename it.`);
      owners.set(name, owner);
    }
  }
}
