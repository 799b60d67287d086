import { isGpu, UNIT_ROUNDOFF } from '../../scheduler/placement.ts';
import type { Session } from '../../scheduler/session.ts';
import { hostMachine, machineFor } from '../backends.ts';
import { enclose } from '../enclosure/enclose.ts';
import { referenceMachine } from '../machine/reference.ts';
import { checkStart } from '../monotone/plan.ts';
import { NOISE_ROUNDINGS, type Solved, type Stopping } from '../multigrid/newton.ts';
import { F64_ROUNDOFF, GridSolver } from '../multigrid/solver.ts';
import type { FieldProblem } from '../problem.ts';
import { largestResidual } from '../residual.ts';
import { settleOutside } from '../shape.ts';
import type { DiscreteSystem, Fields } from '../system.ts';
import { DeviceUnits } from '../webgpu/units.ts';
import { largestDifference, settleFloating } from './coarser.ts';
import { type CheckedJob, NOT_ASKED, type Outcome } from './schema.ts';
import { defaultGuess, givenTables, type Tables, wholePair } from './start.ts';

/** The bounds are wider than the error by up to about this factor, since they cannot use the residual's signs. */
const WIDTH_PER_ERROR = 200;

interface Limits {
  readonly lower: Tables;
  readonly upper: Tables;
}

export async function byMultigrid(
  session: Session,
  problem: FieldProblem,
  system: DiscreteSystem,
  job: CheckedJob,
  wantsPair: boolean,
): Promise<Outcome> {
  const limits = { lower: givenTables(problem, system, 'lower'), upper: givenTables(problem, system, 'upper') };
  const given = wholePair(system, limits.lower, limits.upper);
  if (given) checkStart(system, given);
  const { tolerance, residual, maxIterations } = job;
  const stopping = { tolerance, residual, maxIterations, aim: job.enclose ? 1 / WIDTH_PER_ERROR : 1 };
  let { solver, solved, fields } = await onBackend(
    session,
    system,
    givenTables(problem, system, 'guess'),
    limits,
    stopping,
  );
  const { iterations } = solved;

  const needsHost = job.enclose || (solver.survey.floating.length > 0 && solver.resident.system !== system);
  if (!solved.failure && (session.verifies || (needsHost && isGpu(session.backend)))) {
    // The f64 equations, solved from the result, say how far off it is.
    const machine = session.backend === 'cpu' ? referenceMachine() : hostMachine(session);
    solver = new GridSolver(session, machine, system, { ...limits, roundoff: F64_ROUNDOFF });
    solver.load(fields);
    solved = await solver.solve({ ...stopping, maxIterations: undefined });
    const [unchecked, checked] = [fields, await solver.download()];
    const distance = Math.max(...checked.map((field, own) => largestDifference(field, unchecked[own])));
    const finest = isGpu(session.backend) ? UNIT_ROUNDOFF['double-single'] : F64_ROUNDOFF;
    const allowed = residual === undefined ? Math.max(tolerance, 4 * floorOf(solved, finest)) : Number.MAX_VALUE;
    if (session.verifies) session.recordCheck(system.grid.nodeCount, distance, allowed);
    fields = checked;
  } else if (
    !solved.failure &&
    isGpu(session.backend) &&
    floorOf(solved, UNIT_ROUNDOFF[session.precision]) > tolerance
  ) {
    solved = { ...solved, failure: `${session.precision} cannot hold the solution to within ${tolerance}` };
  }
  const outcome = { fields: settleOutside(system.shape, fields), iterations, residual: solved.residual };
  const { failure } = solved;
  if (failure) return { ...outcome, failure, enclosure: { ...NOT_ASKED, reason: 'the solve did not converge' } };

  await settleFloating(session, problem, solver, solved, fields, tolerance);
  warnOfLimits(session, solved, job);
  if (!job.enclose) return { ...outcome, enclosure: NOT_ASKED };
  const { enclosure, pair } = await enclose(solver, residual === undefined ? tolerance : Number.MAX_VALUE);
  if (enclosure.verified && enclosure.width > tolerance && residual === undefined) {
    session.warn(
      `Rounding keeps the bounds ${enclosure.width.toExponential(1)} apart, which is more than the tolerance.`,
    );
  }
  return { ...outcome, enclosure, pair: wantsPair ? await pair?.() : undefined };
}

/** Solves in the units that the backend needs. The solver keeps them; the rest is in the job's. */
async function onBackend(
  session: Session,
  system: DiscreteSystem,
  guess: Tables,
  given: Limits,
  stopping: Stopping & { readonly tolerance: number },
): Promise<{ solver: GridSolver; solved: Solved; fields: Fields }> {
  const units = new DeviceUnits(session, system, [guess, given.lower, given.upper]);
  const limits = { lower: units.tablesToDevice(given.lower), upper: units.tablesToDevice(given.upper) };
  const solver = new GridSolver(session, machineFor(session), units.system, limits);
  const targets = {
    tolerance: units.tolerances(stopping.tolerance),
    residual: units.residualToDevice(stopping.residual),
  };
  const solved = await fromGuess(solver, units.tablesToDevice(guess), limits, { ...stopping, ...targets });
  const fields = units.toHost(await solver.download());
  const residual = units.isScaled ? largestResidual(system, fields) : solved.residual;
  const failure = units.explain(solved.failure);
  return { solver, solved: { ...solved, sizes: units.sizesToHost(solved.sizes), residual, failure }, fields };
}

/** Newton's method from the guess. If it fails between limits, the flow in time from the same start stays within them. */
async function fromGuess(solver: GridSolver, guess: Tables, limits: Limits, stopping: Stopping): Promise<Solved> {
  const { system } = solver.resident;
  const load = (fallback: Tables): void =>
    solver.load(
      defaultGuess(system).map(
        (usual, own) => guess[own] ?? limits.upper[own] ?? limits.lower[own] ?? fallback[own] ?? usual,
      ),
    );
  load([]);
  // A source such as log(u) has no value at a boundary value of zero.
  const fallback = solver.survey.isLinear || Number.isFinite(await solver.residual()) ? [] : defaultGuess(system, 1);
  if (fallback.length > 0) load(fallback);
  const first = await solver.solve(stopping);
  const hasLimits = [...limits.lower, ...limits.upper].some(Boolean);
  if (!first.failure || !hasLimits || stopping.maxIterations !== undefined) return first;
  load(fallback);
  const second = await solver.solve({ ...stopping, isTransient: true });
  const failure = second.failure && `${second.failure} (between lower and upper)`;
  return { ...second, iterations: first.iterations + second.iterations, failure };
}

function floorOf({ sizes }: Solved, roundoff: number): number {
  return NOISE_ROUNDINGS * roundoff * Math.max(0, ...sizes);
}

function warnOfLimits(session: Session, solved: Solved, { tolerance, residual }: CheckedJob): void {
  if (solved.isSingular) session.warn('The Jacobian is singular here, so there may be other solutions close by.');
  const floor = floorOf(solved, F64_ROUNDOFF);
  if (residual === undefined && floor > tolerance) {
    session.warn(
      `The solution is too large for f64 to hold it within ${tolerance}: it is within ${floor.toExponential(1)}.`,
    );
  }
}
