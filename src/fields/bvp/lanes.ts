// A batch as a kernel sees it: one set of rows for all its problems, which differ in their sources and end values.

import { InputError } from '../../errors.ts';
import { columnEvaluator } from '../../formula/evaluate.ts';
import {
  apply,
  constant,
  constantValue,
  substitute,
  switchesOf,
  type Tree,
  variable,
  variablesOf,
} from '../../formula/tree.ts';
import type { ParameterValues } from '../../job/parameters.ts';
import { largestEntry } from '../../numerics/dense.ts';
import { runBatch } from '../../scheduler/batch.ts';
import { UNIT_ROUNDOFF } from '../../scheduler/placement.ts';
import type { Session } from '../../scheduler/session.ts';
import type { Datum, Equation } from '../problem.ts';
import { type Fields, hoistData, tableVariable, unknownVariable } from '../system.ts';
import { newtonKernel, scannedVariable } from './batch-kernel.ts';
import { peakedBranches } from './features.ts';
import { type LineEnd, type LineProblem, toLineProblem } from './line-problem.ts';
import { type LineSystem, tablesOf } from './line-system.ts';
import { allowedError, SMALLEST } from './newton.ts';
import { type Profile, toProfile } from './profile.ts';
import { inflowOf } from './rows.ts';
import type { Statement } from './statement.ts';

/** The kernel is unrolled over the unknowns, and grows with the cube of their number. */
const MOST_UNKNOWNS = 4;
/** A pivot of fewer roundings of its diagonal than this is noise. */
const PIVOT_ROUNDINGS = 1000;

export interface Scan {
  /** The parameters that were given as lists or ranges. */
  readonly names: readonly string[];
  readonly sets: readonly ParameterValues[];
}

const treeUses = (tree: Tree, names: readonly string[]): boolean => names.some((name) => variablesOf(tree).has(name));

/** A function is handed all the parameters, so it may use any. */
function uses(datum: Datum | undefined, names: readonly string[]): boolean {
  return datum !== undefined && (typeof datum.form === 'function' ? names.length > 0 : treeUses(datum.form, names));
}

/** A scanned diffusion that is the same all along the line, and has no convection beside it, divides the source. */
function isFactor({ diffusion: [diffusion], velocity: [velocity] }: Equation, { coefficients }: Statement): boolean {
  const isStill = typeof velocity.form === 'object' && constantValue(velocity.form) === 0;
  return isStill && !uses(diffusion, ['x', ...Object.keys(coefficients)]);
}

/** Why the problems cannot share a kernel, if they cannot. */
export function obstacleOf(statement: Statement, { names }: Scan): string | undefined {
  if (statement.equations.length > MOST_UNKNOWNS) return `it has more than ${MOST_UNKNOWNS} unknowns`;
  if (statement.ties.flat(2).length > 0) return 'an end is tied to other points';
  for (const equation of statement.equations) {
    const { source, diffusion, velocity, sides, name } = equation;
    if (sides[0].kind === 'periodic') return `${name} is periodic`;
    const shared = [
      ...(isFactor(equation, statement) ? [] : [diffusion[0], velocity[0]]),
      ...sides.flatMap((side) => (side.kind === 'robin' ? [side.a, side.b] : [])),
      ...[source, ...sides.map(endDatum)].filter((datum) => typeof datum?.form === 'function'),
    ];
    const varied = shared.find((datum) => uses(datum, names));
    if (varied) return `${varied.label} may depend on a scanned parameter`;
    const switches = typeof source.form === 'function' ? [] : Object.values(switchesOf(source.form)).flat();
    if (switches.some((tree) => treeUses(tree, ['x']) && treeUses(tree, names))) {
      return `a break in ${source.label} moves with a scanned parameter`;
    }
  }
  return undefined;
}

function endDatum(side: Equation['sides'][number]): Datum | undefined {
  return side.kind === 'dirichlet' ? side.value : side.kind === 'robin' ? side.g : undefined;
}

/** What a launch gives for each item: nothing if it did not converge. */
export type Launched = ({ readonly fields: Fields; readonly steps: number } | undefined)[];

export class Lanes {
  /** The first set's problem. Its rows serve them all. */
  readonly problem: LineProblem;
  private readonly statement: Statement;
  private readonly sources: readonly Tree[];
  private readonly data: Profile[] = [];
  /** A column for each scanned parameter. */
  private readonly columns: readonly Float64Array[];
  /** For each unknown and end, a column of its datum. */
  private readonly endValues: readonly (readonly Float64Array[])[];
  private readonly startsVary: boolean;
  private readonly endsVary: boolean;

