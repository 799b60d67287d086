import type * as z from 'zod';
import { InputError, SolveError } from '../../errors.ts';
import { check } from '../../job/check.ts';
import type { Report, RunOptions } from '../../scheduler/options.ts';
import { Scheduler } from '../../scheduler/scheduler.ts';
import type { Session } from '../../scheduler/session.ts';
import { FIELD_BACKENDS } from '../backends.ts';
import { checkMemory } from '../memory.ts';
import { checkProbes } from '../probes.ts';
import { type FieldProblem, toProblem } from '../problem.ts';
import { Corrector } from './corrector.ts';
import { type Ending, Lookout, show } from './ending.ts';
import { extrapolateFold } from './extrapolate.ts';
import { Family } from './family.ts';
import {
  type CurveFold,
  type CurvePoint,
  type CurveSolution,
  type Reading,
  readingOf,
  solutionOf,
} from './readings.ts';
import { type CheckedJob, curveSchema } from './schema.ts';
import { firstState } from './start.ts';
import { type Finding, Tracer } from './tracer.ts';

/**
 * The fields of a `curve` job.
 *
 * @example
 * const job: CurveJob = { domain: { x: [0, 1] }, cells: 64, unknowns, vary: { name: 'lambda', from: 0, to: 4 } };
 */
export type CurveJob = z.input<typeof curveSchema>;

/**
 * A curve of steady states. Each list is in order along it.
 *
 * @example
 * const { points, folds, end }: CurveResult = await curve(job);
 */
export interface CurveResult extends Report {
  readonly points: CurvePoint[];
  readonly folds: CurveFold[];
  /** Where stability changes without a fold: another branch crosses, or an oscillation sets in. */
  readonly bifurcations: Reading[];
  readonly solutions: CurveSolution[];
  /** Why the curve was not followed further. */
  readonly end: Ending;
  /** Newton steps in all. */
  readonly iterations: number;
}

type Lists = Pick<CurveResult, 'points' | 'folds' | 'bifurcations' | 'solutions'>;

/** The matrix and the Krylov vectors take about as much room as this many sets of unknowns do in `elliptic`. */
const SETS_OF_UNKNOWNS = 4;

/**
 * Follows the solutions of an elliptic system as a parameter changes, round its folds, with the stability of each.
 *
 * @example
 * const unknowns = { u: { source: 'lambda*exp(u)' } };
 * const { folds } = await curve({ domain: { x: [0, 1] }, cells: 200, unknowns, vary: { name: 'lambda', from: 0, to: 4 } });
 */
export async function curve(given: CurveJob, options?: RunOptions): Promise<CurveResult> {
  const scheduler = new Scheduler(options);
  const job = check(curveSchema, given);
  const { vary, method, tolerance } = job;
  const problem = toProblem({ ...job, parameters: { ...job.parameters, [vary.name]: vary.from } });
  checkJob(problem, job);
  const family = new Family(problem, vary);
  if (!family.varying.varies) throw new InputError(`vary.name: found ${vary.name}, but no equation or side names it.`);
  const [floating] = family.survey.floating.map((own) => family.first.names[own]);
  if (floating && !family.varying.movesStencils)
    throw new InputError(`unknowns.${floating}: any constant may be added to it, so its solutions form no curve.`);
  // The equations are evaluated on the host, so a GPU is used only when it is named.
  const needs = { method, tolerance, operations: 0, roundingGrowth: 1, backends: FIELD_BACKENDS };
  return scheduler.run(needs, async (session) => {
    const lists: Lists = { points: [], folds: [], bifurcations: [], solutions: [] };
    const pause = (): Promise<void> => reportPoints(session, lists, job);
    const corrector = new Corrector(session, family, tolerance, pause);
    const end = await follow(session, corrector, job, lists);
    const result = { ...lists, end, iterations: corrector.iterations };
    if (end.reason === 'failed') throw new SolveError(end.message, result);
    if (corrector.error > tolerance)
      session.warn(`Rounding keeps some points only within ${corrector.error.toExponential(1)} of the curve.`);
    await session.progress('points', job.maxPoints, job.maxPoints);
    return result;
  });
}

function checkJob(problem: FieldProblem, { vary, at, probes, enclose }: CheckedJob): void {
  if (problem.grid.axes.length > 2) throw new InputError('domain: found three axes, but a curve takes one or two.');
  checkProbes(problem.grid, probes);
  const stray = at.find((value) => (value - vary.from) * (vary.to - value) < 0);
  if (stray !== undefined)
    throw new InputError(`at: found ${stray}, but the range is from ${vary.from} to ${vary.to}.`);
  checkMemory({ ...problem, equations: Array(SETS_OF_UNKNOWNS).fill(problem.equations).flat() }, enclose);
}

function reportPoints(session: Session, { points }: Lists, { maxPoints }: CheckedJob): Promise<void> {
  return session.progress('points', points.length, maxPoints);
}

async function follow(session: Session, corrector: Corrector, job: CheckedJob, lists: Lists): Promise<Ending> {
  const { name, from } = job.vary;
  const failed = (message: string): Ending => ({ reason: 'failed', message });
  const state = await firstState(session, corrector, job.method);
  const tracer = state && (await Tracer.from(corrector, job, state));
  if (!state || !tracer) {
    return failed(
      `No isolated solution was found at ${name} = ${from}, where the curve starts. There may be none: try another from, guess or method.`,
    );
  }
  const lookout = new Lookout(corrector, job);
  await record(session, corrector, job, lists, {
    kind: job.at.includes(from) ? 'kept' : 'point',
    station: tracer.here,
  });
  while (lists.points.length < job.maxPoints) {
    const findings = await tracer.advance();
    if (!findings) break;
    for (const finding of findings) await record(session, corrector, job, lists, finding);
    const ending = lookout.ending(tracer);
    if (!ending) continue;
    if ([state, tracer.here.state].every((end) => Math.max(...corrector.family.sizesOf(end)) === 0))
      session.warn('This is the zero solution. For another branch, start where that exists, with a guess.');
    return ending;
  }
  const { parameter, max } = lists.points[lists.points.length - 1];
  const place = `${name} = ${show(parameter)}, max = ${show(max)}`;
  if (lists.points.length >= job.maxPoints)
    return failed(`The curve had not ended after maxPoints points, at ${place}.`);
  return failed(`The curve cannot be followed beyond ${place}: it may end there, or a source may not be smooth.`);
}

async function record(
  session: Session,
  corrector: Corrector,
  job: CheckedJob,
  { points, folds, bifurcations, solutions }: Lists,
  finding: Finding,
): Promise<void> {
  const reading = readingOf(corrector.family, job, finding.station.state);
  const aside = <T>(work: () => Promise<T>): Promise<T> =>
    session.within('points', points.length, points.length, job.maxPoints, work);
  if (finding.kind === 'bifurcation') bifurcations.push(reading);
  if (finding.kind === 'fold') {
    const extrapolated = await extrapolateFold(session, corrector, finding.station);
    folds.push({ ...reading, ...(extrapolated !== undefined && { extrapolated }), index: points.length });
  }
  if (finding.kind !== 'point' && finding.kind !== 'kept') return;
  const { station } = finding;
  points.push({ ...reading, stable: station.isStable });
  if (!station.isSure) session.warn('The stability of some points is in doubt: an eigenvalue did not settle.');
  if (finding.kind === 'kept') solutions.push(await aside(() => solutionOf(session, corrector.family, job, station)));
}
