import { isGpu, UNIT_ROUNDOFF } from '../../scheduler/placement.ts';
import type { Session } from '../../scheduler/session.ts';
import { hostMachine, machineFor } from '../backends.ts';
import { enclose, isNumerical, UNSTABLE } from '../enclosure/enclose.ts';
import type { Enclosure } from '../enclosure/verify.ts';
import { type Box, fieldTable } from '../grid.ts';
import { referenceMachine } from '../machine/reference.ts';
import { checkStart } from '../monotone/plan.ts';
import { NOISE_ROUNDINGS, type Solved, type Stopping } from '../multigrid/newton.ts';
import { F64_ROUNDOFF, GridSolver } from '../multigrid/solver.ts';
import { isLinear } from '../multigrid/survey.ts';
import type { FieldProblem } from '../problem.ts';
import { resample } from '../resample.ts';
import { largestResidual } from '../residual.ts';
import { settleOutside } from '../shape.ts';
import type { DiscreteSystem, Fields } from '../system.ts';
import { DeviceUnits } from '../webgpu/units.ts';
import { largestDifference, settleFloating, withCoarser } from './coarser.ts';
import { type CheckedJob, NOT_ASKED, type Outcome } from './schema.ts';
import { defaultGuess, givenTables, type Tables, wholePair } from './start.ts';

/**
 * The bounds are wider than the error by up to about these factors, since they cannot use the residual's signs: with
 * values on every side, and otherwise. Bounds that come out too wide are refined, at a greater cost than a cycle.
 */
const WIDTH_PER_ERROR = { held: 25, loose: 200 } as const;

/** A grid of this many nodes starts from one with this share of them. */
const NESTED = { leastNodes: 50_000, share: 1 / 64 } as const;

interface Limits {
  readonly lower: Tables;
  readonly upper: Tables;
}

/** `wantsPair` may be the box on which the bounds are wanted. */
export async function byMultigrid(
  session: Session,
  problem: FieldProblem,
  system: DiscreteSystem,
  job: CheckedJob,
  wantsPair: boolean | Box,
): Promise<Outcome> {
  const limits = { lower: givenTables(problem, system, 'lower'), upper: givenTables(problem, system, 'upper') };
  const given = wholePair(system, limits.lower, limits.upper);
  if (given) checkStart(system, given);
  const { tolerance, residual, maxIterations } = job;
  const isHeld = problem.equations.every(({ sides }) => sides.every(({ kind }) => kind === 'dirichlet'));
  const aim = job.enclose ? 1 / WIDTH_PER_ERROR[isHeld ? 'held' : 'loose'] : 1;
  const stopping = { tolerance, residual, maxIterations, aim };
  const nested = await nestedGuess(session, problem, system, tolerance);
  const guess = givenTables(problem, system, 'guess');
  let { solver, solved, fields } = await onBackend(session, system, nested ?? guess, limits, stopping);
  if (nested && solved.failure && maxIterations === undefined)
    ({ solver, solved, fields } = await onBackend(session, system, guess, limits, stopping));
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
  const { enclosure, pair, centre } = await enclose(solver, residual === undefined ? tolerance : Number.MAX_VALUE);
  warnOfBounds(session, problem, solved, enclosure, job);
  return {
    ...outcome,
    ...(centre && { fields: settleOutside(system.shape, centre) }),
    enclosure,
    pair: wantsPair ? await pair?.(wantsPair === true ? undefined : wantsPair) : undefined,
  };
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
  const from = (raised: number, isTransient = false): Promise<Solved> => {
    const usual = defaultGuess(solver.resident.system, raised);
    solver.load(usual.map((table, own) => guess[own] ?? limits.upper[own] ?? limits.lower[own] ?? table));
    return solver.solve({ ...stopping, isTransient });
  };
  let first = await from(0);
  // A source such as log(u) has no value at a boundary value of zero.
  if (first.failure && first.iterations === 0) first = await from(1);
  const hasLimits = [...limits.lower, ...limits.upper].some(Boolean);
  if (!first.failure || !hasLimits || stopping.maxIterations !== undefined) return first;
  const second = await from(0, true);
  const failure = second.failure && `${second.failure} (between lower and upper)`;
  return { ...second, iterations: first.iterations + second.iterations, failure };
}

/**
 * The solution on a far coarser grid, where the costly first Newton steps are cheap. A job that names a start of its own
 * means a certain solution, which a coarse grid might lose.
 */
async function nestedGuess(
  session: Session,
  problem: FieldProblem,
  system: DiscreteSystem,
  tolerance: number,
): Promise<Tables | undefined> {
  const { grid, equations } = problem;
  const hasStart = equations.some(({ guess, lower, upper }) => guess ?? lower ?? upper);
  if (hasStart || grid.nodeCount < NESTED.leastNodes || isLinear(system)) return undefined;
  const none = { lower: [], upper: [] };
  return withCoarser(session, problem, NESTED.share ** (1 / grid.axes.length), async (solver, coarser) => {
    const guess = (await nestedGuess(session, coarser, solver.resident.system, tolerance)) ?? [];
    if ((await fromGuess(solver, guess, none, { tolerance })).failure) return undefined;
    const points = system.shape ? 2 : 4;
    return (await solver.download()).map((field) => fieldTable(grid, resample(field, coarser.grid, grid, points)));
  });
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

function warnOfBounds(
  session: Session,
  { equations }: FieldProblem,
  { sizes }: Solved,
  { verified, width, reason }: Enclosure,
  { tolerance, residual }: CheckedJob,
): void {
  const size = Math.max(0, ...sizes);
  if (reason === UNSTABLE && size === 0 && !equations.some(({ guess }) => guess))
    session.warn('The solution found is zero, and it is unstable. Give a guess to look for another.');
  else if (!verified && isNumerical(reason)) {
    session.warn(
      'No bounds were proved, so the error is only estimated. If the equations are nearly singular, as at a thin front, it may be large.',
    );
  }
  if (!verified || width <= tolerance || residual !== undefined) return;
  const apart = `${width.toExponential(1)} apart`;
  session.warn(
    width > size
      ? `The bounds are ${apart}, more than the solution's size: the equations are nearly singular, so it may be far off.`
      : `Rounding keeps the bounds ${apart}, which is more than the tolerance.`,
  );
}
