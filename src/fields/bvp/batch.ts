// One problem for each set of parameter values. They share a mesh and a kernel; any that the kernel cannot settle, or
// that the mesh does not serve, is then solved on its own.

import { BackendError, InputError } from '../../errors.ts';
import type { ParameterValues } from '../../job/parameters.ts';
import { largestEntry } from '../../numerics/dense.ts';
import { seededRandom } from '../../numerics/random.ts';
import { isGpu } from '../../scheduler/placement.ts';
import type { Session } from '../../scheduler/session.ts';
import { byUnknown } from '../probes.ts';
import { adapt, differences, fineShare, halved } from './adapt.ts';
import { NOT_ASKED } from './enclose.ts';
import { Lanes, type Launched, obstacleOf, type Scan } from './lanes.ts';
import { toLineProblem } from './line-problem.ts';
import { constrain, discretise, type LineSystem, SCHEMES, type Solution, transfer } from './line-system.ts';
import { allowedError, sizesOf } from './newton.ts';
import { type LineProbe, read, readingsOf } from './readings.ts';
import type { CheckedJob } from './schema.ts';
import { isWithinPair, startOf } from './search.ts';
import {
  type Answer,
  answerOf,
  effortFor,
  isUndetermined,
  restrict,
  solveAlone,
  solveProblem,
  systemOn,
} from './solve.ts';
import type { Statement } from './statement.ts';

/**
 * One problem of a batch. `residual` is given only if it was solved or enclosed on its own.
 *
 * @example
 * const peaks = cases.map((one: BvpCase) => [one.parameters.lambda, one.probes[0].values.u]);
 */
export interface BvpCase extends Omit<Answer, 'residual'> {
  readonly parameters: ParameterValues;
  readonly residual?: number;
  /** Why it has no solution, if it has none. Its values are then NaN. */
  readonly failure?: string;
}

/** Numbers in all the fields of a batch: 1 GiB. */
const MOST_VALUES = 2 ** 27;
/** A step of the kernel has three loops over the points, and a GPU cannot pause within 40,000 turns. */
const MOST_GPU_POINTS = 13_000;
/** Under this many problems, compiling the kernel takes longer than solving them one by one. */
const FEWEST_FOR_A_KERNEL = 8;
const DRAWN_PILOTS = 6;
/** The pilots are held to this share of the tolerance, so that their mesh serves the problems between them. */
const PILOT_SHARE = 0.5;

export function checkBatchSize(problems: number, nodes: number, unknowns: number): void {
  if (problems * nodes * unknowns <= MOST_VALUES) return;
  const size = `${problems} problems of ${nodes} nodes or more have ${problems * nodes * unknowns} values`;
  throw new InputError(`parameters: ${size}; the limit is ${MOST_VALUES}. Scan fewer at a time.`);
}

interface Batch {
  readonly session: Session;
  readonly job: CheckedJob;
  readonly statement: Statement;
  /** The problems to solve. */
  readonly scan: Scan;
  /** The batch that they are part of. It decides the mesh, so that parts join to the same bits as the whole. */
  readonly whole: Scan;
}

export async function solveBatch(batch: Batch): Promise<BvpCase[]> {
  const { session, job, statement, scan } = batch;
  const isWorthIt = isGpu(session.backend) || batch.whole.sets.length >= FEWEST_FOR_A_KERNEL;
  const shared = isWorthIt ? await solveShared(batch) : [];
  if (typeof shared === 'string') {
    if (isGpu(session.backend)) throw new BackendError(`the problems cannot share a kernel, because ${shared}`);
    session.warn(`The problems were solved one by one, because ${shared}.`);
  }
  const cases: BvpCase[] = [];
  let alone = 0;
  for (const [item, parameters] of scan.sets.entries()) {
    const known = typeof shared === 'string' ? undefined : shared.at(item);
    if (known) cases.push(known);
    else {
      const { answer, failure } = await solveAlone(session, toLineProblem(statement, parameters), statement.nodes, job);
      cases.push(failure ? { parameters, ...blanked(answer), failure } : { parameters, ...answer });
      alone += Number(!failure);
      await session.progress('problems', item + 1, scan.sets.length);
    }
  }
  if (alone > 0 && isGpu(session.backend)) {
    session.warn(`${alone} of ${scan.sets.length} problems needed damping or a mesh of their own, and ran on the CPU.`);
  }
  return cases;
}

