import type * as z from 'zod';
import { InputError } from '../../errors.ts';
import { check } from '../../job/check.ts';
import { withFiles } from '../../job/files.ts';
import type { RunOptions } from '../../scheduler/options.ts';
import { Scheduler } from '../../scheduler/scheduler.ts';
import { type Potential, toPotential } from '../potential.ts';
import { risingSet } from '../sector/landmarks.ts';
import { kineticOf } from '../units.ts';
import { matrixMethod } from './matrix/methods.ts';
import { type SturmLiouville, toCoefficient } from './problem.ts';
import { levelsSchema } from './schema.ts';
import { type LevelsResult, solveLevels } from './solve.ts';

/**
 * What `levels` takes. docs/levels.md describes each field.
 *
 * @example
 * const oscillator: LevelsJob = { potential: 'x^2', interval: ['-inf', 'inf'], count: 3 };
 */
export type LevelsJob = z.input<typeof levelsSchema>;

/**
 * Eigenvalues of -(p y')' + q y = E w y, each with an error estimate, and normalised eigenfunctions on request.
 *
 * @example
 * const result = await levels({ potential: 'x^2', interval: ['-inf', 'inf'], count: 3 });
 * console.log(result.levels.map(({ energy }) => energy)); // 1, 3, 5
 */
export async function levels(job: LevelsJob, options?: RunOptions): Promise<LevelsResult> {
  const scheduler = new Scheduler(options);
  const checked = check(levelsSchema, await withFiles(job));
  const { problem, potentials } = problemOf(checked);
  const warningsFor = (from: number, to: number): string[] =>
    potentials.flatMap((potential) => potential.warningsFor(from, to));
  return solveLevels(scheduler, { ...checked, problem, warningsFor, named: matrixMethod(problem, checked) });
}

export function problemOf(job: z.output<typeof levelsSchema>): { problem: SturmLiouville; potentials: Potential[] } {
  const {
    interval,
    boundary: { left, right },
    parameters,
    units,
  } = job;
  const labels = ['p', 'potential', 'w'] as const;
  const potentials = labels.map((label) =>
    toPotential(job[label], { label, coordinate: 'x', parameters: Object.keys(parameters), units }),
  );
  const [p, q, w] = labels.map((label, at) =>
    toCoefficient(label, potentials[at], 'x', parameters, label === 'p' ? kineticOf(job) : 1),
  );
  const ends = left === 'periodic' || right === 'periodic' ? 'periodic' : ([left, right] as const);
  if (ends === 'periodic' && !interval.every(Number.isFinite)) {
    throw new InputError('boundary: found "periodic" on an infinite interval, but it needs one finite period.');
  }
  const knots = risingSet(potentials.flatMap(({ breakpoints }) => breakpoints));
  const breakpoints = Array.from(job.breakpoints ?? []);
  return { problem: { coordinate: 'x', interval, p, q, w, ends, breakpoints, knots }, potentials };
}