  constructor(
    given: Statement,
    private readonly scan: Scan,
  ) {
    const { names, sets } = scan;
    this.columns = names.map((name) => Float64Array.from(sets, (set) => set[name]));
    const equations = given.equations.map((equation) => this.divided(equation, given));
    this.statement = { ...given, equations };
    this.problem = toLineProblem(this.statement, sets[0]);
    const fixed = Object.fromEntries(Object.entries(sets[0]).filter(([name]) => !names.includes(name)));
    // The scanned parameters get names that no user's can equal, before any table or unknown is given its own.
    const kept = names.map((name) => `$${name}`);
    const [hidden, shown] = [
      Object.fromEntries(names.map((name, at) => [name, variable(kept[at])])),
      Object.fromEntries(kept.map((name, at) => [name, variable(scannedVariable(at))])),
    ];
    const unknowns = equations.map(({ name }) => name);
    this.sources = equations.map(({ source: { label, form } }) => {
      const store = (branch: Datum['form']): number =>
        this.data.push(toProfile({ label, form: branch }, fixed, given.coefficients)) - 1;
      const masked = typeof form === 'function' ? form : substitute(form, hidden);
      return substitute(hoistData(masked, unknowns, fixed, store, kept), shown);
    });
    const ends = equations.map(({ sides }) => sides.map((side) => endDatum(side) as Datum));
    this.endValues = ends.map((both) =>
      both.map((datum, end) => this.columnOf(datum, end === 0 ? given.from : given.to, given)),
    );
    this.endsVary = ends.flat().some((datum) => uses(datum, names));
    this.startsVary = equations.some(({ guess, lower, upper }) =>
      [guess, lower, upper].some((one) => uses(one, names)),
    );
  }

  /** Whether all items have the same start. */
  get sharesStart(): boolean {
    return !this.startsVary && !this.endsVary;
  }

  /** Whether a source has a function, or a quotient, of both x and a scanned parameter. */
  get mixesPosition(): boolean {
    return this.statement.equations.some(
      ({ source: { form } }) =>
        typeof form === 'object' &&
        peakedBranches([form]).some((tree) => treeUses(tree, ['x']) && treeUses(tree, this.scan.names)),
    );
  }

  /** An item's problem, as far as its ends, start and pair go. */
  problemOf(item: number): LineProblem {
    if (this.sharesStart) return this.problem;
    if (this.startsVary) return toLineProblem(this.statement, this.scan.sets[item]);
    const equations = this.problem.equations.map((equation, own) => ({ ...equation, ends: this.endsOf(own, item) }));
    return { ...this.problem, equations };
  }

  /** `starts` has an entry for each item, or one for all. */
  async launch(session: Session, system: LineSystem, starts: readonly Fields[]): Promise<Launched> {
    const { sources, data, columns } = this;
    const [size, points, count] = [this.scan.sets.length, system.points.length, sources.length];
    const reach = Math.max(...system.rows.map((rows) => rows.reach));
    const kernel = newtonKernel({ sources, tableCount: data.length, scannedCount: columns.length, reach });
    const start = new Float64Array(starts.length * count * points);
    for (const [at, field] of starts.flat().entries()) start.set(field, at * points);
    const inflows = Float64Array.from(
      (this.endsVary ? this.scan.sets : [0]).flatMap((_, item) =>
        sources.flatMap((_, own) => this.endsOf(own, item).map(inflowOf)),
      ),
    );
    const batch = {
      size,
      inputs: { start, inflows, scanned: interleave(columns, size) },
      tables: { rows: bandOf(system, reach), data: interleave(tablesOf(system.problem, system, data), points) },
      values: { points, tolerance: session.tolerance, leastPivot: PIVOT_ROUNDINGS * UNIT_ROUNDOFF[session.precision] },
    };
    const { fields, steps } = await runBatch(session, kernel, batch, {
      error: (found, expected) => {
        if (found.steps[0] === 0) return 0;
        const distances = sources.map((_, own) => {
          const [a, b] = [found, expected].map((outputs) => outputs.fields.subarray(own * points, (own + 1) * points));
          return (
            largestEntry(a.map((value, at) => value - b[at])) /
            Math.max(1, allowedError(1, Math.max(SMALLEST, largestEntry(b))))
          );
        });
        return Math.max(...distances);
      },
    });
    return Array.from(steps, (taken, item) => {
      const own = sources.map((_, at) =>
        fields.subarray((item * count + at) * points, (item * count + at + 1) * points),
      );
      return taken > 0 && own.every((field) => Number.isFinite(largestEntry(field)))
        ? { fields: own, steps: taken }
        : undefined;
    });
  }

