// The default method: every level is found on two chains, and their difference is its error.
import { UNIT_ROUNDOFF } from '../../scheduler/placement.ts';
import type { Session } from '../../scheduler/session.ts';
import { type Chain, chainOf, finer } from './chain.ts';
import { legsOf, runLegs, walkLegs } from './legs.ts';
import type { Level } from './problem.ts';
import { findLevels, type Guesses, guessLevels, mismatchOf, type Search } from './search.ts';
import type { Selection } from './selection.ts';

export interface Spectrum extends Guesses {
  readonly chain: Chain;
  readonly indices: readonly number[];
  readonly levels: Level[];
}

/** A chain more accurate than this gains nothing over rounding. */
const BEST_ACCURACY = 1e-15;
const VERIFIED_LEVELS = 32;

/** The first level whose error is above the tolerance, relative to max(1, its size). */
export function firstMiss(levels: readonly Level[], tolerance: number): Level | undefined {
  return levels.find(({ energy, error }) => !(error <= tolerance * Math.max(1, Math.abs(energy))));
}

/** Refines the chain until the tolerance is met, or rounding keeps the error from falling. */
export async function sectorSpectrum(
  session: Session,
  { chain, indices }: Selection,
  tolerance: number,
  sharpness: number,
): Promise<Spectrum> {
  const { survey, ceiling } = chain;
  const search: Search = { survey, indices, sharpness, roundoff: UNIT_ROUNDOFF[session.precision] };
  let best = await onTwoChains(session, search, chain);
  for (
    let accuracy = chain.accuracy;
    firstMiss(best.levels, tolerance) && accuracy > Math.max(BEST_ACCURACY, search.roundoff);
  ) {
    accuracy /= 100;
    const next = await onTwoChains(session, search, chainOf(survey, ceiling, accuracy), best);
    if (!(worstError(next) < worstError(best) / 2)) break;
    best = next;
  }
  if (session.verifies && indices.length > 0) await verify(session, search, best);
  return best;
}

function worstError({ levels }: Spectrum): number {
  return levels.reduce((worst, { energy, error }) => Math.max(worst, error / Math.max(1, Math.abs(energy))), 0);
}

async function onTwoChains(session: Session, search: Search, coarse: Chain, guesses?: Guesses): Promise<Spectrum> {
  const { survey, indices, roundoff } = search;
  const chain = finer(coarse);
  const [onCoarse, onFine] = [legsOf(coarse), legsOf(chain)].map((legs) =>
    mismatchOf(survey, legs, (energies) => runLegs(session, legs, energies)),
  );
  const rough = await findLevels(search, onCoarse, guesses ?? (await guessLevels(search, onCoarse, chain.ceiling)));
  // Rounding can blur a ring's angle over a stretch, where a search would stop wherever it began. So that one starts afresh.
  const start = survey.problem.ends === 'periodic' ? await guessLevels(search, onFine, chain.ceiling) : rough;
  const { roots, widths, slopes } = await findLevels(search, onFine, start);
  // Each sector rounds the angle, and each Z rounds the energy.
  const angleNoise = 4 * roundoff * Math.sqrt(chain.sectors.length);
  const levels: Level[] = [];
  for (let at = 0, energy = Number.NEGATIVE_INFINITY; at < indices.length; at++) {
    // Within a cluster, brackets overlap, and their roots may come out in the wrong order.
    energy = Math.max(energy, roots[at]);
    const rounding = angleNoise / slopes[at] + 4 * roundoff * Math.abs(energy);
    levels.push({ index: indices[at], energy, error: Math.abs(energy - rough.roots[at]) + widths[at] + rounding });
  }
  return { chain, indices, levels, roots, slopes };
}

/** Finds an even sample of the levels again in plain f64. */
async function verify(session: Session, search: Search, { chain, indices, roots, slopes }: Spectrum): Promise<void> {
  const count = Math.min(VERIFIED_LEVELS, indices.length);
  const sample = Array.from({ length: count }, (_, at) => Math.round((at * (indices.length - 1)) / (count - 1 || 1)));
  const legs = legsOf(chain);
  const { roots: expected } = await findLevels(
    { ...search, indices: sample.map((at) => indices[at]), roundoff: UNIT_ROUNDOFF.f64 },
    mismatchOf(chain.survey, legs, (energies) => walkLegs(legs, energies)),
    { roots: Float64Array.from(sample, (at) => roots[at]), slopes: Float64Array.from(sample, (at) => slopes[at]) },
  );
  const errors = expected.map((energy, at) => Math.abs(energy - roots[sample[at]]) / Math.max(1, Math.abs(energy)));
  session.recordCheck(count, Math.max(...errors));
}
