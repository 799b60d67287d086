// Finds S at each energy on finer and finer meshes, until two in a row agree within the tolerance.
import { InputError } from '../../errors.ts';
import type { ComplexMatrix } from '../../numerics/dense.ts';
import type { Session } from '../../scheduler/session.ts';
import { tailRadii } from './ends.ts';
import { differenceOfS, scatteringMatrix } from './matching.ts';
import { type Course, planCourse } from './mesh.ts';
import type { Solutions, Sweep } from './splitting.ts';
import type { CoupledSystem } from './system.ts';

/** Each mesh has this many times the steps of the last, so the error of the finer is a fifth of their difference or less. */
const REFINEMENT = 1.5;
/** Without rMax, each mesh also reaches further: the tail that it drops counts for this share of the last one's. */
const TAIL_SHARE = 0.2;
const MOST_STEPS = 4_000_000;
/** After this many meshes that fail to halve a difference, it is put down to rounding. */
export const MOST_STALLS = 4;

export interface Propagator {
  countSteps(course: Course, fineness: number): number;
  run(sweep: Sweep, course: Course, fineness: number): Promise<Solutions>;
}

export interface Demands {
  readonly rMin: number;
  readonly rMax?: number;
  readonly tolerance: number;
  /** The least and the greatest. */
  readonly energies: readonly number[];
  /** The least |k| of any channel at any energy. */
  readonly leastWaveNumber: number;
}

/** A problem's meshes, from level 0 up. Each is a Hermitian problem of its own, the same at every energy. */
export class Meshes {
  private readonly courses = new Map<number, Course>();
  private readonly endFor: (allowed: number) => number;

  constructor(
    readonly system: CoupledSystem,
    private readonly propagator: Propagator,
    readonly demands: Demands,
  ) {
    const { rMin, rMax, leastWaveNumber } = demands;
    this.endFor = rMax === undefined ? tailRadii(system, rMin, leastWaveNumber) : () => rMax;
    if (!this.has(1)) {
      const advice = rMax === undefined ? 'The potential dies away slowly: give rMax' : 'Lower rMax';
      throw new InputError(
        `rMax: reaching r = ${this.course(1).end.toPrecision(3)} takes ${this.steps(1).toExponential(1)} steps, and the limit is ${MOST_STEPS}. ${advice}, or loosen the tolerance.`,
      );
    }
  }

  course(level: number): Course {
    const { rMin, energies, tolerance } = this.demands;
    const end = this.endFor(tolerance * TAIL_SHARE ** (level + 1));
    const course = this.courses.get(end) ?? planCourse(this.system, [rMin, end], energies, tolerance);
    this.courses.set(end, course);
    return course;
  }

  steps(level: number): number {
    return this.propagator.countSteps(this.course(level), REFINEMENT ** level);
  }

  has(level: number): boolean {
    return this.steps(level) <= MOST_STEPS;
  }

  /** Each energy's rows of Y and Y' at the end of the course, and the logarithm of their scale. */
  async solve(session: Session, level: number, energies: Float64Array, verifies: boolean): Promise<Solution[]> {
    const { system } = this;
    const course = this.course(level);
    const sweep = { session, system, energies, bounds: course.energies, verifies };
    const { matrices, logScales } = await this.propagator.run(sweep, course, REFINEMENT ** level);
    for (const term of system.terms) {
      for (const warning of level > 1 ? [] : term.warningsFor(course.start.radius, course.end)) session.warn(warning);
    }
    const length = 2 * system.size ** 2;
    return Array.from(energies, (energy, at) => ({
      energy,
      radius: course.end,
      matrix: matrices.subarray(at * length, (at + 1) * length),
      logScale: logScales?.[at] ?? 0,
    }));
  }
}

export interface Solution {
  readonly energy: number;
  readonly radius: number;
  readonly matrix: Float64Array;
  readonly logScale: number;
}

export interface Refined {
  readonly solution: Solution;
  readonly S: ComplexMatrix;
  /** The largest difference of an element of S from that on the mesh before. */
  readonly error: number;
}

/** With `isFixed`, only the first mesh is used, and the error is not known. */
export async function refine(
  session: Session,
  meshes: Meshes,
  energies: Float64Array,
  isFixed: boolean,
): Promise<Refined[]> {
  const { system, demands } = meshes;
  const results: Refined[] = [];
  let pending = Array.from(energies, (_, at) => ({ at, least: Number.POSITIVE_INFINITY, stalls: 0 }));
  for (let level = 0; pending.length > 0 && meshes.has(level); level++) {
    const wanted = Float64Array.from(pending, ({ at }) => energies[at]);
    // The first mesh serves only to be compared with the second, which is verified.
    const solutions = await meshes.solve(session, level, wanted, isFixed || level > 0);
    for (const [place, item] of pending.entries()) {
      const solution = solutions[place];
      const S = scatteringMatrix(system, solution.energy, solution.radius, solution.matrix);
      const error = level > 0 ? differenceOfS(S, results[item.at].S) : Number.NaN;
      results[item.at] = { solution, S, error };
      if (error < item.least / 2) Object.assign(item, { least: error, stalls: 0 });
      else item.stalls++;
      await session.progress('matching', place + 1, pending.length);
    }
    if (isFixed) break;
    pending = pending.filter(({ at, stalls }) => !(results[at].error <= demands.tolerance) && stalls < MOST_STALLS);
  }
  return results;
}
