// The phase shift and the cross section over a window of energies, however narrow.
import { SolveError, type SweepJob, type SweepResult, sweep } from 'numerov';
import { linspace } from '../../../src/job/values.ts';
import type { Pole } from '../../../src/waves/resonances/schema.ts';
import { numeral } from '../format.ts';
import type { Span } from '../protocol.ts';
import type { Radial } from './radial.ts';
import type { Work } from './work.ts';

const ENERGIES = { even: 800, aPole: 81 } as const;
/** In radians. Within a very narrow resonance rounding spoils the first, and a picture needs only the second. */
const TOLERANCE = { asked: 1e-8, needed: 1e-2 } as const;
/** A zoom to a resonance shows this many widths on each side. */
export const WIDTHS_SHOWN = 6;
/** Of its energy. Across a narrower resonance, the rounding of the energy shows in the phase. */
export const LEAST_WIDTH = 1e-11;
/** In a window narrower than this share of its energy, the axis is measured from the middle. */
const OFFSET_BELOW = 1e-3;
/** The background of a resonance that is too narrow is taken this many least widths below it. */
const BACKGROUND_WIDTHS = 1e4;

export interface Curves {
  readonly label: string;
  /** The energies, less the offset. */
  readonly x: Float64Array;
  /** Absent if f64 cannot tell the energies apart. */
  readonly offset?: number;
  /** A row for each l. */
  readonly phaseShifts: Float64Array;
  readonly total: Float64Array;
  /** The rise as 1/E towards threshold would flatten all else, so the first tenth may run above this. */
  readonly peak: number;
}

export function isTooNarrow({ energy, width }: Pole): boolean {
  return width < LEAST_WIDTH * energy;
}

/** Even steps, and across each pole even steps in its own phase, so that no peak falls between two points. */
function energiesIn(window: Span, poles: readonly Pole[]): Float64Array {
  const angles = linspace(-Math.PI / 2, Math.PI / 2, ENERGIES.aPole).slice(1, -1);
  const across = poles.flatMap((pole) => {
    const offsets = isTooNarrow(pole)
      ? [-1, 1].map((side) => side * WIDTHS_SHOWN * LEAST_WIDTH * pole.energy)
      : Array.from(angles, (angle) => (pole.width / 2) * Math.tan(angle));
    return offsets.map((offset) => pole.energy + offset);
  });
  const inside = across.filter((energy) => energy > window[0] && energy < window[1]);
  return Float64Array.from(new Set([...linspace(...window, ENERGIES.even), ...inside])).sort();
}

function peakOf(sections: Float64Array): number {
  return sections.slice(ENERGIES.even / 10).reduce((most, value) => Math.max(most, value), 0) || 1;
}

function sweepToDraw(work: Work, job: SweepJob): Promise<SweepResult> {
  return sweep({ ...job, tolerance: TOLERANCE.asked }, work.options()).catch((error: unknown) => {
    if (error instanceof SolveError && error.result?.error <= TOLERANCE.needed) return error.result as SweepResult;
    throw error;
  });
}

export async function curvesOver(work: Work, radial: Radial, poles: readonly Pole[], window: Span): Promise<Curves> {
  const share = (window[1] - window[0]) / window[1];
  const unresolved = poles.find((pole) => isTooNarrow(pole) && pole.energy > window[0] && pole.energy < window[1]);
  if (unresolved && share <= 4 * WIDTHS_SHOWN * LEAST_WIDTH) return breitWigner(work, radial, unresolved);
  const energies = energiesIn(window, poles);
  const job = { ...radial.wave, l: radial.l, energies, crossSections: true };
  const { phaseShifts, crossSections } = await sweepToDraw(work, job);
  const total = crossSections?.total ?? new Float64Array(0);
  // Otherwise the axes would magnify mere rounding.
  if (phaseShifts.every((shift) => Math.abs(shift) < TOLERANCE.asked))
    for (const noise of [phaseShifts, total]) noise.fill(0);
  const digits = Math.min(16, 2 - Math.floor(Math.log10(share)));
  const offset = share < OFFSET_BELOW ? Number(((window[0] + window[1]) / 2).toPrecision(digits)) : 0;
  const label = offset ? `E − ${numeral(offset, digits)}` : 'E';
  return { label, x: energies.map((energy) => energy - offset), offset, phaseShifts, total, peak: peakOf(total) };
}

/** δ = background + atan2(Γ/2, Eᵣ - E) in the first partial wave, which is exact as Γ/E tends to 0. */
async function breitWigner(work: Work, { wave, l, kinetic }: Radial, { energy, width }: Pole): Promise<Curves> {
  const energies = [energy * (1 - BACKGROUND_WIDTHS * LEAST_WIDTH)];
  const background = (await sweepToDraw(work, { ...wave, l, energies })).phaseShifts;
  const x = linspace(-WIDTHS_SHOWN, WIDTHS_SHOWN, ENERGIES.even);
  const rows = Array.from(background, (shift, row) => x.map((at) => shift + (row === 0 ? Math.atan2(0.5, -at) : 0)));
  const sumAt = (at: number): number => rows.reduce((sum, row, i) => sum + (2 * l[i] + 1) * Math.sin(row[at]) ** 2, 0);
  const total = x.map((_, at) => (4 * Math.PI * kinetic * sumAt(at)) / energy);
  const phaseShifts = Float64Array.from(rows.flatMap((row) => [...row]));
  return {
    label: `(E − ${numeral(energy, 10)}…) / ${numeral(width, 3)}`,
    x,
    phaseShifts,
    total,
    peak: Math.max(...total),
  };
}
