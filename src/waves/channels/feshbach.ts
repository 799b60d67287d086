// Resonances, as the poles E - iΓ/2 of S, on finer and finer meshes until they hold still.
import type { Root } from '../../numerics/chebyshev-roots.ts';
import { complex, minus, modulus } from '../../numerics/complex.ts';
import type { Session } from '../../scheduler/session.ts';
import { firstPieces, jostZeros, type LogDeterminant, type Piece, reachOf } from './jost-zeros.ts';
import { jostDeterminant } from './matching.ts';
import { type Meshes, MOST_STALLS } from './refine.ts';

/** Without `maxWidth`, resonances are sought up to this share of the range. */
const DEFAULT_WIDTH_SHARE = 1 / 20;
/** A width far under the tolerance is still refined to this share of itself. */
const WIDTH_SHARE = 1e-3;
/** Rounding moves a pole mostly along the axis: a width is still good at this share of the error of its place. */
const ROUNDING_IN_WIDTH = 1e-3;
/** Energies a batch, which bounds the memory. */
const BATCH = 4096;

/**
 * A pole of S at energy - i·width/2.
 *
 * @example
 * const found: ChannelResonance[] = (await channels({ ...job, range: [0.1, 4] })).resonances ?? [];
 */
export interface ChannelResonance {
  readonly energy: number;
  /** The full width Γ. It is 0 where it is lost in rounding. */
  readonly width: number;
  /** An estimate of the error of both. */
  readonly error: number;
}

interface Pole extends ChannelResonance {
  /** How far it is from settling: at most 1 when it has. */
  readonly unrest: number;
}

/** Searches the energies that the meshes serve. */
export async function findResonances(
  session: Session,
  meshes: Meshes,
  maxWidth?: number,
): Promise<{ resonances: ChannelResonance[]; trouble?: string }> {
  const { energies: range, tolerance } = meshes.demands;
  const widest = maxWidth ?? DEFAULT_WIDTH_SHARE * (range[1] - range[0]);
  let pieces = firstPieces(meshes.system.thresholds, range);
  let [before, poles]: [Root[], Pole[]] = [[], []];
  let trouble: string | undefined;
  for (
    let level = 0, least = Number.POSITIVE_INFINITY, stalls = 0;
    stalls < MOST_STALLS && meshes.has(level);
    level++
  ) {
    const found = await jostZeros(determinantOn(session, meshes, level), pieces);
    poles = found.zeros.filter(({ at }) => -2 * at.im <= widest).map((zero) => compare(zero, before, tolerance));
    before = found.zeros;
    if (!found.pieces) {
      trouble = 'The search could not follow S over the whole range, so resonances may be missing. Narrow the range.';
      break;
    }
    pieces = found.pieces;
    const unrest = Math.max(0, ...poles.map((pole) => pole.unrest));
    trouble = unrest > 1 ? `The resonances did not settle within the tolerance ${tolerance}. Loosen it.` : undefined;
    if (level > 0 && !trouble) break;
    [least, stalls] = unrest < least / 2 ? [unrest, 0] : [least, stalls + 1];
  }
  const resonances = poles.map(({ unrest, ...resonance }) => resonance).sort((a, b) => a.energy - b.energy);
  for (const warning of warningsOf(resonances, pieces, widest, tolerance)) session.warn(warning);
  return { resonances, trouble };
}

function determinantOn(session: Session, meshes: Meshes, level: number): LogDeterminant {
  let isVerified = level === 0;
  return async (energies) => {
    const logarithms = [];
    for (let first = 0; first < energies.length; first += BATCH) {
      // Only the first batch is verified: later ones sit on the resonances, where S magnifies rounding without limit.
      const solutions = await meshes.solve(session, level, energies.subarray(first, first + BATCH), !isVerified);
      isVerified = true;
      for (const { energy, radius, matrix, logScale } of solutions) {
        const { logarithm, angle } = jostDeterminant(meshes.system, energy, radius, matrix);
        logarithms.push(complex(logarithm + logScale, angle));
      }
    }
    return logarithms;
  };
}

/** A pole has settled when it has moved by no more than the tolerance, or than its fits can tell. */
function compare({ at, error }: Root, before: readonly Root[], tolerance: number): Pole {
  const [energy, width] = [at.re, -2 * at.im];
  const distance = (other: Root): number => modulus(minus(other.at, at));
  const nowhere = { at: complex(Number.POSITIVE_INFINITY), error: 0 };
  const last = before.reduce((best, other) => (distance(other) < distance(best) ? other : best), nowhere);
  const [moved, widened, noise] = [2 * distance(last), 2 * Math.abs(at.im - last.at.im), 2 * (error + last.error)];
  const unrest = Math.max(
    moved / Math.max(tolerance * Math.max(1, Math.abs(energy)), noise),
    widened / Math.max(WIDTH_SHARE * width, noise),
  );
  const isLost = width <= Math.max(widened, ROUNDING_IN_WIDTH * error);
  return { energy, width: isLost ? 0 : width, error: Math.max(moved, 2 * error), unrest };
}

function* warningsOf(
  resonances: readonly ChannelResonance[],
  pieces: readonly Piece[],
  widest: number,
  tolerance: number,
): Generator<string> {
  const places = (chosen: readonly ChannelResonance[]): string =>
    chosen.map(({ energy }) => energy.toPrecision(8)).join(', ');
  const lost = resonances.filter(({ width }) => width === 0);
  if (lost.length > 0)
    yield `The width is lost in rounding, or the state is bound, at ${places(lost)}: it is given as 0.`;
  const rough = resonances.filter(({ energy, error }) => error > tolerance * Math.max(1, Math.abs(energy)));
  if (rough.length > 0)
    yield `A pole far from the real axis, or a double one, is known only to its stated error, above the tolerance: at ${places(rough)}.`;
  // Nearer to a threshold than about twice its width, a pole makes no resonance's shape, and is not promised.
  const short = pieces.map(reachOf).filter(({ width, distance }) => width < Math.min(widest, distance / 2));
  if (short.length === 0) return;
  const { energy, width } = short.reduce((a, b) => (a.width < b.width ? a : b));
  yield `Resonances wider than ${width.toPrecision(2)} may have been missed, above all near ${energy.toPrecision(4)}: the fits there see no further from the real axis.`;
}
