import { InputError, SolveError } from '../../errors.ts';
import { check } from '../../job/check.ts';
import { withFiles } from '../../job/files.ts';
import { type ParameterValues, parameterSets, scanShape } from '../../job/parameters.ts';
import { partRange } from '../../job/values.ts';
import type { Report, RunOptions } from '../../scheduler/options.ts';
import { Scheduler } from '../../scheduler/scheduler.ts';
import { type BvpCase, checkBatchSize, solveBatch } from './batch.ts';
import { toLineProblem } from './line-problem.ts';
import { inPlainJavaScript } from './plain-run.ts';
import { type BvpJob, bvpSchema, type CheckedJob } from './schema.ts';
import { type Answer, solveAlone } from './solve.ts';
import { type Statement, toStatement } from './statement.ts';

/**
 * The solution of one boundary-value problem.
 *
 * @example
 * const { x, fields, meshError }: BvpResult = await bvp({ unknowns: { u: { source: 'exp(u)' } } });
 */
export interface BvpResult extends Answer, Report {}

/**
 * The solutions for every combination of the scanned parameters.
 *
 * @example
 * const { cases }: BvpBatchResult = await bvp({ unknowns: { u: { source: 'k*exp(u)' } }, parameters: { k: [1, 2] } });
 */
export interface BvpBatchResult extends Report {
  /** The last parameter named varies fastest. */
  readonly cases: BvpCase[];
  /** The lengths of the scanned parameters, slowest first. */
  readonly shape: number[];
}

type Single = { readonly parameters?: Readonly<Record<string, number | string>> };

/** What a mesh that is yet to be found is taken to have, for the size of a batch. */
const TYPICAL_NODES = 128;
/** Of all the steps of one problem, for each node and unknown². */
const OPERATIONS_A_NODE = 1000;
/** The residual is formed from differences, so rounding costs the kernel only a few digits. */
const ROUNDING_GROWTH = 500;

function checkChoices({ cells, nodes, method, scheme, residual, lipschitz }: CheckedJob): void {
  if (lipschitz && method !== 'two-sided') throw new InputError(`lipschitz: it is for two-sided, not for ${method}.`);
  const field = method !== 'newton' ? 'method' : residual ? 'residual' : scheme && scheme !== 'midpoint' && 'scheme';
  if (field && cells === undefined && !nodes) {
    throw new InputError(`${field}: this choice needs a mesh of your own. Give cells or nodes, or leave it out.`);
  }
}

/**
 * Solves -(diffusion·u')' + velocity·u' = source on an interval, at fourth order, for any number of unknowns.
 * With a list or a range among the parameters, it solves a batch.
 *
 * @example
 * const { probes } = await bvp({ domain: { x: [0, 1] }, unknowns: { u: { source: 'exp(u)' } }, probes: [[0.5]] });
 */
export function bvp(job: BvpJob & Single, options?: RunOptions): Promise<BvpResult>;
export function bvp(job: BvpJob & Required<Pick<BvpJob, 'parameters'>>, options?: RunOptions): Promise<BvpBatchResult>;
export function bvp(job: BvpJob, options?: RunOptions): Promise<BvpResult | BvpBatchResult>;
export async function bvp(given: BvpJob, options?: RunOptions): Promise<BvpResult | BvpBatchResult> {
  const scheduler = new Scheduler(options);
  const job = check(bvpSchema, await withFiles(given));
  checkChoices(job);
  const statement = toStatement(job);
  if (scanShape(job.parameters).length > 0) return runMany(scheduler, job, statement);
  if (job.part) throw new InputError('part: it is for a batch, but no parameter is a list or a range.');
  if (options?.backend !== 'webgpu') return runOne(scheduler, job, statement);
  const only = ({ cases, run, warnings }: BvpBatchResult): BvpResult => {
    const { parameters: _parameters, failure: _failure, ...answer } = cases[0];
    return { ...(answer as Answer), run, warnings };
  };
  return runMany(scheduler, { ...job, enclose: job.enclose ?? true }, statement).then(only, (error: unknown) => {
    if (error instanceof SolveError && error.result?.cases) error.result = only(error.result);
    throw error;
  });
}

function runOne(scheduler: Scheduler, job: CheckedJob, statement: Statement): Promise<BvpResult> {
  const problem = toLineProblem(statement, job.parameters as ParameterValues);
  const needs = { method: job.method, tolerance: job.tolerance, operations: 0, roundingGrowth: ROUNDING_GROWTH };
  const running = scheduler.run(needs, async (session) => {
    const { answer, failure } = await solveAlone(session, problem, statement.nodes, {
      ...job,
      enclose: job.enclose ?? true,
    });
    if (failure) throw new SolveError(`${failure}.`, answer);
    return answer;
  });
  return inPlainJavaScript(running);
}

function runMany(scheduler: Scheduler, job: CheckedJob, statement: Statement): Promise<BvpBatchResult> {
  const { method, tolerance, parameters } = job;
  const shape = scanShape(parameters);
  const total = shape.reduce((all, length) => all * length, 1);
  const [share, shares] = job.part ?? [1, 1];
  if (shares > total) {
    throw new InputError(`part: found [${share}, ${shares}], but it needs i <= n <= ${total}, the number of cases.`);
  }
  const [first, end] = partRange(total, job.part);
  const [count, nodes, unknowns] = [end - first, statement.nodes?.length ?? TYPICAL_NODES, statement.equations.length];
  checkBatchSize(count, Math.max(nodes, TYPICAL_NODES), unknowns);
  const names = Object.keys(parameters).filter((name) => typeof parameters[name] !== 'number');
  const whole = { names, sets: parameterSets(parameters) };
  const scan = { names, sets: whole.sets.slice(first, end) };
  const operations = OPERATIONS_A_NODE * count * nodes * unknowns ** 2;
  return scheduler.run({ method, tolerance, operations, roundingGrowth: ROUNDING_GROWTH }, async (session) => {
    const cases = await solveBatch({ session, job, statement, scan, whole });
    const failed = cases.filter(({ failure }) => failure);
    if (failed.length === 0) return { cases, shape };
    const first = names.map((name) => `${name} = ${failed[0].parameters[name]}`).join(', ');
    const which = names.length > 0 ? `${failed.length} of ${count} problems failed, the first at ${first}. ` : '';
    throw new SolveError(`${which}${failed[0].failure}.`, { cases, shape });
  });
}
