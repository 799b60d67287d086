import { InputError } from '../../errors.ts';
import { UNIT_ROUNDOFF } from '../../scheduler/placement.ts';
import type { Session } from '../../scheduler/session.ts';
import { machineFor } from '../backends.ts';
import { verifyPair } from '../enclosure/verify.ts';
import { expand } from '../grid.ts';
import { automaticPair } from '../monotone/automatic-pair.ts';
import { type Iterated, iterate, type Stopping } from '../monotone/iterate.ts';
import { faultOfStart, type MonotonePlan, planMonotone, type Splitting } from '../monotone/plan.ts';
import { residualBound } from '../monotone/residual-bound.ts';
import { Sweeper } from '../monotone/sweeper.ts';
import type { FieldProblem } from '../problem.ts';
import { largestResidual } from '../residual.ts';
import { settleOutside } from '../shape.ts';
import type { DiscreteSystem, Fields, Pair } from '../system.ts';
import { DeviceUnits } from '../webgpu/units.ts';
import { byMultigrid } from './by-multigrid.ts';
import { type CheckedJob, NOT_ASKED, type Outcome } from './schema.ts';
import { defaultGuess, givenTables, type Tables, wholePair } from './start.ts';

export async function bySweeps(
  session: Session,
  problem: FieldProblem,
  system: DiscreteSystem,
  job: CheckedJob,
  splitting: Splitting,
): Promise<Outcome> {
  const plan = planMonotone(system, await startingPair(session, problem, system, job), splitting, job.shift);
  const sequence = job.sequence ?? (splitting.isInexact ? 'both' : 'upper');
  const { pair, iterations, innerSweeps, failure } = await iterateOnBackend(session, plan, { ...job, sequence });
  const middle = pair.upper.map((upper, own) => upper.map((value, node) => (value + pair.lower[own][node]) / 2));
  const fields = job.residual === undefined ? middle : pair[sequence === 'lower' ? 'lower' : 'upper'];
  const residual = largestResidual(system, fields);
  const enclosure = job.enclose || session.verifies ? verifyPair(system, pair) : NOT_ASKED;
  // A pair that passes in f64 bounds the error of all that lies within it.
  if (session.verifies && !failure) {
    const error = enclosure.verified ? enclosure.width / 2 : Number.NaN;
    session.recordCheck(system.grid.nodeCount, error, job.residual === undefined ? job.tolerance : Number.MAX_VALUE);
  }
  const errorBound = enclosure.verified ? residualBound(system, pair, residual) : undefined;
  const extras = { ...(innerSweeps && { innerSweeps }), ...(errorBound !== undefined && { errorBound }) };
  return { fields, enclosure, pair: enclosure.verified ? pair : undefined, iterations, residual, extras, failure };
}

/** Sweeps in the units that the backend needs. */
async function iterateOnBackend(session: Session, given: MonotonePlan, stopping: Stopping): Promise<Iterated> {
  if (session.backend === 'gpujs')
    return (await import('../gpujs/iterate.ts')).iterateOnGpuJs(session, given, stopping);
  const { system, start, splitting } = given;
  const hints = [start.lower, start.upper].map((end) => end.map((values) => ({ values })));
  const units = new DeviceUnits(session, system, hints);
  const scaledStart = { lower: units.toDevice(start.lower), upper: units.toDevice(start.upper) };
  const plan = units.isScaled ? planMonotone(units.system, scaledStart, splitting, given.leastShift) : given;
  const sweeper = new Sweeper(machineFor(session), plan, UNIT_ROUNDOFF[session.precision], units.leastSize);
  const tolerance = Math.min(...units.tolerances(stopping.tolerance));
  const residual = units.residualToDevice(stopping.residual);
  const { pair, failure, ...counts } = await iterate(session, sweeper, plan, { ...stopping, tolerance, residual });
  const [lower, upper] = [units.toHost(pair.lower), units.toHost(pair.upper)];
  return { ...counts, pair: { lower, upper }, failure: units.explain(failure) };
}

/** The pair that is given, with the automatic one for any end that is not. */
async function startingPair(
  session: Session,
  problem: FieldProblem,
  system: DiscreteSystem,
  job: CheckedJob,
): Promise<Pair> {
  const [lower, upper, guess] = (['lower', 'upper', 'guess'] as const).map((end) => givenTables(problem, system, end));
  const given = wholePair(system, lower, upper);
  if (given) return given;
  const filled = (tables: Tables, others: Fields): Fields =>
    tables.map((table, own) => (table ? expand(system.grid, table) : others[own]));
  const usual = defaultGuess(system).map((table) => expand(system.grid, table));
  const automatic = await automaticPair(session, system, settleOutside(system.shape, filled(guess, usual)), job.decay);
  const start = { lower: filled(lower, automatic.lower), upper: filled(upper, automatic.upper) };
  const fault = faultOfStart(system, start);
  if (!fault) return start;

  const { pair, enclosure } = await byMultigrid(
    session,
    problem,
    system,
    { ...job, enclose: true, maxIterations: undefined },
    true,
  );
  if (!pair)
    throw new InputError(`lower and upper are needed: no starting pair was found, because ${enclosure.reason}.`);
  session.warn(
    'The automatic starting pair does not suit this source, so the sweeps began from the bounds of a multigrid solve.',
  );
  return pair;
}
