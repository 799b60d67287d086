import * as z from 'zod';
import { InputError, SolveError } from '../../errors.ts';
import { check } from '../../job/check.ts';
import { counting, positive } from '../../job/values.ts';
import type { Report, RunOptions } from '../../scheduler/options.ts';
import { Scheduler } from '../../scheduler/scheduler.ts';
import { type Enclosure, verifyPair } from '../enclosure/verify.ts';
import { expand } from '../grid.ts';
import { iterate } from '../monotone/iterate.ts';
import { planMonotone, SPLITTINGS } from '../monotone/plan.ts';
import { referenceSweeper } from '../monotone/reference-sweeper.ts';
import { byUnknown, checkProbes, type Probe, readProbes } from '../probes.ts';
import { type FieldProblem, toProblem } from '../problem.ts';
import { largestResidual } from '../residual.ts';
import { gridJob } from '../schema.ts';
import { discretise, type Fields } from '../system.ts';
import { tabulate } from '../tabulate.ts';

export const ellipticSchema = gridJob.extend({
  method: z
    .enum(Object.keys(SPLITTINGS) as (keyof typeof SPLITTINGS)[])
    .default('block-jacobi')
    .describe('the iteration'),
  residual: positive.optional().describe('stop on the largest residual, in place of the tolerance'),
  maxIterations: counting.optional().describe('give up after this many'),
});

export type EllipticJob = z.input<typeof ellipticSchema>;

export interface EllipticResult extends Report {
  /** Each unknown at every node, x fastest. */
  readonly fields: Readonly<Record<string, Float64Array>>;
  readonly probes: Probe[];
  readonly enclosure: Enclosure;
  readonly iterations: number;
  readonly residual: number;
}

function startingFields(problem: FieldProblem, end: 'lower' | 'upper'): Fields {
  return problem.equations.map(({ name, [end]: given }) => {
    if (!given) throw new InputError(`unknowns.${name}.${end} is missing: a monotone iteration starts from a pair.`);
    return expand(problem.grid, tabulate(problem, given));
  });
}

/**
 * Solves -div(diffusion grad u) + velocity·grad u = source for any number of unknowns.
 *
 * @example
 * const unknowns = { u: { source: '1 - u^3', lower: 0, upper: 1 } };
 * const { probes } = await elliptic({ domain: { x: [0, 1], y: [0, 1] }, cells: 16, unknowns, probes: [[0.5, 0.5]] });
 */
export async function elliptic(given: EllipticJob, options?: RunOptions): Promise<EllipticResult> {
  const scheduler = new Scheduler(options);
  const job = check(ellipticSchema, given);
  const problem = toProblem(job);
  const { grid } = problem;
  checkProbes(grid, job.probes);
  const system = discretise(problem);
  const start = { lower: startingFields(problem, 'lower'), upper: startingFields(problem, 'upper') };
  const plan = planMonotone(system, start, SPLITTINGS[job.method]);
  const longest = Math.max(...grid.shape);
  const { method, tolerance } = job;
  const needs = {
    method,
    tolerance,
    operations: 200 * grid.nodeCount * longest ** 2,
    roundingGrowth: 8 * longest ** 2,
  };
  return scheduler.run({ ...needs, backends: ['reference'] }, async (session) => {
    const { pair, iterations, failure } = await iterate(session, referenceSweeper(plan), job, longest);
    const middle = pair.upper.map((upper, own) => upper.map((value, node) => (value + pair.lower[own][node]) / 2));
    const fields = job.residual === undefined ? middle : pair.upper;
    const enclosure = verifyPair(system, pair);
    const result = {
      fields: byUnknown(system.names, fields),
      probes: readProbes(grid, system.names, job.probes, fields, enclosure.verified ? pair : undefined),
      enclosure,
      iterations,
      residual: largestResidual(system, fields),
    };
    if (failure) throw new SolveError(`${method} did not converge: ${failure}.`, result);
    return result;
  });
}
