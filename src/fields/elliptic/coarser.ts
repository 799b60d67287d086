// What the same problem on a coarser grid tells: the mesh error, and whether a singular problem is compatible.
import { InputError } from '../../errors.ts';
import type { Session } from '../../scheduler/session.ts';
import { hostMachine } from '../backends.ts';
import { ANCHORAGE } from '../multigrid/jacobian.ts';
import type { Solved } from '../multigrid/newton.ts';
import { F64_ROUNDOFF, GridSolver } from '../multigrid/solver.ts';
import type { FieldProblem } from '../problem.ts';
import { coarserProblem, resample } from '../resample.ts';
import { type DiscreteSystem, discretise, type Fields } from '../system.ts';
import { markMemory, orderInSpace } from '../varying.ts';

/** Two shares of the cells whose nodes seldom coincide. */
const SHARES = [0.5, 0.38] as const;
/** The estimate needs the coarse solution to this share of its distance from the fine one. */
const ESTIMATE_ACCURACY = 0.01;
/** A coarse solve starts close, so one that takes more cycles than this has lost the solution. */
const MOST_CYCLES = 300;

/** Lends a solver for the coarser problem. It gives nothing if there is no such problem. */
export async function withCoarser<T>(
  session: Session,
  problem: FieldProblem,
  share: number,
  use: (solver: GridSolver, coarser: FieldProblem) => Promise<T>,
): Promise<T | undefined> {
  const coarser = coarserProblem(problem, share);
  if (!coarser) return undefined;
  const free = markMemory(session);
  try {
    const solver = new GridSolver(session, hostMachine(session), discretise(coarser), { roundoff: F64_ROUNDOFF });
    return await use(solver, coarser);
  } catch (error) {
    // Its nodes may miss a small shape, or land on a pole of the data.
    if (error instanceof InputError) return undefined;
    throw error;
  } finally {
    free();
  }
}

/** Richardson's estimate of the largest distance from the discrete solution to that of the differential equations. */
export function meshErrorOf(
  session: Session,
  problem: FieldProblem,
  { shape }: DiscreteSystem,
  fields: Fields,
  tolerance: number,
): Promise<number | undefined> {
  const order = orderInSpace(problem);
  return withCoarser(session, problem, SHARES[0], async (solver, { grid }) => {
    const fine = fields.map((field) => resample(field, problem.grid, grid));
    solver.load(fine);
    const stopping = { tolerance, reduction: ESTIMATE_ACCURACY, maxIterations: MOST_CYCLES };
    if ((await solver.solve(stopping)).failure) return undefined;
    const inside = shape && resample(shape.mask, problem.grid, grid);
    const differences = (await solver.download()).map((coarse, own) => largestDifference(coarse, fine[own], inside));
    const ratio = Math.min(...grid.axes.map(({ step }, axis) => step / problem.grid.axes[axis].step));
    return Math.max(...differences) / (ratio ** order - 1);
  });
}

/** Where `inside` is given, over the nodes whose interpolation drew on inner nodes alone. */
export function largestDifference(a: Float64Array, b: Float64Array, inside?: Float64Array): number {
  let largest = 0;
  for (let node = 0; node < a.length; node++) {
    if (!inside || Math.abs(inside[node] - 1) < 1e-9) largest = Math.max(largest, Math.abs(a[node] - b[node]));
  }
  return largest;
}

/** What has to be taken from the source of a floating unknown for it to have a steady state. */
function imbalanceOf(solver: GridSolver, own: number): number {
  return ANCHORAGE * solver.survey.stencils[own].rate * solver.means[own];
}

/**
 * Gives each floating unknown zero mean, in place. An imbalance that shrinks with the step is the grid's doing, and is
 * removed. One that does not is refused.
 */
export async function settleFloating(
  session: Session,
  problem: FieldProblem,
  solver: GridSolver,
  { sizes }: Solved,
  fields: Fields,
  tolerance: number,
): Promise<void> {
  for (const own of solver.survey.floating) {
    const { name } = problem.equations[own];
    const [mean, imbalance] = [solver.means[own], imbalanceOf(solver, own)];
    const isExact = Math.abs(mean) <= Math.min(sizes[own] / 10, Math.max(10 * tolerance, 1e-11 * sizes[own]));
    let doubt = 0;
    for (const share of isExact ? [] : SHARES) {
      const coarse = await withCoarser(session, problem, share, async (coarser) => {
        await coarser.solve({ tolerance, maxIterations: MOST_CYCLES });
        return imbalanceOf(coarser, own);
      });
      doubt = Math.max(doubt, 2 * Math.abs((coarse ?? imbalance) - imbalance));
    }
    const amount = Number(imbalance.toPrecision(3));
    if (!isExact && !(Math.abs(imbalance) <= doubt)) {
      throw new InputError(
        `unknowns.${name}: the source and the boundary fluxes are incompatible, so there is no steady state. With no side ` +
          `that fixes ${name} they must add up to zero, but their mean is ${amount}.`,
      );
    }
    const removed = isExact ? '' : ` On this grid the source was out of balance by ${amount}, which was taken from it.`;
    session.warn(`${name} is fixed only up to a constant: this is the solution with zero mean.${removed}`);
    for (let node = 0; node < fields[own].length; node++) fields[own][node] -= mean;
  }
}
