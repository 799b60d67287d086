// The first point of a curve.
import { InputError } from '../../errors.ts';
import { largestEntry } from '../../numerics/dense.ts';
import type { Session } from '../../scheduler/session.ts';
import { hostMachine } from '../backends.ts';
import { defaultGuess, givenTables } from '../elliptic/start.ts';
import { expand } from '../grid.ts';
import { F64_ROUNDOFF, GridSolver } from '../multigrid/solver.ts';
import { coarserProblem, resample } from '../resample.ts';
import type { Fields } from '../system.ts';
import { markMemory } from '../varying.ts';
import type { Corrector } from './corrector.ts';
import { Family } from './family.ts';
import { descend, stepInPlace } from './flows.ts';
import type { CheckedJob } from './schema.ts';

/** A flow needs N² or N⁴ steps, so it runs on this many cells, until `share` of its residual is left. */
const FLOWS = {
  monotone: { advance: stepInPlace, cells: 24, share: 1e-6, steps: 10_000 },
  descent: { advance: descend, cells: 10, share: 1e-4, steps: 40_000 },
} as const;

/** Nothing if no solution is found. */
export async function firstState(
  session: Session,
  corrector: Corrector,
  method: CheckedJob['method'],
): Promise<Float64Array | undefined> {
  const { family } = corrector;
  const guess = guessOf(family);
  const attempts = {
    newton: [
      () => byMultigrid(session, corrector, guess, false),
      async () => guess,
      () => byMultigrid(session, corrector, guess, true),
    ],
    monotone: [
      async () => byMultigrid(session, corrector, await byFlow(corrector, guess, 'monotone'), true),
      () => byMultigrid(session, corrector, guess, true),
    ],
    descent: [async () => byMultigrid(session, corrector, await byFlow(corrector, guess, 'descent'), false)],
  };
  for (const attempt of attempts[method]) {
    const fields = await attempt();
    const near = fields && family.stateOf(fields, family.vary.from);
    if (!near) continue;
    // Zero is often a solution, and what an iteration leaves of it would set false units.
    const zero = new Float64Array(family.size).fill(family.vary.from, -1);
    const isZero = Math.max(...family.sizesOf(near)) <= corrector.tolerance * Math.max(...guess.map(largestEntry));
    if (isZero && largestEntry(family.residual(zero)) === 0) return zero;
    corrector.units = corrector.units.map((unit, own) => family.sizesOf(near)[own] || unit);
    const found = await corrector.correct(near, corrector.parameterAxis);
    if (found) return found.state;
  }
  return undefined;
}

function guessOf({ problem, first }: Family): Fields {
  const [guess, upper, lower] = (['guess', 'upper', 'lower'] as const).map((end) => givenTables(problem, first, end));
  return defaultGuess(first).map((usual, own) => expand(first.grid, guess[own] ?? upper[own] ?? lower[own] ?? usual));
}

/** Damped Newton steps, or if `isTransient` implicit steps in time. */
async function byMultigrid(
  session: Session,
  { family, tolerance }: Corrector,
  guess: Fields,
  isTransient: boolean,
): Promise<Fields | undefined> {
  const release = markMemory(session);
  const solver = new GridSolver(session, hostMachine(session), family.first, { roundoff: F64_ROUNDOFF });
  solver.load(guess);
  // A source such as log(u) has no value at a boundary value of zero.
  if (!Number.isFinite(await solver.residual())) solver.load(defaultGuess(family.first, 1));
  const { failure } = await session.within('points', 0, 0, 1, () => solver.solve({ tolerance, isTransient }));
  const fields = failure ? undefined : await solver.download();
  release();
  return fields;
}

async function byFlow({ family, pause }: Corrector, guess: Fields, name: keyof typeof FLOWS): Promise<Fields> {
  const { advance, cells, share, steps } = FLOWS[name];
  const { grid } = family.problem;
  const coarse = coarserFamily(family, Math.min(1, (cells + 0.5) / Math.max(...grid.axes.map((axis) => axis.cells))));
  if (!coarse) return guess;
  const state = coarse.stateOf(
    guess.map((field) => resample(field, grid, coarse.problem.grid, 2)),
    family.vary.from,
  );
  const first = advance(coarse, state);
  for (let step = 1; step < steps && advance(coarse, state) > share * first; step++) await pause();
  return coarse.fieldsOf(state).map((field) => resample(field, coarse.problem.grid, grid));
}

/** Nothing if its nodes are too few, miss a small shape, or land on a pole of the data. */
export function coarserFamily({ problem, vary }: Family, share: number): Family | undefined {
  const coarser = coarserProblem(problem, share);
  try {
    return coarser && new Family(coarser, vary);
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}