function blanked({ fields, probes, ...rest }: Answer): Answer {
  const names = Object.keys(fields);
  const blanks = byUnknown(
    names,
    names.map(() => Number.NaN),
  );
  return {
    ...rest,
    fields: byUnknown(
      names,
      names.map(() => rest.x.map(() => Number.NaN)),
    ),
    probes: probes.map(({ at }) => ({ at, values: blanks, slopes: blanks })),
  };
}

/** The cases that the kernel settles, or why it cannot be used. */
async function solveShared(batch: Batch): Promise<(BvpCase | undefined)[] | string> {
  const { session, job, statement, scan } = batch;
  if (job.method !== 'newton') return `the method ${job.method} has no kernel`;
  if (job.residual !== undefined || job.maxIterations !== undefined) return 'the kernel stops on the tolerance alone';
  const obstacle = obstacleOf(statement, scan);
  if (obstacle) return obstacle;
  const lanes = new Lanes(statement, scan);
  if (lanes.problem.reaction.jumping >= 0) return 'a source may jump as an unknown changes';
  const nodes = statement.nodes ?? (await pilotMesh(batch, lanes));
  if (typeof nodes === 'string') return nodes;
  const first = statement.nodes
    ? systemOn(lanes.problem, nodes, job)
    : discretise(lanes.problem, nodes, SCHEMES.midpoint);
  const system = statement.nodes ? first : halved(first);
  if (isGpu(session.backend) && system.points.length > MOST_GPU_POINTS)
    return `the mesh has over ${MOST_GPU_POINTS} points`;
  checkBatchSize(scan.sets.length, system.points.length, system.rows.length);

  const items = lanes.sharesStart ? [0] : [...scan.sets.keys()];
  const starts = items.map((item) => startOf({ problem: lanes.problemOf(item), points: first.points }));
  const coarse = await lanes.launch(session, first, starts);
  const isFrail = (item: number): boolean => {
    const own = discretise(toLineProblem(statement, scan.sets[item]), first.nodes, first.scheme);
    return coarse[item] !== undefined && isUndetermined({ system: own, fields: coarse[item].fields }, job.tolerance);
  };
  if (pilotsOf(scan).some(isFrail)) return 'some are singular to working precision';
  if (statement.nodes) return casesOf(batch, lanes, system, coarse, []);
  const fallback = startOf(system);
  const finer = coarse.map((item) => (item ? transfer({ system: first, fields: item.fields }, system) : fallback));
  const fine = await lanes.launch(session, system, finer);
  const share = fineShare(nodes, job.tolerance);
  const errors = fine.map((item, at) => {
    if (!item || !coarse[at]) return undefined;
    const gaps = differences({ system: first, fields: coarse[at].fields }, { system, fields: item.fields });
    const [own, sizes] = [gaps.map((gap) => share * largestEntry(gap)), sizesOf(item.fields)];
    return own.every((error, index) => error <= allowedError(job.tolerance, sizes[index]))
      ? Math.max(...own)
      : undefined;
  });
  const met = fine.map((item, at) =>
    item && errors[at] !== undefined ? { ...item, steps: item.steps + (coarse[at]?.steps ?? 0) } : undefined,
  );
  return casesOf(batch, lanes, system, met, errors);
}

/** The sets at which a scanned parameter is least or greatest while the others are too, and a seeded draw. */
function pilotsOf({ names, sets }: Scan): number[] {
  const corners = [0, sets.length - 1];
  for (const name of names) {
    for (const sign of [1, -1]) {
      const beats = (a: number, b: number): number => sign * (sets[a][name] - sets[b][name]);
      const items = [...sets.keys()];
      corners.push(items.reduce((best, item) => (beats(item, best) > 0 ? item : best)));
      corners.push(items.reduce((best, item) => (beats(item, best) >= 0 ? item : best)));
    }
  }
  const random = seededRandom(sets.length);
  return [...new Set([...corners, ...Array.from({ length: DRAWN_PILOTS }, () => Math.floor(random() * sets.length))])];
}

