import type * as z from 'zod';
import { InputError, SolveError } from '../../errors.ts';
import { check } from '../../job/check.ts';
import { withFiles } from '../../job/files.ts';
import type { RunOptions } from '../../scheduler/options.ts';
import { Scheduler } from '../../scheduler/scheduler.ts';
import type { Session } from '../../scheduler/session.ts';
import { PartialWave } from '../radial/partial-wave.ts';
import type { PhaseSolver } from '../radial/phases.ts';
import { toRadialProblem } from '../radial/problem.ts';
import { needsOf, solverFor, warnOfRange } from '../radial/solver.ts';
import { Terrain } from '../radial/terrain.ts';
import { PoleCourses } from './courses.ts';
import { crossingError, findCrossings } from './crossings.ts';
import { findPoles } from './poles.ts';
import { type ResonancesBody, type ResonancesJob, type ResonancesResult, resonancesSchema } from './schema.ts';

type Checked = z.output<typeof resonancesSchema>;

/** A range that starts at 0 is searched from this share of its top, since δ has a branch point at threshold. */
const THRESHOLD = 1e-9;
/** The count of poles takes a step every few radians. */
const MOST_RADIANS = 4e6;
const USUAL_PROPAGATIONS = 2000;

/**
 * Every energy in a range at which δ = π/2 modulo π, and every pole of the S matrix there, however narrow.
 *
 * @example
 * const { poles } = await resonances({ potential: '7.5*r^2*exp(-r)', kinetic: 0.5, range: [1, 4] });
 */
export async function resonances(given: ResonancesJob, options?: RunOptions): Promise<ResonancesResult> {
  const scheduler = new Scheduler(options);
  const job = check(resonancesSchema, await withFiles(given));
  const [lowest, highest] = job.range;
  const problem = toRadialProblem(job, [lowest || THRESHOLD * highest, highest]);
  const wave = new PartialWave(new Terrain(problem, job.parameters), job.l);
  const needs = needsOf(job, wave, USUAL_PROPAGATIONS);
  const courses = new PoleCourses(wave, job.tolerance);
  const radians = (Math.sqrt(problem.span[1]) - Math.sqrt(problem.span[0])) * courses.nearest;
  if (radians > MOST_RADIANS) {
    throw new InputError(
      `range: k·rMax changes by ${radians.toPrecision(3)} over it; the limit is ${MOST_RADIANS}. Narrow it.`,
    );
  }
  return scheduler.run(needs, (session) => solve(session, job, courses));
}

async function solve(session: Session, job: Checked, courses: PoleCourses): Promise<ResonancesBody> {
  const { wave } = courses;
  const { kinetic } = wave.terrain.problem;
  const solver = solverFor(session, job);
  // The error of a fixed step is smooth in the energy: it is no noise to the search.
  const smooth: PhaseSolver = async (...request) => {
    const { shifts, errors } = await solver(...request);
    return { shifts, errors: errors.fill(0) };
  };
  const crossings = await session.within('crossings', 0, 1, 2, () =>
    findCrossings(job.step ? smooth : solver, wave, job.tolerance),
  );
  const fine = courses.forPhases();
  const found = {
    crossings: crossings.map(({ energy }) => energy * kinetic),
    crossingErrors: crossings.map((crossing) => crossingError(fine, crossing) * kinetic),
  };
  const poles = await findPoles(session, courses, job.maxWidth).catch((error: unknown) => {
    if (error instanceof SolveError) error.result = { ...found, poles: [] };
    throw error;
  });
  warnOfRange(session, wave.terrain);
  await session.progress('resonances', 1, 1);
  return judged(session, job, { ...found, ...poles });
}

function judged(session: Session, { tolerance, step }: Checked, body: ResonancesBody): ResonancesBody {
  const { crossings, crossingErrors, poles, poleCount } = body;
  const misses = ({ energy, error }: { energy: number; error: number }): boolean =>
    !(error <= tolerance * Math.max(1, energy));
  const words = (what: string, { energy, error }: { energy: number; error: number }): string =>
    `The tolerance ${tolerance} was not met: the ${what} at ${energy} may be off by ${error.toExponential(1)}.`;
  const crossing = crossings.map((energy, at) => ({ energy, error: crossingErrors[at] })).findLast(misses);
  if (crossing && step) session.warn(`${words('crossing', crossing)} The step ${step} sets that.`);
  else if (crossing) {
    const advice = session.precision === 'f64' ? 'Loosen the tolerance.' : 'Use the cpu backend or a looser tolerance.';
    throw new SolveError(`${words('crossing', crossing)} ${advice}`, body);
  }
  if (poles.length !== poleCount) {
    const advice = 'Some may coincide to rounding. Try a narrower range or a smaller maxWidth.';
    throw new SolveError(
      `The argument principle counts ${poleCount} poles, but ${poles.length} were found. ${advice}`,
      body,
    );
  }
  const pole = poles.find(misses);
  if (pole) {
    const advice = `Its width is ${pole.width.toPrecision(3)}, and wide poles are sensitive: lower maxWidth or rMax, or loosen the tolerance.`;
    throw new SolveError(`${words('pole', pole)} ${advice}`, body);
  }
  return body;
}
