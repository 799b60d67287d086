import { type EllipticJob, type EllipticResult, elliptic } from '../../fields/elliptic/elliptic.ts';
import { ellipticSchema } from '../../fields/elliptic/schema.ts';
import { toProblem } from '../../fields/problem.ts';
import { maskOf } from '../../fields/shape.ts';
import { check } from '../../job/check.ts';
import { fieldFigure, fieldGrid, fieldTables } from '../field-view.ts';
import type { JobEntry, Panel } from '../job-entry.ts';

/** What lies outside a shape is left blank. */
function figure(result: EllipticResult, job: EllipticJob): Panel[] {
  const problem = toProblem(check(ellipticSchema, job));
  if (!problem.inside) return fieldFigure(result, job);
  const mask = maskOf(problem, problem.inside);
  const blanked = Object.entries(result.fields).map(([name, field]) => [
    name,
    field.map((value, node) => (mask[node] === 1 ? value : Number.NaN)),
  ]);
  return fieldFigure({ fields: Object.fromEntries(blanked) }, job);
}

export const entry: JobEntry<EllipticJob, EllipticResult> = {
  summary: 'steady states of reaction, diffusion and convection, with bounds',
  usage: ['--domain', '{"x":[0,1],"y":[0,1]}', '--cells', '64', '--unknowns', '{"u":{"source":"6*exp(u)"}}'],
  schema: ellipticSchema,
  solve: elliptic,
  tables: fieldTables,
  figure,
  grid: fieldGrid,
};
