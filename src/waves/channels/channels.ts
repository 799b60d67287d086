import { InputError, SolveError } from '../../errors.ts';
import { check } from '../../job/check.ts';
import { withFiles } from '../../job/files.ts';
import { listOf, partRange } from '../../job/values.ts';
import type { Report, RunOptions } from '../../scheduler/options.ts';
import { Scheduler } from '../../scheduler/scheduler.ts';
import type { Session } from '../../scheduler/session.ts';
import { kineticOf } from '../units.ts';
import { type ChannelResonance, findResonances } from './feshbach.ts';
import { eigenphasesOf, openChannels, reactanceMatrix } from './matching.ts';
import { countSteps, meshOf } from './mesh.ts';
import { toModel } from './model.ts';
import { multistepPropagator } from './multistep.ts';
import { Meshes, type Propagator, type Refined, refine } from './refine.ts';
import { type ChannelsJob, type CheckedJob, channelsSchema } from './schema.ts';
import { propagate } from './splitting.ts';
import { KICKS } from './splitting-kernel.ts';
import { CoupledSystem } from './system.ts';

/** Rounding grows with the number of kicks, and with the phase that the waves gather. */
const ROUNDING_A_STEP = 30;

/**
 * The scattering at one energy. Matrices are lists of rows, over the open channels.
 *
 * @example
 * const [{ open, probabilities }]: ChannelPoint[] = (await channels(job)).points;
 */
export interface ChannelPoint {
  readonly energy: number;
  /** The indices of the open channels, which label the rows and columns. */
  readonly open: number[];
  readonly K: number[][];
  readonly S: { readonly re: number[][]; readonly im: number[][] };
  /** |S|², element by element. */
  readonly probabilities: number[][];
  /** The arctangents of the eigenvalues of K, rising. */
  readonly eigenphases: number[];
  /** The most that an element of S changed at the last refinement. It is absent with a fixed `step`. */
  readonly error?: number;
}

/**
 * What `channels` gives.
 *
 * @example
 * const { points }: ChannelsResult = await channels(job);
 */
export interface ChannelsResult extends Report {
  /** A rotor's channels have a `j` as well. */
  readonly channels: { readonly l: number; readonly threshold: number; readonly j?: number }[];
  readonly points: ChannelPoint[];
  /** Those in `range`, rising. */
  readonly resonances?: ChannelResonance[];
  /** The job's own, or the least at which a point was matched. It is absent if nothing was propagated. */
  readonly rMax?: number;
}

const splitting: Propagator = {
  countSteps: ({ stretches }, fineness) => countSteps(stretches, fineness),
  run: (sweep, course, fineness) =>
    propagate(sweep, meshOf(course.stretches, fineness), { matrices: course.start.solution }),
};

/**
 * Scattering in coupled channels: K, S, probabilities and eigenphases at many energies, and Feshbach resonances.
 *
 * @example
 * const { points } = await channels({
 *   potential: [['-5*exp(-r)', 'exp(-r)'], ['exp(-r)', '-3*exp(-r)']],
 *   l: [0, 0],
 *   thresholds: [0, 1],
 *   energies: [0.5, 2],
 * });
 */
export async function channels(job: ChannelsJob, options?: RunOptions): Promise<ChannelsResult> {
  const scheduler = new Scheduler(options);
  const checked = check(channelsSchema, await withFiles(job));
  const { method, tolerance, step, range, maxWidth, part } = checked;
  checkCombination(checked);
  const model = toModel(checked);
  const system = new CoupledSystem(model, kineticOf(checked), checked.coulombTail);
  const all = checked.energies === undefined ? new Float64Array(0) : listOf(checked.energies);
  const energies = all.subarray(...partRange(all.length, part));
  const lowest = Math.min(...system.thresholds);
  const isLive = (energy: number): boolean => openChannels(system, energy).length > 0;
  const [live, searched] = [energies.filter(isLive), range && (part?.[0] ?? 1) === 1 ? range : undefined];
  const forPoints = all.some(isLive) ? meshesFor(checked, system, all.filter(isLive), false) : undefined;
  const forSearch =
    searched && isLive(searched[1])
      ? meshesFor(checked, system, Float64Array.of(Math.max(lowest, searched[0]), searched[1]), true)
      : undefined;
  const steps = (forPoints ?? forSearch)?.steps(1) ?? 0;
  const operations = 4 * steps * KICKS.length * system.pattern.columns.length * system.size * all.length;
  const list = model.l.map((l, at) => ({ ...model.states?.[at], l, threshold: model.thresholds[at] }));
  // A search fits curves through its results, which f32 is too rough for at any tolerance.
  const roundingGrowth = Math.max(ROUNDING_A_STEP * steps, range ? tolerance * 2 ** 32 : 0);
  return scheduler.run({ method, tolerance, operations, roundingGrowth }, async (session) => {
    if (step) session.warn(`step is fixed, so the error was not checked against the tolerance ${tolerance}.`);
    if (live.length < energies.length)
      session.warn(`No channel is open at or below ${lowest}, so the matrices there are empty.`);
    const refined = forPoints ? await refine(session, forPoints, live, step !== undefined) : [];
    const points = await toPoints(session, system, energies, refined);
    const search = forSearch && (await findResonances(session, forSearch, maxWidth));
    const rMax = checked.rMax ?? (forPoints ?? forSearch)?.course(step ? 0 : 1).end;
    const result = { channels: list, points, ...(searched && { resonances: search?.resonances ?? [] }), rMax };
    const trouble = search?.trouble ?? troubleWith(points, checked);
    if (trouble) throw new SolveError(trouble, result);
    return result;
  });
}

