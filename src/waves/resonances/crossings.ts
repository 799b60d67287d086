// The energies at which δ = π/2 modulo π. The absolute phase brackets every one, however sharp.
import { Bracket } from '../../numerics/bracket.ts';
import { ChebyshevPiece } from '../../numerics/chebyshev.ts';
import type { Course, PartialWave } from '../radial/partial-wave.ts';
import { type PhasePiece, phaseCurve } from '../radial/phase-curve.ts';
import type { PhaseSolver } from '../radial/phases.ts';
import { phaseOn } from './jost.ts';

export interface Crossing {
  /** k². */
  readonly energy: number;
  /** The absolute phase there. */
  readonly level: number;
}

interface Sample {
  readonly energy: number;
  readonly shift: number;
}

/** The curve only has to show where δ turns. */
const CURVE_ERROR = 1e-5;
/** δ falls no faster than about the range of the potential times k (Wigner). This much of a fall is looked into. */
const CLOSE = 0.02;
const SAMPLES_A_PIECE = 8 * ChebyshevPiece.DEGREE;

function distanceToLevel(shift: number): number {
  return Math.abs(shift - Math.PI * (Math.floor(shift / Math.PI) + 0.5));
}

export async function findCrossings(solve: PhaseSolver, wave: PartialWave, tolerance: number): Promise<Crossing[]> {
  const samples = await sampleCurve(solve, wave, Math.min(tolerance, CURVE_ERROR / 10));
  const open: { bracket: Bracket; level: number; width: number }[] = [];
  let phaseTolerance = tolerance;
  for (let at = 1; at < samples.length; at++) {
    const [before, after] = [samples[at - 1], samples[at]];
    const [first, last] = [before, after].map(({ shift }) => Math.round(shift / Math.PI)).sort((a, b) => a - b);
    for (let turn = first; turn < last; turn++) {
      const [level, width] = [Math.PI * (turn + 0.5), (tolerance * after.energy) / 16];
      open.push({
        bracket: new Bracket(before.energy, before.shift - level, after.energy, after.shift - level),
        level,
        width,
      });
      phaseTolerance = Math.min(
        phaseTolerance,
        width * Math.abs((after.shift - before.shift) / (after.energy - before.energy)),
      );
    }
  }
  for (let active = open; active.length > 0; active = active.filter(({ bracket, width }) => !bracket.isWithin(width))) {
    const energies = Float64Array.from(active, ({ bracket, width }) => bracket.next(width / 2));
    const { shifts } = await solve([wave], energies, phaseTolerance);
    for (const [at, { bracket, level }] of active.entries()) bracket.update(energies[at], shifts[at] - level);
  }
  return open.map(({ bracket, level }) => ({ energy: bracket.root, level })).sort((a, b) => a.energy - b.energy);
}

/** Points of δ(k²), rising, between which δ does not cross a level and come back. */
async function sampleCurve(solve: PhaseSolver, wave: PartialWave, tolerance: number): Promise<Sample[]> {
  const { cut, coulomb } = wave.course(tolerance);
  const isResolved = ({ fit, noise }: PhasePiece): boolean => fit.tail <= CURVE_ERROR + 4 * Math.min(noise, CLOSE);
  const onlyRises = ({ fit: { from, to }, shifts }: PhasePiece): boolean => {
    const fall = (to - from) * (cut.radius + (1 + Math.abs(coulomb) / from) / from);
    return fall <= CURVE_ERROR || (fall <= CLOSE && shifts.every((shift) => distanceToLevel(shift) > 2 * fall));
  };
  const isDone = (piece: PhasePiece): boolean =>
    isResolved(piece) || onlyRises(piece) || piece.fit.to - piece.fit.from < 1e-12 * piece.fit.to;
  const pieces = await phaseCurve(solve, wave, { tolerance, isWanted: () => true, isDone });
  const samples = pieces.flatMap(({ points, shifts }) =>
    Array.from(points, (k, at) => ({ energy: k * k, shift: shifts[at] })),
  );
  const turns = Float64Array.from(pieces.filter(isResolved).flatMap(turnsNearLevels), (k) => k * k);
  const { shifts } = turns.length > 0 ? await solve([wave], turns, tolerance) : { shifts: [] };
  return [...samples, ...Array.from(turns, (energy, at) => ({ energy, shift: shifts[at] }))].sort(
    (a, b) => a.energy - b.energy,
  );
}

/** Where the fit has a peak or a trough close to a level. */
function turnsNearLevels({ fit }: PhasePiece): number[] {
  const step = (fit.to - fit.from) / SAMPLES_A_PIECE;
  const turns: number[] = [];
  for (let at = 0, before = fit.at(fit.from - step), here = fit.at(fit.from); at <= SAMPLES_A_PIECE; at++) {
    const after = fit.at(fit.from + (at + 1) * step);
    if ((here - before) * (after - here) < 0 && distanceToLevel(here) < CLOSE) {
      turns.push(fit.from + step * (at + (before - after) / (2 * (before - 2 * here + after))));
    }
    before = here;
    here = after;
  }
  return turns.filter((k) => k > fit.from && k < fit.to);
}

/** The least distance, to a factor of 4, within which the f64 phase on a finer course is seen to pass the level. */
export function crossingError(fine: Course, { energy, level }: Crossing): number {
  const rounding = Number.EPSILON * (Math.sqrt(energy) * fine.cut.radius + Math.abs(level));
  for (let distance = 4 * Number.EPSILON * energy; distance < energy; distance *= 4) {
    const [below, above] = [-distance, distance].map((move) => phaseOn(fine, energy + move) - level);
    if (below * above < 0 && Math.min(Math.abs(below), Math.abs(above)) > rounding) return distance;
  }
  return energy;
}
