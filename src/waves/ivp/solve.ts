import { referenceRunner } from '../../backends/reference/kernel-runner.ts';
import { InputError } from '../../errors.ts';
import { Convergence, roundingNoise } from '../../integrators/convergence.ts';
import { unstableStep } from '../../integrators/stability.ts';
import { arraysWithRole, type Batch, prepareLaunch } from '../../kernel/launch.ts';
import type { Kernel } from '../../kernel/program.ts';
import { seededRandom } from '../../numerics/random.ts';
import type { Session } from '../../scheduler/session.ts';
import { difference, type Integrator, integrate, type Orbits, timesOf } from './integrate.ts';
import { halved, type Mesh, orderOf, stepsOf } from './mesh.ts';

export interface Solved extends Orbits {
  readonly first: Mesh;
  /** The mesh of each member's last run. */
  readonly meshes: readonly Mesh[];
  readonly errors?: Float64Array;
  /** The largest error on the first mesh. */
  readonly firstError?: number;
  /** Whether the limit on steps ended the halving while it might still have helped. */
  readonly isCutShort?: boolean;
}

/** A member that has overflowed in so many runs has a solution that does not exist. */
const MOST_OVERFLOWS = 10;
/** The halvings spent on finding the largest step that works. */
const MOST_RETRIES = 4;
const VERIFIED_MEMBERS = 16;
/** Stability is checked at no more points of the trajectories than this. */
const MOST_CHECKED_POINTS = 2 ** 20;

const everyMember = ({ problem }: Integrator): number[] => Array.from({ length: problem.part.size }, (_, at) => at);

export function isFiniteOrbit({ y, v }: Orbits, member: number): boolean {
  return y.every((column, at) => Number.isFinite(column[member] + v[at][member]));
}

/** Runs once. A step that turns out unstable on the way is refused, like one that is so at the start. */
export async function atStep(integrator: Integrator, mesh: Mesh, step: number): Promise<Solved> {
  const members = everyMember(integrator);
  const orbits = await integrate(integrator, mesh, members);
  const taken = mesh.reduce((most, { from, to, steps }) => Math.max(most, Math.abs(to - from) / steps), 0);
  // An unstable run says little about the true orbit, so the limit is read from the first finer one that is stable.
  for (let retry = 0, [finer, found] = [mesh, orbits]; mesh.length > 0; retry++) {
    const largest = members.every((at) => isFiniteOrbit(found, at))
      ? await stableAlong(integrator, finer, found, taken)
      : 0;
    if (largest >= taken) break;
    if (largest >= taken / 2 ** retry || (retry === MOST_RETRIES && largest > 0)) {
      throw new InputError(unstableStep(integrator.problem.method, step, largest, 'along the way'));
    }
    if (retry === MOST_RETRIES) break;
    finer = halved(finer);
    found = await integrate(integrator, finer, members);
  }
  return { ...orbits, first: mesh, meshes: members.map(() => mesh) };
}

function stableAlong(
  { problem, stiffness }: Integrator,
  mesh: Mesh,
  { paths }: Orbits,
  wanted: number,
): Promise<number> {
  const times = timesOf(problem, mesh[0].from, mesh);
  const count = Math.min(paths[0].length, MOST_CHECKED_POINTS);
  const spread = (valueAt: (point: number) => number): Float64Array =>
    new Float64Array(count).map((_, at) => valueAt(Math.floor(((at + 1) * paths[0].length) / count) - 1));
  const points = [
    spread((point) => times[point % times.length]),
    ...paths.map((path) => spread((point) => path[point])),
    ...problem.parameters.map((column) =>
      spread((point) => column[problem.part.first + Math.floor(point / times.length)]),
    ),
  ];
  return stiffness.stableStep(points, count, wanted);
}

/** Halves the steps until each member has converged, or can get no better. */
export async function toTolerance(
  session: Session,
  integrator: Integrator,
  first: Mesh,
  maxSteps: number,
): Promise<Solved> {
  const { problem, roundoff } = integrator;
  let open = everyMember(integrator);
  const best = await integrate(integrator, first, open);
  const firstValues = best.y.map((column) => column.slice());
  const meshes = open.map(() => first);
  const order = orderOf(problem);
  const convergence = new Convergence(open.length, order);
  for (
    let mesh = halved(first), level = 1;
    open.length > 0 && stepsOf(mesh) <= maxSteps;
    mesh = halved(mesh), level++
  ) {
    const found = await integrate(integrator, mesh, open);
    const noise = roundingNoise(session.precision, stepsOf(mesh));
    for (const [at, member] of open.entries()) {
      const isResolved = found.paces[at] ** order < roundoff;
      convergence.record(member, difference(best.y, member, found.y, at), noise, isResolved);
      meshes[member] = mesh;
    }
    for (const kind of ['y', 'v', 'paths'] as const) scatter(found[kind], open, best[kind]);
    open = open.filter(
      (member) =>
        convergence.isOpen(member, session.tolerance) && (level < MOST_OVERFLOWS || isFiniteOrbit(best, member)),
    );
  }
  const errors = best.paces.map((_, member) => convergence.best(member));
  const firstError = errors.reduce(
    (most, _, member) => Math.max(most, difference(firstValues, member, best.y, member)),
    0,
  );
  return { ...best, first, meshes, errors, firstError, isCutShort: open.length > 0 };
}

function scatter(found: Orbits['y'], members: readonly number[], into: Orbits['y']): void {
  for (const [unknown, values] of found.entries()) {
    const length = values.length / members.length;
    for (let at = 0; at < values.length; at++)
      into[unknown][members[Math.floor(at / length)] * length + (at % length)] = values[at];
  }
}

/** Repeats some members' last runs on the reference path: both ends, the fastest, and a seeded draw. */
export async function verify(session: Session, integrator: Integrator, solved: Solved): Promise<void> {
  const members = integrator.problem.part.size;
  const random = seededRandom(members);
  const drawn = Array.from({ length: VERIFIED_MEMBERS }, () => Math.floor(random() * members));
  const fastest = solved.paces.reduce((best, pace, at) => (pace > solved.paces[best] ? at : best), 0);
  const sample = [...new Set([0, members - 1, fastest, ...drawn])];
  const run = async (kernel: Kernel, batch: Batch): Promise<Record<string, Float64Array>> => {
    const launch = prepareLaunch(kernel, batch);
    await referenceRunner(launch).run(0, launch.size, () => session.progress('verification', 0, 1));
    return Object.fromEntries(
      arraysWithRole(kernel, 'output').map((at) => [kernel.arrays[at].name, launch.arrays[at]]),
    );
  };
  for (const mesh of new Set(sample.map((member) => solved.meshes[member]))) {
    const some = sample.filter((member) => solved.meshes[member] === mesh);
    const { y } = await integrate({ ...integrator, run, roundoff: Number.EPSILON / 2 }, mesh, some);
    session.recordCheck(some.length, Math.max(...some.map((member, at) => difference(solved.y, member, y, at))));
  }
}
