// The zeros of the Jost determinant near the real axis. Its angle is minus the eigenphase sum, which leaps by π at a
// resonance. The determinant itself stays smooth there, and passes close to zero: so a fit shows the narrowest one.
import { chebyshevNodes, chebyshevSeries, type Root, seriesRoots } from '../../numerics/chebyshev-roots.ts';
import { type Complex, complex, exponential, modulus, times } from '../../numerics/complex.ts';

const NODES = 32;
/** A fit is done when its last coefficients are this small beside the values. */
const CONVERGED = 1e-13;
/** It is also done when they have levelled off, within this factor, at a size that can be rounding. */
const PLATEAU = { factor: 4, height: 1e-6 };
/** A root that is not known to this share of its piece may be an artefact of the fit. */
const TRUSTED = 1e-4;
/** Roots are trusted this far from the axis, in half widths of their piece. */
const REACH = 0.5;
/** A root nearer to the axis than this is found again on a piece that is smaller by `ZOOM`, for the digits of its width. */
const NARROW = 1e-4;
const ZOOM = 1e-3;
const MOST_ZOOMS = 2;
/** Cuts fall off centre, so that none lands on a round number, where a model may well have a root. */
const CUT = 0.5137;
const MOST_PIECES = 4000;

/** Energies origin + side·u² for u in [from, to]. In u the determinant is smooth up to the threshold at `origin`. */
export interface Piece {
  readonly origin: number;
  readonly side: 1 | -1;
  readonly from: number;
  readonly to: number;
}

/** The logarithm of the determinant at each energy. */
export type LogDeterminant = (energies: Float64Array) => Promise<Complex[]>;

/** A root, in u. */
interface Zero extends Root {
  readonly piece: Piece;
}

export function firstPieces(thresholds: readonly number[], [lo, hi]: readonly number[]): Piece[] {
  const rising = [...new Set(thresholds)].sort((a, b) => a - b);
  return rising.flatMap((origin, at): Piece[] => {
    const next = rising[at + 1] ?? Number.POSITIVE_INFINITY;
    const [from, to] = [Math.max(lo, origin), Math.min(hi, next)];
    const cut = Number.isFinite(next) ? from + CUT * (to - from) : to;
    const below: Piece = { origin, side: 1, from: Math.sqrt(from - origin), to: Math.sqrt(cut - origin) };
    const above: Piece = { origin: next, side: -1, from: Math.sqrt(next - to), to: Math.sqrt(next - cut) };
    return from < to ? [below, above].filter((piece) => piece.from < piece.to) : [];
  });
}

function energyAt({ origin, side }: Piece, u: Complex): Complex {
  const square = times(u, u);
  return complex(origin + side * square.re, side * square.im);
}

/** The middle of a piece, its distance from the threshold, and the widest resonance that a fit there would show. */
export function reachOf({ origin, side, from, to }: Piece): { energy: number; distance: number; width: number } {
  const distance = ((from + to) / 2) ** 2;
  return { energy: origin + side * distance, distance, width: REACH * (to - from) * (to + from) };
}

/** Each with the error that the fit leaves in it. The pieces come back as they were cut, or absent if too many. */
export async function jostZeros(
  determinant: LogDeterminant,
  first: readonly Piece[],
): Promise<{ zeros: Root[]; pieces?: Piece[] }> {
  const pieces: Piece[] = [];
  let zeros: Zero[] = [];
  let pending = first;
  while (pending.length > 0 && pending.length + pieces.length <= MOST_PIECES) {
    const fits = await fitAll(determinant, pending);
    pending = fits.flatMap(({ piece, isDone, roots }) => {
      const cut = piece.from + CUT * (piece.to - piece.from);
      const found = isDone ? roots() : undefined;
      if (!found)
        return [
          { ...piece, to: cut },
          { ...piece, from: cut },
        ];
      pieces.push(piece);
      zeros.push(...found.filter(isTrusted));
      return [];
    });
  }
  for (let zoom = 0; zoom < MOST_ZOOMS; zoom++) zeros = await sharpen(determinant, zeros);
  // Where |Im u| > Re u, a zero lies beyond the threshold, on a sheet that does not touch the real axis there.
  const physical = zeros.filter(({ at }) => Math.abs(at.im) < at.re);
  return {
    zeros: physical.map(({ piece, at, error }) => ({ at: energyAt(piece, at), error: 2 * modulus(at) * error })),
    pieces: pending.length === 0 ? pieces : undefined,
  };
}