  /** For each of some points, each source at that point for every item. */
  sourcesAt(system: LineSystem, launched: Launched, points: readonly number[]): Float64Array[][] {
    const { sources, data, columns } = this;
    const names = [
      ...sources.map((_, own) => unknownVariable(own)),
      ...data.map((_, at) => tableVariable(at)),
      ...columns.map((_, at) => scannedVariable(at)),
    ];
    const [evaluate, tables] = [columnEvaluator(sources, names), tablesOf(system.problem, system, data)];
    return points.map((point) => {
      const unknowns = sources.map((_, own) => Float64Array.from(launched, (item) => item?.fields[own][point] ?? 0));
      const values = sources.map(() => new Float64Array(launched.length));
      evaluate(
        [...unknowns, ...tables.map((table) => (typeof table === 'number' ? table : table[point])), ...columns],
        values,
      );
      return values;
    });
  }

  private endsOf(own: number, item: number): LineEnd[] {
    return this.problem.equations[own].ends.map((end, side) => {
      const values = this.endValues[own][side];
      if (!this.endsVary || end.kind === 'periodic') return end;
      return end.kind === 'robin'
        ? { ...end, inflow: end.gain * values[item] }
        : { ...end, value: end.gain * values[item] };
    });
  }

  /** A datum at one x, for every item. */
  private columnOf(datum: Datum, x: number, { coefficients }: Statement): Float64Array {
    const { names, sets } = this.scan;
    const at = (form: Datum['form']): number =>
      toProfile({ ...datum, form }, sets[0], coefficients).at(Float64Array.of(x))[0];
    const column = new Float64Array(sets.length);
    if (typeof datum.form === 'function') return column.fill(at(datum.form));
    const others = [...variablesOf(datum.form)].filter((name) => !names.includes(name));
    columnEvaluator([datum.form], [...names, ...others])(
      [...this.columns, ...others.map((name) => at(variable(name)))],
      [column],
    );
    return column;
  }

  private divided(equation: Equation, statement: Statement): Equation {
    const {
      source,
      diffusion: [diffusion],
    } = equation;
    if (
      !uses(diffusion, this.scan.names) ||
      typeof source.form === 'function' ||
      typeof diffusion.form === 'function'
    ) {
      return equation;
    }
    const wrong = this.columnOf(diffusion, statement.from, statement).find((value) => !(value > 0));
    if (wrong !== undefined)
      throw new InputError(`${diffusion.label}: it must be positive, but is ${wrong} in the batch.`);
    return {
      ...equation,
      source: { ...source, form: apply('div', source.form, diffusion.form) },
      diffusion: [{ ...diffusion, form: constant(1) }],
    };
  }
}

/** Columns as rows, one after another. It is never empty, since a GPU has no empty buffers. */
function interleave(columns: readonly (Float64Array | number)[], length: number): Float64Array {
  const rows = new Float64Array(Math.max(1, columns.length) * length);
  for (const [at, column] of columns.entries()) {
    for (let row = 0; row < length; row++)
      rows[row * columns.length + at] = typeof column === 'number' ? column : column[row];
  }
  return rows;
}

/** The `rows` table of the kernel. */
function bandOf({ rows, points }: LineSystem, reach: number): Float64Array {
  const width = 4 * reach + 3;
  const band = new Float64Array(width * rows.length * points.length);
  for (const [own, { starts, sites, columns, flows, masses, absorption }] of rows.entries()) {
    const first = (point: number): number => width * (point * rows.length + own);
    band[first(0)] = absorption[0];
    band[first(points.length - 1)] = absorption[1];
    for (let point = 0; point < points.length; point++) {
      for (let at = starts[point]; at < starts[point + 1]; at++) {
        band[first(point) + 1 + 2 * (columns[at] - point + reach)] += flows[at];
        band[first(point) + 2 + 2 * (sites[at] - point + reach)] += masses[at];
      }
    }
  }
  return band;
}
