// δ as a function of k, in Chebyshev pieces. The absolute phase rises by π at a resonance and stays risen,
// so even one that falls between two points spoils the fit, and is closed in on.
import { ChebyshevPiece } from '../../numerics/chebyshev.ts';
import type { PartialWave } from './partial-wave.ts';
import type { PhaseSolver } from './phases.ts';

export interface PhasePiece {
  readonly fit: ChebyshevPiece;
  readonly points: Float64Array;
  readonly shifts: Float64Array;
  /** The greatest error of those shifts. */
  readonly noise: number;
  /** How far the wave turns at the cut, from one end of the piece to the other. */
  readonly radians: number;
}

export interface CurveRequest {
  /** Of the shifts that are fitted. */
  readonly tolerance: number;
  /** Whether a stretch of k is worth fitting. */
  isWanted(from: number, to: number): boolean;
  /** Whether a piece needs no more cutting. */
  isDone(piece: PhasePiece): boolean;
}

const POINTS = ChebyshevPiece.DEGREE + 1;

/** The pieces that are done, rising. They cover the problem's span, but for the stretches that were not wanted. */
export async function phaseCurve(solve: PhaseSolver, wave: PartialWave, request: CurveRequest): Promise<PhasePiece[]> {
  const done: PhasePiece[] = [];
  const [lowest, highest] = wave.terrain.problem.span.map(Math.sqrt);
  const { radius } = wave.course(request.tolerance).cut;
  let open = cutUp(lowest, highest, Math.max(4, Math.ceil(Math.log2(highest / lowest))));
  for (;;) {
    open = open.filter(([from, to]) => from < to && request.isWanted(from, to));
    if (open.length === 0) return done.sort((a, b) => a.fit.from - b.fit.from);
    const all = new Float64Array(open.length * POINTS);
    for (const [at, [from, to]] of open.entries()) all.set(ChebyshevPiece.points(from, to), at * POINTS);
    const phases = await solve(
      [wave],
      all.map((k) => k * k),
      request.tolerance,
    );
    open = open.flatMap(([from, to], at) => {
      const [points, shifts, errors] = [all, phases.shifts, phases.errors].map((values) =>
        values.subarray(at * POINTS, (at + 1) * POINTS),
      );
      const radians = (to - from) * radius + Math.max(0, shifts[POINTS - 1] - shifts[0]);
      const piece = { fit: new ChebyshevPiece(from, to, shifts), points, shifts, noise: Math.max(...errors), radians };
      if (!request.isDone(piece)) return cutUp(from, to, piece.fit.tail > FAR_OFF ? 4 : 2);
      done.push(piece);
      return [];
    });
  }
}

/** A fit that is off by this much will not be mended by one halving. */
const FAR_OFF = 1e-2;

/** In equal ratios, since δ has its branch point at k = 0. */
function cutUp(from: number, to: number, parts: number): [number, number][] {
  const edge = (at: number): number =>
    at === parts ? to : from + from * Math.expm1((Math.log1p((to - from) / from) * at) / parts);
  return Array.from({ length: parts }, (_, at) => [edge(at), edge(at + 1)]);
}