function halfWidth({ from, to }: Piece): number {
  return (to - from) / 2;
}

function isTrusted({ piece, at, error }: Zero): boolean {
  const isOver = piece.from <= at.re && at.re < piece.to;
  return isOver && Math.abs(at.im) <= REACH * halfWidth(piece) && error <= TRUSTED * halfWidth(piece);
}

async function fitAll(
  determinant: LogDeterminant,
  pieces: readonly Piece[],
): Promise<{ piece: Piece; isDone: boolean; roots(): Zero[] | undefined }[]> {
  const nodes = chebyshevNodes(NODES);
  const place = (piece: Piece, x: Complex): Complex =>
    complex(piece.from + (1 + x.re) * halfWidth(piece), x.im * halfWidth(piece));
  const energies = pieces.flatMap((piece) => Array.from(nodes, (x) => energyAt(piece, place(piece, complex(x))).re));
  const logarithms = await determinant(Float64Array.from(energies));
  return pieces.map((piece, at) => {
    const values = levelled(logarithms.slice(at * NODES, (at + 1) * NODES), nodes);
    const series = chebyshevSeries(values);
    // The fit must hold where the values are small too. The two least may be so only by lying next to a root.
    const small = Float64Array.from(values, modulus).sort()[2];
    const quarter = (which: number): number =>
      Math.max(...series.slice((which * NODES) / 4, ((which + 1) * NODES) / 4).map(modulus));
    const noise = Math.max(quarter(3), Number.EPSILON);
    const isDone = noise <= PLATEAU.height * small && (noise <= CONVERGED || quarter(2) <= PLATEAU.factor * noise);
    const roots = (): Zero[] | undefined =>
      seriesRoots(series, noise)?.map(({ at, error }) => ({
        piece,
        at: place(piece, at),
        error: error * halfWidth(piece),
      }));
    return { piece, isDone, roots };
  });
}

/** The values over the exponential that fits their sizes best, which has no zeros of its own. */
function levelled(logarithms: readonly Complex[], nodes: Float64Array): Complex[] {
  const [mean, slope] = chebyshevSeries(logarithms);
  return logarithms.map(({ re, im }, at) => exponential(complex(re - mean.re - slope.re * nodes[at], im)));
}

/** Finds the narrow roots again, each cluster on a small piece of its own. */
async function sharpen(determinant: LogDeterminant, zeros: readonly Zero[]): Promise<Zero[]> {
  const isNarrow = ({ piece, at }: Zero): boolean => Math.abs(at.im) < NARROW * halfWidth(piece);
  const clusters: { parent: Piece; piece: Piece; members: Zero[] }[] = [];
  for (const zero of zeros.filter(isNarrow).sort((a, b) => a.at.re - b.at.re)) {
    const { piece: parent, at } = zero;
    const [from, to] = [
      Math.max(parent.from, at.re - ZOOM * halfWidth(parent)),
      Math.min(parent.to, at.re + ZOOM * halfWidth(parent)),
    ];
    const near = clusters.find((cluster) => cluster.parent === parent && cluster.piece.to > from);
    if (near) Object.assign(near, { piece: { ...near.piece, to }, members: [...near.members, zero] });
    else clusters.push({ parent, piece: { ...parent, from, to }, members: [zero] });
  }
  const fits = await fitAll(
    determinant,
    clusters.map(({ piece }) => piece),
  );
  const sharpened = clusters.flatMap(({ members }, at) => {
    const found = fits[at]
      .roots()
      ?.filter(
        ({ piece, at }) => piece.from <= at.re && at.re <= piece.to && Math.abs(at.im) <= REACH * halfWidth(piece),
      );
    return found?.length === members.length ? found : members;
  });
  return [...zeros.filter((zero) => !isNarrow(zero)), ...sharpened];
}