function checkCombination({ energies, method, step, range, maxWidth, rMin, rMax, coulombTail }: CheckedJob): void {
  if (range && coulombTail)
    throw new InputError(
      'range: the search for resonances takes no coulombTail. Scan energies, or for one channel use resonances.',
    );
  if (energies === undefined && !range)
    throw new InputError('energies is missing: give a list, { from, to, count }, or a range to search for resonances.');
  if (rMax !== undefined && rMax <= rMin)
    throw new InputError(`rMax: found ${rMax}, but expected more than rMin, ${rMin}.`);
  if (maxWidth !== undefined && !range)
    throw new InputError('maxWidth: it belongs to a search for resonances. Give range as well.');
  if (step !== undefined && method === 'splitting') {
    throw new InputError(
      'step: the method splitting chooses its own steps. Give tolerance, or name a fixed-step method.',
    );
  }
  if (step !== undefined && range)
    throw new InputError('step: a search for resonances chooses its own. Give tolerance.');
}

/** With `isRange`, every energy between the two is to be served. */
function meshesFor(job: CheckedJob, system: CoupledSystem, energies: Float64Array, isRange: boolean): Meshes {
  const { rMin, rMax, tolerance, method, step } = job;
  const bounds = [energies.reduce((a, b) => Math.min(a, b)), energies.reduce((a, b) => Math.max(a, b))];
  let nearest = Number.POSITIVE_INFINITY;
  for (const threshold of new Set(system.thresholds)) {
    for (const energy of energies) nearest = Math.min(nearest, Math.abs(energy - threshold));
    if (isRange && bounds[0] < threshold && threshold < bounds[1]) nearest = 0;
  }
  const propagator = method === 'splitting' ? splitting : multistepPropagator(method, step);
  return new Meshes(system, propagator, {
    rMin,
    rMax,
    tolerance,
    energies: bounds,
    leastWaveNumber: Math.sqrt(nearest / system.kinetic),
  });
}

async function toPoints(
  session: Session,
  system: CoupledSystem,
  energies: Float64Array,
  refined: readonly Refined[],
): Promise<ChannelPoint[]> {
  const points: ChannelPoint[] = [];
  let next = 0;
  for (const energy of energies) {
    const open = openChannels(system, energy);
    if (open.length > 0) points.push(toPoint(system, open, refined[next++]));
    else points.push({ energy, open, K: [], S: { re: [], im: [] }, probabilities: [], eigenphases: [], error: 0 });
    await session.progress('eigenphases', points.length, energies.length);
  }
  return points;
}

function toPoint(system: CoupledSystem, open: number[], { solution, S, error }: Refined): ChannelPoint {
  const { energy, radius, matrix } = solution;
  const K = reactanceMatrix(system, energy, radius, matrix);
  const rows = (values: Float64Array): number[][] =>
    open.map((_, row) => open.map((_, at) => values[row * open.length + at]));
  return {
    energy,
    open,
    K: rows(K),
    S: { re: rows(S.re), im: rows(S.im) },
    probabilities: rows(S.re.map((re, at) => re * re + S.im[at] ** 2)),
    eigenphases: Array.from(eigenphasesOf(K, S)),
    ...(!Number.isNaN(error) && { error }),
  };
}

function troubleWith(points: readonly ChannelPoint[], { tolerance, step }: CheckedJob): string | undefined {
  const missed = points.filter(
    ({ error, eigenphases }) => eigenphases.some(Number.isNaN) || !(step || (error ?? 1) <= tolerance),
  );
  if (missed.length === 0) return undefined;
  const { energy, error } = missed[0];
  const where = `at ${missed.length} of ${points.length} energies, the first being ${energy}`;
  if (error === undefined)
    return `S is not finite ${where}. ${step ? 'Shorten the step.' : 'Check the sizes of the numbers in the job.'}`;
  return `S did not reach the tolerance ${tolerance} ${where}, where it is known to ${error.toExponential(1)}. Rounding sets such a limit, above all on a narrow resonance. Loosen the tolerance.`;
}