/** A mesh that, once halved, serves each of a few problems from across the batch. */
async function pilotMesh({ session, job, statement, whole }: Batch, lanes: Lanes): Promise<Float64Array | string> {
  const tolerance = PILOT_SHARE * job.tolerance;
  const pilots: Solution[] = [];
  for (const item of pilotsOf(whole)) {
    const problem = toLineProblem(statement, whole.sets[item]);
    if (problem.hasPeaks && lanes.mixesPosition) return 'a narrow peak in a source may move with a scanned parameter';
    const solved = await solveProblem(problem, undefined, { ...job, tolerance }, effortFor(session, job));
    if (!solved.failure) pilots.push(solved);
  }
  const coarsened = ({ system }: Solution): Float64Array => system.nodes.filter((_, node) => node % 2 === 0);
  const [largest, ...others] = pilots.sort((a, b) => b.system.nodes.length - a.system.nodes.length);
  let nodes = largest ? coarsened(largest) : toLineProblem(statement, whole.sets[0]).seed;
  for (const pilot of others) {
    const system = discretise(pilot.system.problem, nodes, SCHEMES.midpoint);
    const solved = await adapt({ system, fields: transfer(pilot, system) }, tolerance, effortFor(session, job));
    if (!solved.failure) nodes = coarsened(solved);
  }
  return nodes;
}

async function casesOf(
  { session, job, statement, scan }: Batch,
  lanes: Lanes,
  system: LineSystem,
  launched: Launched,
  errors: readonly (number | undefined)[],
): Promise<(BvpCase | undefined)[]> {
  const names = Object.keys(job.unknowns);
  const [x, probesOf] = [restrict(system, system.points, statement.nodes), probeReader(job, lanes, system, launched)];
  const hasPair = statement.equations.some(({ lower, upper }) => lower || upper);
  const cases: (BvpCase | undefined)[] = [];
  for (const [item, found] of launched.entries()) {
    const [parameters, meshError] = [scan.sets[item], errors.at(item)];
    if (
      !found ||
      (hasPair && !isWithinPair({ system: { ...system, problem: lanes.problemOf(item) }, fields: found.fields }))
    ) {
      cases.push(undefined);
    } else if (job.enclose) {
      const own = discretise(toLineProblem(statement, parameters), system.nodes, system.scheme);
      const solved = { system: own, fields: constrain(own, found.fields), meshError };
      cases.push({ parameters, ...answerOf(solved, statement.nodes, job, found.steps) });
      await session.progress('enclosures', item + 1, launched.length);
    } else {
      const fields = byUnknown(
        names,
        found.fields.map((field) => restrict(system, field, statement.nodes)),
      );
      const { enclosure } = NOT_ASKED;
      cases.push({ parameters, x, fields, probes: probesOf(item), enclosure, iterations: found.steps, meshError });
    }
  }
  return cases;
}

/** The readings are the same for all items, and need their sources at three points each. */
function probeReader(
  job: CheckedJob,
  lanes: Lanes,
  system: LineSystem,
  launched: Launched,
): (item: number) => LineProbe[] {
  const names = Object.keys(job.unknowns);
  const readings = names.map((_, own) =>
    readingsOf(
      system,
      own,
      job.probes.map(([x]) => x),
    ),
  );
  const needed = readings[0].flatMap(([{ start }]) => [start, start + 1, start + 2]);
  const points = [...new Set(needed)].filter((point) => point < system.points.length);
  const values = lanes.sourcesAt(system, launched, points);
  const sources = names.map(() => new Float64Array(system.points.length));
  return (item) => {
    for (const [at, point] of points.entries())
      for (const [own, source] of sources.entries()) source[point] = values[at][own][item];
    const fields = launched[item]?.fields ?? [];
    return job.probes.map((at, index) => {
      const each = (which: number): LineProbe['values'] =>
        byUnknown(
          names,
          fields.map((field, own) => read(readings[own][index][which], field, sources[own])),
        );
      return { at, values: each(0), slopes: each(1) };
    });
  };
}
