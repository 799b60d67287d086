import { InputError, SolveError } from '../../errors.ts';
import { check } from '../../job/check.ts';
import { runBatch } from '../../scheduler/batch.ts';
import type { Report, RunOptions } from '../../scheduler/options.ts';
import { UNIT_ROUNDOFF } from '../../scheduler/placement.ts';
import { Scheduler } from '../../scheduler/scheduler.ts';
import { type Integrator, timesOf } from './integrate.ts';
import { stepsOf } from './mesh.ts';
import { firstMesh, solveOn } from './plan.ts';
import { type Columns, type Problem, toProblem } from './problem.ts';
import { checkRule } from './rules.ts';
import { type CheckedIvp, type IvpJob, ivpSchema } from './schema.ts';
import { isFiniteOrbit, type Solved, verify } from './solve.ts';
import { Stiffness } from './stiffness.ts';

/** By unknown: a number, or for an ensemble one for each member. */
type Values = Record<string, number | Float64Array>;

/**
 * What `ivp` gives. For an ensemble, each value is an array with one entry a member.
 *
 * @example
 * const { final, trajectory }: IvpResult = await ivp(job);
 */
export interface IvpResult extends Report {
  readonly final: Values;
  readonly finalVelocity: Values;
  /** Each unknown at `times`: time fastest, then the member. */
  readonly trajectory: { readonly times: Float64Array; readonly values: Record<string, Float64Array> };
  /** The lengths of the lists that span the ensemble, slowest first. It is empty for a single problem. */
  readonly shape: number[];
  /** The most steps that a member took in its last run. */
  readonly steps: number;
  /** The estimated error of the final values, relative to max(1, size). A fixed step has none. */
  readonly error?: number | Float64Array;
  /** The mesh that a `stepRule` laid out, and the error that it alone would have left. */
  readonly rule?: { readonly steps: number; readonly error: number };
}

type Body = Omit<IvpResult, keyof Report>;

/** Halving makes about this many times the steps of the coarsest mesh, of about this many operations an unknown. */
const [REFINEMENT, OPERATIONS] = [30, 100];

/**
 * Solves y'' = f(t, y), for one start or for an ensemble.
 *
 * @example
 * const { final } = await ivp({ unknowns: { y: { acceleration: '-sin(y)', initial: 2, velocity: 0 } }, time: [0, 10] });
 */
export async function ivp(given: IvpJob, options?: RunOptions): Promise<IvpResult> {
  const scheduler = new Scheduler(options);
  const job = check(ivpSchema, given);
  if (options?.backend === 'gpujs') job.samples ??= 2;
  const problem = toProblem(job);
  const { method, part, samples } = problem;
  if (options?.backend === 'gpujs' && samples > 2) {
    throw new InputError(`samples: found ${samples}, but gpujs keeps only the two ends of a trajectory.`);
  }
  checkRule(job, problem);
  if (job.frequency !== undefined && !method.fitted)
    scheduler.warn(`frequency was not used: ${method.name} is not a fitted method.`);
  const stiffness = new Stiffness(problem);
  const planned = await firstMesh(job, problem, stiffness);
  const steps = stepsOf(planned) * (job.step && !job.stepRule ? 1 : REFINEMENT);
  const needs = {
    method: method.name,
    tolerance: job.tolerance,
    // One member is one thread of a GPU, however long it runs.
    operations: part.size < 1000 ? 0 : part.size * steps * problem.unknowns.length * OPERATIONS,
    roundingGrowth: 10 * steps,
    backends: ['webgpu', 'cpu', 'reference', ...(samples > 2 ? [] : (['gpujs'] as const))] as const,
  };
  return scheduler.run(needs, async (session) => {
    const integrator: Integrator = {
      problem,
      stiffness,
      roundoff: UNIT_ROUNDOFF[session.precision],
      run: (kernel, batch) => runBatch(session, kernel, batch, false),
    };
    const solved = await solveOn(session, integrator, job, planned);
    const body = bodyOf(job, problem, solved);
    const trouble = troubleWith(job, solved, body);
    if (trouble) throw new SolveError(trouble, body);
    if (body.rule && !(body.rule.error <= job.tolerance)) {
      session.warn(
        `The ${body.rule.steps} steps of ${job.stepRule} left an error of ${body.rule.error.toExponential(1)}, so they were refined.`,
      );
    }
    if (!solved.errors && job.frequency === undefined && solved.paces.some((pace) => pace > 1)) {
      session.warn(
        'A force changes by more than its own size in one step, so the error may be large. Try a shorter step.',
      );
    }
    if (session.verifies) await verify(session, integrator, solved);
    return body;
  });
}

function bodyOf(job: CheckedIvp, problem: Problem, solved: Solved): Body {
  const mesh = solved.first;
  const { unknowns } = problem;
  const shape = job.part && problem.shape.length > 0 ? [problem.part.size] : problem.shape;
  const shown = (values: Float64Array): number | Float64Array => (shape.length > 0 ? values : values[0]);
  const named = <T>(columns: Columns, show: (values: Float64Array) => T): Record<string, T> =>
    Object.fromEntries(unknowns.map((name, at) => [name, show(columns[at])]));
  return {
    final: named(solved.y, shown),
    finalVelocity: named(solved.v, shown),
    trajectory: { times: timesOf(problem, job.time[0], mesh), values: named(solved.paths, (path) => path) },
    shape,
    steps: Math.max(...[...new Set(solved.meshes)].map(stepsOf)),
    ...(solved.errors && { error: shown(solved.errors) }),
    ...(job.stepRule && { rule: { steps: stepsOf(mesh), error: Number(solved.firstError) } }),
  };
}

function troubleWith(
  { tolerance }: CheckedIvp,
  solved: Solved,
  { steps, shape, trajectory }: Body,
): string | undefined {
  const { errors, meshes, paths } = solved;
  const which = (members: number[]): string =>
    shape.length > 0 ? ` for ${members.length} of ${meshes.length} members (the first is number ${members[0]})` : '';
  const broken = [...meshes.keys()].filter((member) => !isFiniteOrbit(solved, member));
  if (broken.length > 0) {
    const { times } = trajectory;
    const when =
      times.find((_, at) => paths.some((path) => !Number.isFinite(path[broken[0] * times.length + at]))) ??
      times.at(-1);
    const causes = 'It may blow up or leave the domain of a formula, or the step may be too long for an implicit solve';
    return `The solution is lost by t = ${when}${which(broken)}, in ${steps} steps. ${causes}.`;
  }
  const missed = [...meshes.keys()].filter((member) => errors && !(errors[member] <= tolerance));
  if (!errors || missed.length === 0) return undefined;
  const worst = missed.reduce((most, member) => Math.max(most, errors[member]), 0).toExponential(1);
  const cause = solved.isCutShort
    ? 'Raise maxSteps, or loosen the tolerance'
    : 'Shorter steps no longer help: the orbit magnifies rounding, as a chaotic one does, or its force is not smooth. Shorten the time, or loosen the tolerance';
  return `The tolerance ${tolerance} was not met${which(missed)}: the error is about ${worst} after ${steps} steps. ${cause}.`;
}
