import { InputError, SolveError } from '../../errors.ts';
import { check } from '../../job/check.ts';
import { withFiles } from '../../job/files.ts';
import type { Report, RunOptions } from '../../scheduler/options.ts';
import { Scheduler } from '../../scheduler/scheduler.ts';
import type { Session } from '../../scheduler/session.ts';
import { FIELD_BACKENDS } from '../backends.ts';
import { inPlainJavaScript } from '../bvp/plain-run.ts';
import type { Enclosure } from '../enclosure/verify.ts';
import { forEachNode, placeOf, wholeBox } from '../grid.ts';
import { checkMemory } from '../memory.ts';
import { checkProbes, interpolate, type Probe, readProbes } from '../probes.ts';
import { type ErrorBound, errorBoundOf } from './error-bound.ts';
import { checkHomogeneous, type Habitat, habitatOf, type Population, quietly } from './habitat.ts';
import { solveOnGrid } from './on-grid.ts';
import { cellsNeeded, solveOnLine } from './on-line.ts';
import { type CheckedJob, type LogisticJob, logisticSchema } from './schema.ts';

/**
 * The positive steady state of a population, or its extinction.
 *
 * @example
 * const { extinct, principalEigenvalue, fields }: LogisticResult = await logistic({ growth: '1 - 3*x' });
 */
export interface LogisticResult extends Report {
  /** u at every node, x fastest. It is 0 if the population is extinct. */
  readonly fields: { readonly u: Float64Array };
  /** The cells of each axis. */
  readonly cells: number[];
  readonly probes: Probe[];
  /** That of the equation linearised at zero. A small population grows at minus this rate. */
  readonly principalEigenvalue: number;
  /** Whether zero is the only solution that is nowhere negative. */
  readonly extinct: boolean;
  /** It speaks of the discrete solution. */
  readonly enclosure: Enclosure;
  readonly errorBound: ErrorBound;
  /** An estimate, not a bound, of the distance at the nodes to the solution of the differential equation. */
  readonly meshError?: number;
  readonly iterations: number;
  readonly residual: number;
}

const DEFAULT_CELLS = 1024;
/** A line of this many cells takes about 2 GB. */
const MOST_LINE_CELLS = 2 ** 23;
/** Up to this many nodes, the mesh error comes from a finer grid. Beyond, a coarser one is cheaper and as good. */
const MOST_NODES_TO_REFINE = 10_000;
/** A mesh error above this share of the solution earns a warning. */
const COARSE_SHARE = 0.05;

const isLine = ({ problem }: Habitat): boolean =>
  problem.grid.axes.length === 1 && problem.equations[0].sides[0].kind !== 'periodic';

function chosenHabitat(job: CheckedJob): Habitat {
  if (job.cells !== undefined) return habitatOf(job, job.cells);
  if (job.domain.y || Object.keys(job.coefficients).length > 0) {
    throw new InputError('cells is missing: it may be left out only on a line without coefficients.');
  }
  const usual = habitatOf(job, DEFAULT_CELLS);
  const needed = isLine(usual) ? cellsNeeded(job, DEFAULT_CELLS) : undefined;
  return needed && needed > DEFAULT_CELLS ? habitatOf(job, 2 ** Math.ceil(Math.log2(2 * needed))) : usual;
}

/**
 * Solves -div(diffusion grad u - u grad drift) = growth·u - crowding·u² for its positive solution, or shows that there
 * is none.
 *
 * @example
 * const { probes, extinct } = await logistic({ growth: 'cos(x)', drift: 'cos(x)', cells: 100, probes: [[0.5]] });
 */
export async function logistic(given: LogisticJob, options?: RunOptions): Promise<LogisticResult> {
  const scheduler = new Scheduler(options);
  const job = check(logisticSchema, await withFiles(given));
  const habitat = chosenHabitat(job);
  const { grid } = habitat.problem;
  const cells = grid.axes.map((axis) => axis.cells);
  checkProbes(grid, job.probes);
  if (!isLine(habitat)) checkMemory(habitat.problem, true);
  else if (cells[0] > MOST_LINE_CELLS)
    throw new InputError(`cells: found ${cells[0]}, but the limit is ${MOST_LINE_CELLS}.`);
  checkHomogeneous(habitat);
  const needs = {
    method: isLine(habitat) ? job.method : 'multigrid',
    tolerance: job.tolerance,
    operations: 5000 * grid.nodeCount,
    roundingGrowth: 1000,
    backends: isLine(habitat) ? (['cpu', 'reference'] as const) : FIELD_BACKENDS,
  };
  const running = scheduler.run(needs, async (session) => {
    const found = await solve(session, habitat, job);
    const { u, pair, failure, ...rest } = found;
    const body = { fields: { u }, cells, probes: readProbes(grid, ['u'], job.probes, [u], pair), ...rest };
    if (failure)
      throw new SolveError(`No positive solution was found: ${failure}.`, { ...body, errorBound: { reason: failure } });
    if (!found.enclosure.verified) session.warn(`No bounds are claimed: ${found.enclosure.reason}.`);
    const errorBound = isLine(habitat)
      ? await errorBoundOf(session, habitat, job, found)
      : { reason: 'the bounds are for a line with two ends' };
    const meshError = await meshErrorOf(session, habitat, job, found);
    return { ...body, errorBound, ...(meshError !== undefined && { meshError }) };
  });
  return isLine(habitat) ? inPlainJavaScript(running) : running;
}

function solve(session: Session, habitat: Habitat, job: CheckedJob): Promise<Population> {
  return (isLine(habitat) ? solveOnLine : solveOnGrid)(session, habitat, job);
}

/** By Richardson's rule at order 2, from a second grid. It warns where that grid tells another story. */
async function meshErrorOf(
  session: Session,
  habitat: Habitat,
  job: CheckedJob,
  found: Population,
): Promise<number | undefined> {
  if (Object.keys(job.coefficients).length > 0) return undefined;
  const { grid } = habitat.problem;
  const refines = grid.nodeCount <= MOST_NODES_TO_REFINE;
  const plain = { ...job, lower: undefined, upper: undefined, residual: undefined, maxIterations: undefined };
  const second = habitatOf(
    plain,
    grid.axes.map(({ cells }) => (refines ? 2 * cells : Math.max(2, cells >> 1))),
  );
  const other = await quietly(session, () => solve(session, second, plain)).catch((error: unknown) => {
    // The job is sound on its own grid. This one may meet a point, or lack a pair, that that one does not.
    if (error instanceof InputError) return undefined;
    throw error;
  });
  if (!other || other.failure) return undefined;
  if (other.extinct !== found.extinct) {
    session.warn(
      `On a ${refines ? 'finer' : 'coarser'} grid the population ${other.extinct ? 'dies out' : 'survives'}. Use more cells.`,
    );
  }
  const [coarse, fine] = refines ? [grid, second.problem.grid] : [second.problem.grid, grid];
  const [sparse, dense] = refines ? [found.u, other.u] : [other.u, found.u];
  let [gap, size] = [0, 0];
  forEachNode(wholeBox(coarse), (i, j, k) => {
    const point = coarse.axes.map(({ from, step }, axis) => from + step * [i, j, k][axis]);
    gap = Math.max(gap, Math.abs(sparse[placeOf(coarse, i, j, k)] - interpolate(fine, dense, point)));
    size = Math.max(size, sparse[placeOf(coarse, i, j, k)]);
  });
  const error = (refines ? 4 / 3 : 1 / 3) * gap;
  if (error > COARSE_SHARE * size) session.warn(`The mesh is too coarse: its error is about ${error.toPrecision(2)}.`);
  return error;
}
