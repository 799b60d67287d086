// What `levels` and `bound` share: from a problem to a checked result.
import { InputError, SolveError } from '../../errors.ts';
import { linspace } from '../../job/values.ts';
import type { Backend, Report } from '../../scheduler/options.ts';
import type { Scheduler } from '../../scheduler/scheduler.ts';
import type { Session } from '../../scheduler/session.ts';
import type { Chain } from './chain.ts';
import { eigenfunctionsAt } from './eigenfunctions.ts';
import { type Level, SIDES, type SturmLiouville } from './problem.ts';
import type { CommonFields } from './schema.ts';
import { selectLevels } from './selection.ts';
import { firstMiss, type Spectrum, sectorSpectrum } from './spectrum.ts';
import { decayedAt } from './starts.ts';
import { surveyOf } from './survey.ts';

/**
 * The result of `levels` and of `bound`.
 *
 * @example
 * const result: LevelsResult = await levels(job);
 */
export interface LevelsResult extends Report {
  /** By rising index. */
  readonly levels: Level[];
  /** Where the continuum starts, if there is one. */
  readonly threshold?: number;
  /** Present if `wavefunctions` was given: the positions, and for each level its normalised function there. */
  readonly points?: Float64Array;
  readonly wavefunctions?: Float64Array[];
}

/** A method other than the default. The default supplies its guesses, and measures its error. */
export interface NamedMethod {
  readonly name: string;
  readonly backends?: readonly Backend[];
  /** Whether the user has set its step. */
  readonly isFixed: boolean;
  /** Its values for the levels. Each `refinement`, from 0, is finer; past the finest it gives nothing. */
  energies(session: Session, exact: Spectrum, refinement: number): Promise<Float64Array | undefined>;
}

export interface EigenTask extends CommonFields {
  readonly problem: SturmLiouville;
  readonly tolerance: number;
  readonly named?: NamedMethod;
  /** What the user should be told if the levels rest on the coefficients over [from, to]. */
  warningsFor(from: number, to: number): string[];
}

type Body = Omit<LevelsResult, keyof Report>;

/** Brackets this narrow cost about one more round than brackets at the tolerance. Clustered functions need the narrower. */
const SHARPNESS = { levels: 1e-10, functions: 1e-14 } as const;
/** A looser chain could miscount the levels, and is hardly cheaper. */
const LOOSEST_CHAIN = 1e-5;
/** About ten rounds, each on twice the chain's sectors. */
const OPERATIONS_A_SECTOR = 5000;
const MOST_FUNCTION_VALUES = 1e8;
const HIGHEST_FUNCTION = 20_000;
/** Default points reach to where the functions have fallen by this many e-foldings. */
const SHOWN_DECAY = 8;

