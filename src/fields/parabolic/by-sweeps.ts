// The monotone iterations at each level (Zhao, 2003). Each sequence takes its own result at the last level as its history.
import { InputError } from '../../errors.ts';
import { largestEntry } from '../../numerics/dense.ts';
import { UNIT_ROUNDOFF } from '../../scheduler/placement.ts';
import type { Session } from '../../scheduler/session.ts';
import { hostMachine, machineFor } from '../backends.ts';
import { NOT_ASKED } from '../elliptic/schema.ts';
import { givenTables } from '../elliptic/start.ts';
import { ENDS } from '../enclosure/sector.ts';
import { verifyPair, widthOf } from '../enclosure/verify.ts';
import { expand } from '../grid.ts';
import { automaticPair } from '../monotone/automatic-pair.ts';
import { type Iterated, iterate } from '../monotone/iterate.ts';
import { faultOfStart, MARGIN_ROUNDINGS, planMonotone, type Splitting } from '../monotone/plan.ts';
import { Sweeper } from '../monotone/sweeper.ts';
import { F64_ROUNDOFF } from '../multigrid/solver.ts';
import { largestResidual } from '../residual.ts';
import { settleOutside } from '../shape.ts';
import type { DiscreteSystem, Fields, Pair } from '../system.ts';
import { markMemory } from '../varying.ts';
import { type Levels, showTime } from './levels.ts';
import { type Marched, withoutBounds } from './schema.ts';
import type { Album } from './snapshots.ts';
import { LevelSolver } from './stepper.ts';

/** The automatic pair is tried with the sources taken to leave these shares of 1/step as decay. */
const DECAY_SHARES = [0.5, 0.05] as const;
/** A sequence's residual cannot fall below its margin for rounding, so it is asked for this multiple at least. */
const ABOVE_THE_MARGIN = 4;

/** `tolerance` is what one level may add to the error. */
export async function bySweeps(
  session: Session,
  levels: Levels,
  splitting: Splitting,
  tolerance: number,
  album: Album,
): Promise<Marched> {
  const { steps, enclose } = levels.job;
  let pair: Pair = { lower: levels.initial, upper: levels.initial };
  let [iterations, residual] = [0, 0];
  let reason: string | undefined;
  await album.offer(0, async () => levels.initial);
  for (let level = 1; level <= steps; level++) {
    const [before, system, release] = [pair, levels.carriedSystem(level), markMemory(session)];
    const swept = await session.within('steps', level - 1, level, steps, async () => {
      const start = await startingPair(session, levels, level, system, before);
      return start ? sweep(session, levels, system, joined(start, before), splitting, tolerance) : undefined;
    });
    release();
    iterations += swept?.iterations ?? 0;
    if (!swept || swept.failure) {
      const failure = swept?.failure ?? 'no starting pair was found; give lower and upper, or use multigrid';
      const enclosure = withoutBounds('the last time was not reached');
      return {
        level: level - 1,
        fields: middleOf(before),
        enclosure,
        error: Number.NaN,
        iterations,
        residual,
        failure,
      };
    }
    const [lower, upper] = ENDS.map((end) => settleOutside(system.shape, swept.pair[end].slice(0, before[end].length)));
    pair = { lower, upper };
    // The histories are taken from the host again, since a device has rounded them.
    const fault = reason ? undefined : verifyPair(system, joined(pair, before)).reason;
    if (fault) reason = `the bounds were lost at ${showTime(levels.timeOf(level))}: ${fault}`;
    if (level === steps) residual = largestResidual(levels.system(level, middleOf(before)), middleOf(pair));
    await album.offer(level, async () => middleOf(pair));
  }
  const width = widthOf(pair);
  if (session.verifies) session.recordCheck(pair.lower[0].length, reason ? Number.NaN : width / 2, Number.MAX_VALUE);
  const enclosure = !enclose ? NOT_ASKED : reason ? withoutBounds(reason) : { verified: true, width };
  const result = { level: steps, fields: middleOf(pair), enclosure, error: width / 2, iterations, residual };
  return enclosure.verified ? { ...result, pair } : result;
}

/** The gap that is inherited does not close, so each sequence stops on its own residual. */
async function sweep(
  session: Session,
  { job, step }: Levels,
  system: DiscreteSystem,
  start: Pair,
  splitting: Splitting,
  tolerance: number,
): Promise<Iterated> {
  const plan = planMonotone(system, start, splitting);
  const roundoff = UNIT_ROUNDOFF[session.precision];
  const terms = system.stencils.map(({ weights, absorption }, own) => {
    const parts = [...weights.map(({ values }) => values), absorption.values, plan.shifts[own]];
    const size = Math.max(...ENDS.map((end) => largestEntry(start[end][own])));
    return size * parts.reduce((total, values) => total + largestEntry(values), 0);
  });
  const floor = ABOVE_THE_MARGIN * MARGIN_ROUNDINGS * roundoff * Math.max(...terms);
  const residual = job.residual ?? Math.max(tolerance / step, floor);
  const sweeper = new Sweeper(machineFor(session), plan, roundoff);
  const swept = await iterate(session, sweeper, plan, { ...job, residual, sequence: 'both' });
  // Moving the ends apart gains inertia times as much in both inequalities, which leaves room for the check's rounding.
  return { ...swept, pair: widened(swept.pair, floor * step) };
}

/** The ends that the job gives, with automatic ones for the rest: round the last level, or else round a Newton solve. */
async function startingPair(
  session: Session,
  levels: Levels,
  level: number,
  carried: DiscreteSystem,
  before: Pair,
): Promise<Pair | undefined> {
  const [time, history] = [levels.timeOf(level), middleOf(before)];
  const system = levels.system(level, history);
  const [lows, highs] = ENDS.map((end) =>
    givenTables(levels.varying.problemAt(time), system, end).map((table) => table && expand(system.grid, table)),
  );
  const filled = ({ lower, upper }: Pair): Pair => ({
    lower: lower.map((field, own) => lows[own] ?? field),
    upper: upper.map((field, own) => highs[own] ?? field),
  });
  if ([...lows, ...highs].every(Boolean)) {
    const fault = faultOfStart(carried, joined(filled(before), before));
    if (fault) throw new InputError(`lower and upper are not a starting pair at ${showTime(time)}: ${fault}.`);
    return filled(before);
  }
  for (const centre of [async (): Promise<Fields> => history, () => byNewton(session, levels, system, history)]) {
    const fields = await centre();
    for (const share of DECAY_SHARES) {
      const automatic = await automaticPair(session, system, fields, share / levels.step);
      const start = filled(widened(automatic, widthOf(before) / share));
      if (!faultOfStart(carried, joined(start, before))) return start;
    }
  }
  return undefined;
}

async function byNewton(session: Session, levels: Levels, system: DiscreteSystem, guess: Fields): Promise<Fields> {
  const solver = new LevelSolver(session, hostMachine(session), system, 1 / levels.step, F64_ROUNDOFF);
  solver.load(guess);
  const { failure } = await solver.solve({ tolerance: levels.job.tolerance });
  return failure ? guess : solver.download();
}

function widened({ lower, upper }: Pair, by: number): Pair {
  const moved = (end: Fields, sign: number): Fields => end.map((field) => field.map((value) => value + sign * by));
  return { lower: moved(lower, -1), upper: moved(upper, 1) };
}

function joined(now: Pair, before: Pair): Pair {
  return { lower: [...now.lower, ...before.lower], upper: [...now.upper, ...before.upper] };
}

function middleOf({ lower, upper }: Pair): Fields {
  return upper.map((field, own) => field.map((value, node) => (value + lower[own][node]) / 2));
}
