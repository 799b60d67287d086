// A dense sweep from a fit of δ(k). Energies in the gaps of the fit, beside narrow resonances, are left to be propagated.
import { ChebyshevPiece, LEBESGUE_CONSTANT } from '../../numerics/chebyshev.ts';
import type { PartialWave } from '../radial/partial-wave.ts';
import { type PhasePiece, phaseCurve } from '../radial/phase-curve.ts';
import type { PhaseSolver } from '../radial/phases.ts';

/** With fewer energies than this, a fit costs more than it saves. */
export const LEAST_TO_INTERPOLATE = 4000;
/** A piece must hold several times as many energies as it takes to fit. */
const LEAST_A_PIECE = 4 * ChebyshevPiece.DEGREE;

export class Interpolant {
  /** The greatest error of a piece. */
  readonly error: number;
  private readonly powers: Float64Array[];

  private constructor(
    private readonly pieces: readonly PhasePiece[],
    private readonly kinetic: number,
  ) {
    this.error = pieces.reduce((most, piece) => Math.max(most, errorOf(piece)), 0);
    this.powers = pieces.map(({ fit }) => fit.powers());
  }

  /** `sorted` is the job's energies, rising. */
  static async fit(
    solve: PhaseSolver,
    wave: PartialWave,
    sorted: Float64Array,
    tolerance: number,
  ): Promise<Interpolant> {
    const { kinetic } = wave.terrain.problem;
    const countBelow = (k: number): number => firstAtLeast(sorted.length, (at) => sorted[at] >= k * k * kinetic);
    const pieces = await phaseCurve(solve, wave, {
      tolerance: tolerance / (2 * LEBESGUE_CONSTANT),
      isWanted: (from, to) => countBelow(to) - countBelow(from) >= LEAST_A_PIECE && to - from > 1e-9 * to,
      // Cutting does not help a piece that is smooth down to its noise.
      isDone: (piece) => errorOf(piece) <= tolerance || (piece.fit.tail <= piece.noise && 4 * piece.noise > tolerance),
    });
    return new Interpolant(
      pieces.filter((piece) => errorOf(piece) <= tolerance),
      kinetic,
    );
  }

  /** Fills in the shifts that it can, and gives the places of the others. */
  fill(energies: Float64Array, shifts: Float64Array): number[] {
    const { pieces, powers, kinetic } = this;
    const gaps: number[] = [];
    for (let at = 0; at < energies.length; ) {
      const k = Math.sqrt(energies[at] * (1 / kinetic));
      const piece = firstAtLeast(pieces.length, (place) => pieces[place].fit.to > k);
      if (pieces[piece]?.fit.from <= k)
        at = fillRun(pieces[piece].fit, powers[piece], 1 / kinetic, energies, shifts, at);
      else gaps.push(at++);
    }
    return gaps;
  }
}

/** Goes on while the energies stay in the piece, and gives the place of the first that does not. */
function fillRun(
  { from, to }: ChebyshevPiece,
  c: Float64Array,
  scale: number,
  energies: Float64Array,
  shifts: Float64Array,
  first: number,
): number {
  const [middle, stretch] = [(from + to) / 2, 2 / (to - from)];
  let at = first;
  for (; at < energies.length; at++) {
    const k = Math.sqrt(energies[at] * scale);
    if (k < from || k >= to) break;
    // Degree 16 by Estrin's scheme, whose chains are short enough to overlap.
    const x = (k - middle) * stretch;
    const x2 = x * x;
    const x4 = x2 * x2;
    const x8 = x4 * x4;
    const low = c[0] + c[1] * x + (c[2] + c[3] * x) * x2 + (c[4] + c[5] * x + (c[6] + c[7] * x) * x2) * x4;
    const high = c[8] + c[9] * x + (c[10] + c[11] * x) * x2 + (c[12] + c[13] * x + (c[14] + c[15] * x) * x2) * x4;
    shifts[at] = low + (high + c[16] * x8) * x8;
  }
  return at;
}

/** A piece resolves a ripple exp(2ikr) if kr changes by no more than this across it. */
const RESOLVED_RADIANS = 8;
/** A ripple that is not resolved is spread over all the coefficients, and the last few may get little of it. */
const ALIASING_MARGIN = 32;

function errorOf({ fit, noise, radians }: PhasePiece): number {
  return fit.tail * (radians > RESOLVED_RADIANS ? ALIASING_MARGIN : 1) + LEBESGUE_CONSTANT * noise;
}

/** The first of 0, 1, …, count - 1 that passes a test which all later ones pass too; or count. */
function firstAtLeast(count: number, passes: (at: number) => boolean): number {
  let [low, high] = [0, count];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (passes(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}