export async function solveLevels(scheduler: Scheduler, task: EigenTask): Promise<LevelsResult> {
  const { problem, tolerance, named } = task;
  const survey = surveyOf(problem);
  const exactness = named ? Math.max(tolerance / 10, Math.min(tolerance, 1e-13)) : tolerance;

  const selection = selectLevels(survey, task, Math.min(exactness, LOOSEST_CHAIN));
  const { chain, indices, shortage, doubt } = selection;
  const pointCount = countPoints(task, indices);
  const sharpness = Math.min(exactness / 16, pointCount ? SHARPNESS.functions : SHARPNESS.levels);
  const operations = OPERATIONS_A_SECTOR * chain.sectors.length * indices.length;
  const needs = {
    method: named?.name ?? 'sector',
    backends: named?.backends,
    tolerance,
    operations,
    roundingGrowth: 1000,
  };
  return scheduler.run(needs, async (session): Promise<Body> => {
    const exact = await sectorSpectrum(session, selection, exactness, sharpness);
    const found = named && indices.length > 0 ? await namedLevels(session, named, exact, tolerance) : exact.levels;
    const [low, high] = task.range ?? [Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY];
    const isKept = exact.levels.map(({ energy, error }) => energy + error >= low && energy - error <= high);
    const [levels, exactLevels] = [found, exact.levels].map((list) => list.filter((_, at) => isKept[at]));
    const body: Body = { levels, ...(Number.isFinite(survey.threshold) && { threshold: survey.threshold }) };
    const highest = exactLevels.at(-1)?.energy ?? chain.ceiling;
    const ends = extentOf(chain, highest, -Math.log(tolerance) / 2);
    for (const warning of [...task.warningsFor(...ends), ...chain.starts.flatMap(({ warning }) => warning ?? [])])
      session.warn(warning);
    if (doubt) session.warn(doubt);
    if (shortage && task.indices) throw new SolveError(`indices: some of them do not exist. ${shortage}`, body);
    if (shortage) session.warn(shortage);
    checkTolerance(session, task, body);
    if (!pointCount) return body;
    const points =
      task.wavefunctions instanceof Float64Array
        ? task.wavefunctions
        : linspace(...extentOf(chain, highest, SHOWN_DECAY), pointCount);
    const wavefunctions = await eigenfunctionsAt(session, exact.chain, exactLevels, points).catch((error: unknown) => {
      if (error instanceof SolveError) error.result = body;
      throw error;
    });
    return { ...body, points, wavefunctions };
  });
}

async function namedLevels(session: Session, named: NamedMethod, exact: Spectrum, tolerance: number): Promise<Level[]> {
  let levels: Level[] = [];
  for (let refinement = 0; ; refinement++) {
    const energies = await named.energies(session, exact, refinement);
    if (!energies) return levels;
    levels = exact.levels.map(({ index, energy, error }, at) => ({
      index,
      energy: energies[at],
      error: Math.abs(energies[at] - energy) + error,
    }));
    if (named.isFixed || !firstMiss(levels, tolerance)) return levels;
  }
}

function checkTolerance(session: Session, { tolerance, named }: EigenTask, body: Body): void {
  const miss = firstMiss(body.levels, tolerance);
  if (!miss) return;
  const fact = `level ${miss.index} has an error of ${miss.error.toExponential(1)}`;
  if (named?.isFixed && Number.isFinite(miss.error))
    session.warn(`On the mesh that was given, ${fact}, which is above the tolerance.`);
  else {
    const remedy = named ? 'Loosen it, or use the default method.' : 'Loosen it.';
    throw new SolveError(`The tolerance ${tolerance} was not met in ${session.precision}: ${fact}. ${remedy}`, body);
  }
}

/** Where solutions up to `energy` have not yet fallen by e^-`decay`. */
function extentOf({ survey, starts }: Chain, energy: number, decay: number): [number, number] {
  const [from, to] = SIDES.map((side) => {
    const end = survey.problem.interval[side];
    if (starts[side].isCut) return decayedAt(survey, side, energy, decay) ?? starts[side].position;
    return Number.isFinite(end) ? end : starts[side].position;
  });
  return [from, to];
}

/** Checks the points at which functions are wanted. */
function countPoints({ wavefunctions, problem }: EigenTask, indices: readonly number[]): number {
  if (!wavefunctions) return 0;
  const top = indices.at(-1) ?? 0;
  // Ten points to a lobe, and enough to draw a smooth curve.
  const count = wavefunctions === true ? Math.max(501, 10 * top + 11) : wavefunctions.length;
  if (top > HIGHEST_FUNCTION || count * indices.length > MOST_FUNCTION_VALUES) {
    const limits = `${MOST_FUNCTION_VALUES} values and index ${HIGHEST_FUNCTION}`;
    throw new InputError(
      `wavefunctions: found ${count * indices.length} values up to index ${top}, but the limits are ${limits}.`,
    );
  }
  const [from, to] = problem.interval;
  const outside = wavefunctions === true ? undefined : wavefunctions.find((x) => x < from || x > to);
  if (outside === undefined) return count;
  throw new InputError(`wavefunctions: found the point ${outside}, but expected points from ${from} to ${to}.`);
}
