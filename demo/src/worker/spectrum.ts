// The levels and the resonances of one partial wave.
import { bound, resonances } from 'numerov';
import type { Outcome } from '../../../src/io/outcome.ts';
import { check } from '../../../src/job/check.ts';
import { radialFields } from '../../../src/waves/radial/schema.ts';
import type { Pole, ResonancesResult } from '../../../src/waves/resonances/schema.ts';
import { rounded } from '../format.ts';
import type { Radial } from './radial.ts';
import { wellOf } from './well.ts';
import type { Work } from './work.ts';

const TOLERANCE = 1e-7;
/** A pole wider than this share of the range, or of the potential, makes no peak that one would call a resonance. */
const WIDEST_POLE = 0.05;
/** A Coulomb tail binds infinitely many. */
const COULOMB_LEVELS = 12;

export interface Spectrum {
  readonly levels: readonly number[];
  readonly poles: readonly Pole[];
  /** The greatest width that a sweep's view looks for. */
  readonly widest: number;
  /** How many of each there are, in words that claim no more than was found. */
  readonly summary: string;
}

function isIsolated({ energy, width }: Pole, at: number, poles: readonly Pole[]): boolean {
  return width < energy - (poles[at - 1]?.energy ?? 0) && !(width >= poles[at + 1]?.energy - energy);
}

export async function spectrumOf(work: Work, outcome: Outcome, radial: Radial): Promise<Spectrum> {
  const { wave, range } = radial;
  const job = { ...wave, tolerance: TOLERANCE };
  const count = check(radialFields.coulombTail, wave.coulombTail) < 0 ? COULOMB_LEVELS : undefined;
  const found = await work.extra('Levels', () =>
    work.keep('levels', job, () => bound({ ...job, count }, work.options())),
  );
  const levels = found.levels?.map(({ energy }) => energy) ?? [];
  const [floor, top] = wellOf(radial, { levels, poles: [] }).energies;
  const widest = rounded(WIDEST_POLE * Math.min(range[1] - range[0], top - floor), 2);
  const search = { ...job, range: [...range] as [number, number], maxWidth: widest };
  const isOwn = outcome.command === 'resonances';
  const searched = isOwn
    ? (outcome.result as ResonancesResult)
    : await work.extra('Resonances', () => work.keep('poles', search, () => resonances(search, work.options())));
  const poles = searched.poles?.filter((...one) => isOwn || isIsolated(...one)) ?? [];
  const ofLevels = found.levels ? `${count ? 'the lowest ' : ''}${tally(levels, 'bound level')}` : 'levels unknown';
  const isCounted = searched.poles && searched.poles.length === searched.poleCount;
  const ofPoles = isCounted ? `${tally(poles, 'narrow resonance')}` : 'resonances not all known';
  return { levels, poles, widest, summary: `${ofLevels}, ${ofPoles}` };
}

function tally({ length }: readonly unknown[], noun: string): string {
  return `${length || 'no'} ${noun}${length === 1 ? '' : 's'}`;
}
