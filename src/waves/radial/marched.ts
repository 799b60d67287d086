// Phase shifts by an integrator from the catalogue. The sector method supplies its range, and checks its answers.
import type { Method } from '../../integrators/method.ts';
import type { Session } from '../../scheduler/session.ts';
import { march } from '../marching/march.ts';
import type { Stretch } from '../marching/marcher.ts';
import { type Zones, zoneProfile } from '../marching/zones.ts';
import { type Phases, phaseShift } from './match.ts';
import type { Course, PartialWave } from './partial-wave.ts';
import { type PhaseSolver, sectorSolver } from './phases.ts';

export interface Marching {
  readonly method: Method;
  readonly step?: number;
  readonly zones?: Zones;
}

/** At a fixed step, this many energies of each batch are checked. */
const CHECKED = 16;
/** The march holds the angle of (u, u'/k). Under a barrier the phase can be more sensitive than that. */
const TIGHTENINGS = [0.5, 1e-2, 1e-4];

/** With a `step` the errors are of a sample, and the others are left at 0. */
export function marchingSolver(session: Session, { method, step, zones }: Marching): PhaseSolver {
  const stretches = new WeakMap<Course, Stretch>();
  const stretchOf = (course: Course, { terrain }: PartialWave): Stretch => {
    const { mesh, cut, effective } = course;
    const fitted = zoneProfile(zones, terrain.problem.kinetic);
    const stretch = stretches.get(course) ?? {
      from: mesh.edges[0],
      to: cut.radius,
      breakpoints: mesh.breakpoints,
      effective,
      fitted,
    };
    stretches.set(course, stretch);
    return stretch;
  };
  const shiftsAt = async (
    waves: readonly PartialWave[],
    wanted: Float64Array,
    tolerance: number,
    angle: number,
  ): Promise<Float64Array> => {
    const courses = waves.map((wave) => wave.course(tolerance));
    // The march lays its mesh for the range of energies that it is given, so it is always given the whole range.
    const energies = new Float64Array(wanted.length + 2);
    energies.set(wanted);
    energies.set(waves[0].terrain.problem.span, wanted.length);
    const [values, slopes] = [0, 1].map(() => new Float64Array(courses.length * energies.length));
    for (const [at, { value, slope }] of courses.entries()) {
      values.fill(value, at * energies.length, (at + 1) * energies.length);
      slopes.fill(slope, at * energies.length, (at + 1) * energies.length);
    }
    const ends = await march(session, method, {
      stretches: courses.map((course, at) => stretchOf(course, waves[at])),
      energies,
      start: { values, slopes },
      step,
      tolerance: angle,
      readsErrors: true,
    });
    return new Float64Array(courses.length * wanted.length).map((_, item) => {
      const at = Math.floor(item / wanted.length);
      const place = item + 2 * at;
      const sign = Math.sign(ends.values[place] || ends.slopes[place]);
      const [value, slope] = [sign * ends.values[place], sign * ends.slopes[place]];
      return phaseShift(courses[at], wanted[item % wanted.length], value, slope, ends.nodes[place]);
    });
  };
  const exact = sectorSolver(session);

  const atStep: PhaseSolver = async (waves, energies, tolerance) => {
    const shifts = await shiftsAt(waves, energies, tolerance, tolerance);
    const count = Math.min(CHECKED, energies.length);
    const places = Array.from({ length: count }, (_, at) =>
      Math.round((at * (energies.length - 1)) / (count - 1 || 1)),
    );
    const sample = await exact(
      waves,
      Float64Array.from(places, (place) => energies[place]),
      tolerance,
    );
    const errors = new Float64Array(shifts.length);
    for (const [at, shift] of sample.shifts.entries()) {
      const item = Math.floor(at / count) * energies.length + places[at % count];
      errors[item] = Math.abs(shifts[item] - shift);
    }
    return { shifts, errors };
  };

  const toTolerance: PhaseSolver = async (waves, energies, tolerance) => {
    const check = await exact(waves, energies, tolerance / 4);
    const best: Phases = { shifts: check.shifts.map(() => Number.NaN), errors: check.errors.map(() => Infinity) };
    for (const [round, tightening] of TIGHTENINGS.entries()) {
      const isOpen = (item: number): boolean =>
        best.errors[item] > Math.max(tolerance, 2 * check.errors[item]) || round === 0;
      const places = [...energies.keys()].filter((place) =>
        waves.some((_, at) => isOpen(at * energies.length + place)),
      );
      if (places.length === 0) break;
      const open = Float64Array.from(places, (place) => energies[place]);
      const shifts = await shiftsAt(waves, open, tolerance * Math.min(1 / 4, tightening), tolerance * tightening);
      for (const [at, shift] of shifts.entries()) {
        const item = Math.floor(at / places.length) * energies.length + places[at % places.length];
        const error = Math.abs(shift - check.shifts[item]) + check.errors[item];
        if (isOpen(item) && error < best.errors[item]) [best.shifts[item], best.errors[item]] = [shift, error];
      }
    }
    return best;
  };
  return step ? atStep : toTolerance;
}
