// Where the iterations start from.
import type { End } from '../enclosure/sector.ts';
import { constantTable, expand, fieldTable, type NodeTable } from '../grid.ts';
import type { Datum, FieldProblem } from '../problem.ts';
import { settleOutside } from '../shape.ts';
import type { DiscreteSystem, Fields, Pair } from '../system.ts';
import { tabulate } from '../tabulate.ts';

export type Tables = readonly (NodeTable | undefined)[];

/** Those that the job gives. Outside a shape they take the values that are held there. */
export function givenTables(problem: FieldProblem, { shape }: DiscreteSystem, field: End | 'guess'): Tables {
  const table = (datum: Datum, own: number): NodeTable => {
    const values = tabulate({ ...problem, mask: shape?.mask }, datum);
    if (!shape) return values;
    const [settled] = settleOutside({ ...shape, outside: [shape.outside[own]] }, [expand(problem.grid, values)]);
    return fieldTable(problem.grid, settled);
  };
  return problem.equations.map(({ [field]: datum }, own) => datum && table(datum, own));
}

/** Nothing unless every unknown has both ends. */
export function wholePair({ grid }: DiscreteSystem, lower: Tables, upper: Tables): Pair | undefined {
  if (![...lower, ...upper].every(Boolean)) return undefined;
  const fields = (tables: Tables): Fields => tables.flatMap((table) => (table ? [expand(grid, table)] : []));
  return { lower: fields(lower), upper: fields(upper) };
}

/** Each unknown at the middle of its boundary values, where its source is sure to be meant, or else at zero. */
export function defaultGuess({ stencils, shape }: DiscreteSystem, raised = 0): NodeTable[] {
  return stencils.map(({ fixed }, own) => {
    const means = (shape ? [shape.outside[own]] : fixed.map(({ values }) => values.values)).map(meanOf);
    return constantTable(raised + (means.length === 0 ? 0 : meanOf(Float64Array.from(means))));
  });
}

function meanOf(values: Float64Array): number {
  let total = 0;
  for (let at = 0; at < values.length; at++) total += values[at] - values[0];
  return values[0] + total / values.length;
}
