// Phase shifts by the sector method, each with its own estimate of error. Those that miss go again on a finer mesh.
import type { Session } from '../../scheduler/session.ts';
import { propagate } from '../sector/propagate.ts';
import { matchAll, type Phases, phaseShift } from './match.ts';
import { type Course, FINEST, type PartialWave } from './partial-wave.ts';
import type { Span } from './problem.ts';

/** Phases for each wave at each k². No item's result depends on which others are asked for with it. */
export type PhaseSolver = (waves: readonly PartialWave[], energies: Float64Array, tolerance: number) => Promise<Phases>;

const REFINEMENT = 1e-3;
/** A finer course serves one band of k², this factor wide. Low energies need a far cut, at which high ones lose digits. */
const BAND = 256;

export function sectorSolver(session: Session, integrates = false): PhaseSolver {
  const solveOn = async (courses: readonly Course[], energies: Float64Array): Promise<Phases> => {
    const outcome = (item: number, value: number, slope: number, nodes: number): number =>
      phaseShift(courses[Math.floor(item / energies.length)], energies[item % energies.length], value, slope, nodes);
    return matchAll(courses, energies, await propagate(session, { tracks: courses, energies, integrates, outcome }));
  };
  return async (waves, energies, tolerance) => {
    const courses: Course[] = [];
    for (const wave of waves) {
      courses.push(wave.course(tolerance));
      if (courses.length % 16 === 0) await session.progress('meshes', 0, 1);
    }
    const phases = await solveOn(courses, energies);
    const { shifts, errors, rates } = phases;
    for (const [at, wave] of waves.entries()) {
      const first = at * energies.length;
      for (let finer = tolerance; finer > FINEST; ) {
        finer = Math.max(FINEST, finer * REFINEMENT);
        const missed = missedByBand(errors.subarray(first, first + energies.length), energies, tolerance, wave);
        if (missed.size === 0) break;
        for (const [lowest, places] of missed) {
          const span: Span = [lowest, Math.min(lowest * BAND, wave.terrain.problem.span[1])];
          const again = await solveOn(
            [wave.course(finer, span)],
            Float64Array.from(places, (place) => energies[place]),
          );
          for (const [item, place] of places.entries()) {
            if (again.errors[item] >= errors[first + place]) continue;
            shifts[first + place] = again.shifts[item];
            errors[first + place] = again.errors[item];
            if (rates && again.rates) rates[first + place] = again.rates[item];
          }
        }
      }
    }
    return phases;
  };
}

/** The places of the energies that missed the tolerance, under the lowest k² of their band. */
function missedByBand(
  errors: Float64Array,
  energies: Float64Array,
  tolerance: number,
  wave: PartialWave,
): Map<number, number[]> {
  const bands = new Map<number, number[]>();
  const [least] = wave.terrain.problem.span;
  for (let place = 0; place < errors.length; place++) {
    if (errors[place] <= tolerance) continue;
    const lowest = least * BAND ** Math.max(0, Math.floor(Math.log(energies[place] / least) / Math.log(BAND)));
    if (!bands.get(lowest)?.push(place)) bands.set(lowest, [place]);
  }
  return bands;
}
