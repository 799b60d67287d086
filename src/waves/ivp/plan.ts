// The choice of mesh.
import { InputError } from '../../errors.ts';
import { oscillationLimit } from '../../integrators/method.ts';
import { unstableStep } from '../../integrators/stability.ts';
import type { Session } from '../../scheduler/session.ts';
import type { Integrator } from './integrate.ts';
import { evenPiece, forcingStep, type Mesh, spansOf, stepsOf } from './mesh.ts';
import type { Problem } from './problem.ts';
import { ruledMesh } from './rules.ts';
import type { CheckedIvp } from './schema.ts';
import { atStep, type Solved, toTolerance } from './solve.ts';
import type { Stiffness } from './stiffness.ts';

/** The coarsest mesh has at least this many steps, and at most this (λh)² at the start. */
const [LEAST_STEPS, FIRST_LIMIT] = [50, 2];
/** An error is first estimated after two halvings. */
const LEAST_REFINEMENT = 4;
const MOST_MEMBER_STEPS = 1e12;
/** A step rule runs on the host, at about a thousand times the cost of a step in a kernel. */
const MOST_RULED_STEPS = 200_000;
/** A single orbit that needs more equal steps than this is tried on a graded mesh, found in at most so many steps. */
const [MOST_EVEN_STEPS, MOST_TRIAL_STEPS] = [2 ** 20, 30_000];
/** The threshold for that mesh, as a share of the tolerance. */
const TRIAL_THRESHOLD = 1e-4;

function mayGrade({ step, stepRule }: CheckedIvp, { members, method }: Problem): boolean {
  return !step && !stepRule && members === 1 && method.embedded !== undefined;
}

function checkSize({ step, maxSteps }: CheckedIvp, { members }: Problem, mesh: Mesh): void {
  const steps = stepsOf(mesh) * (step ? 1 : LEAST_REFINEMENT);
  if (steps <= maxSteps && steps * members <= MOST_MEMBER_STEPS) return;
  const most = steps > maxSteps ? `maxSteps is ${maxSteps}` : `the limit is ${MOST_MEMBER_STEPS} over all members`;
  throw new InputError(`${step ? 'step' : 'time'}: it takes at least ${steps} steps, and ${most}.`);
}

/** The given step, if it is stable at the start; or else the coarsest mesh worth trying. */
export async function firstMesh(job: CheckedIvp, problem: Problem, stiffness: Stiffness): Promise<Mesh> {
  const { method, members, samples } = problem;
  const length = Math.abs(job.time[1] - job.time[0]);
  const start = [job.time[0], ...problem.start.y, ...problem.parameters];
  const { lambdaSquared, omegaSquared } = stiffness.atStart(job.time[0]);
  const limit = Math.min(FIRST_LIMIT, oscillationLimit(method), method.unfittedPeriodicity ?? FIRST_LIMIT);
  const coarsest = Math.min(length / LEAST_STEPS, Math.sqrt(limit / Math.max(lambdaSquared, omegaSquared)));
  const mesh = spansOf(problem, job.time).map((span) =>
    evenPiece(span, job.step ?? Math.min(coarsest, forcingStep(problem, span, length)), length, samples, !job.step),
  );
  if (!job.stepRule && !mayGrade(job, problem)) checkSize(job, problem, mesh);
  if (job.step && length > 0) {
    const wanted = Math.min(job.step, length);
    const largest = await stiffness.stableStep(start, members, wanted);
    if (largest < wanted) throw new InputError(unstableStep(method, job.step, largest, 'at the start'));
  }
  return mesh;
}

export async function solveOn(
  session: Session,
  integrator: Integrator,
  job: CheckedIvp,
  planned: Mesh,
): Promise<Solved> {
  const { step, stepRule, tolerance, localTolerance = tolerance, maxSteps } = job;
  if (stepRule) {
    const rule = {
      name: stepRule,
      firstStep: step ?? finestStep(planned),
      threshold: localTolerance,
      mostSteps: MOST_RULED_STEPS,
    };
    return toTolerance(session, integrator, await ruledMesh(session, integrator, rule, planned), maxSteps);
  }
  if (step) return atStep(integrator, planned, step);
  const solved = mayGrade(job, integrator.problem) ? await evenOrGraded(session, integrator, job, planned) : undefined;
  if (!solved) checkSize(job, integrator.problem, planned);
  return solved ?? toTolerance(session, integrator, planned, maxSteps);
}

function finestStep(mesh: Mesh): number {
  return mesh.reduce(
    (least, { from, to, steps }) => Math.min(least, Math.abs(to - from) / steps),
    Number.POSITIVE_INFINITY,
  );
}

/** Equal steps are cheapest, but a close encounter needs very many. It gives nothing if neither kind settles the job. */
async function evenOrGraded(
  session: Session,
  integrator: Integrator,
  job: CheckedIvp,
  planned: Mesh,
): Promise<Solved | undefined> {
  const most = Math.min(job.maxSteps, MOST_EVEN_STEPS);
  if (LEAST_REFINEMENT * stepsOf(planned) <= most) {
    const even = await toTolerance(session, integrator, planned, most);
    if (!even.isCutShort) return even;
  }
  const threshold = Math.max(TRIAL_THRESHOLD * job.tolerance, Number.EPSILON);
  const rule = { name: 'embedded', firstStep: finestStep(planned), threshold, mostSteps: MOST_TRIAL_STEPS } as const;
  const mesh = await ruledMesh(session, integrator, rule, planned).catch((error: unknown) => {
    if (!(error instanceof InputError)) throw error;
  });
  const graded = mesh && (await toTolerance(session, integrator, mesh, job.maxSteps));
  return graded && !graded.isCutShort ? graded : undefined;
}
