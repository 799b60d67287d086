// Liouville's transformation, piece by piece: with t = ∫ √(w/p) dx, m = (pw)^¼ and u = m y, -u'' + (q/w + m''/m) u = λ u.
// It is applied exactly to polynomial fits of log m and dt/dx, so it needs no derivatives and amplifies no rounding.
import { SolveError } from '../../errors.ts';
import { legendreAt, legendreDerivative, legendreIntegral } from '../../numerics/legendre.ts';
import { findBreak, ROUGH } from '../sector/find-break.ts';
import { Fit, SAMPLE_POINTS } from '../sector/fit.ts';
import { type Landmarks, risingSet } from '../sector/landmarks.ts';
import { isSchrodinger, sample } from './problem.ts';
import type { Survey } from './survey.ts';

/** m, and m'/m with the derivative in t. */
export interface Frame {
  readonly size: number;
  readonly growth: number;
}

/** A stretch on which p and w are smooth. Its own coordinate s runs over [from, to], and dt = speed · ds. */
export interface Piece {
  readonly from: number;
  readonly to: number;
  readonly speed: number;
  readonly landmarks: Landmarks;
  /** What the transformation's rounding leaves in Q. */
  readonly noise: number;
  /** speed² · Q. */
  effective(places: Float64Array): Float64Array;
  position(place: number): number;
  frame(place: number): Frame;
}

/** The most that log p or log w may vary about its mean on a piece. */
const MOST_VARIATION = 1.5;
const MOST_PIECES = 50_000;

/** `allowed` gives the relative error that p and w may have between two positions. */
export function piecesOf(
  survey: Survey,
  from: number,
  to: number,
  allowed: (from: number, to: number) => number,
): Piece[] {
  const { problem, breaks, points } = survey;
  const isInside = (x: number): boolean => from < x && x < to;
  const [breakpoints, knots] = [breaks.filter(isInside), problem.knots.filter(isInside)];
  if (isSchrodinger(problem)) {
    const [p, w] = (['p', 'w'] as const).map((name) => sample(problem, name, Float64Array.of(from))[0]);
    const frame = { size: Math.sqrt(Math.sqrt(p) * Math.sqrt(w)), growth: 0 };
    const witnesses = knots.length > 0 ? Float64Array.from([...points, ...knots]).sort() : points;
    const effective = (places: Float64Array): Float64Array =>
      sample(problem, 'q', places, breakpoints).map((q) => q / p);
    return [
      {
        from,
        to,
        speed: Math.sqrt(w / p),
        noise: 0,
        landmarks: { breakpoints, knots, witnesses },
        effective,
        position: (x) => x,
        frame: () => frame,
      },
    ];
  }
  const pieces: Piece[] = [];
  const stops = risingSet([...breakpoints, ...knots, to]).reverse();
  for (let start = from; stops.length > 0; ) {
    const outcome = fitPiece(survey, start, stops[stops.length - 1], allowed(start, stops[stops.length - 1]));
    if (typeof outcome === 'number') stops.push(outcome);
    else if (pieces.push(outcome) <= MOST_PIECES) start = stops.pop() as number;
    else
      throw new SolveError(`p and w need more than ${MOST_PIECES} pieces: they are noisy or singular near ${start}.`);
  }
  return pieces;
}

/** The piece, or a place at which to cut it. */
function fitPiece({ problem, points }: Survey, from: number, to: number, allowed: number): Piece | number {
  const width = to - from;
  const reach = Math.max(Math.abs(from), Math.abs(to));
  const inset = Math.min(width / 4, Math.max(8 * Number.EPSILON * reach, 1e-13 * width));
  const witnesses = points.filter((x) => from + inset < x && x < to - inset);
  const places = Float64Array.from([
    ...SAMPLE_POINTS.map((t) => from + width * t),
    from + inset,
    to - inset,
    ...witnesses,
  ]);
  const mayCut = width > 256 * Number.EPSILON * reach + 1e-100;
  const logs: Float64Array[] = [];
  for (const name of ['p', 'w'] as const) {
    const logAt = (xs: Float64Array): Float64Array => sample(problem, name, xs).map(Math.log);
    const values = logAt(places);
    const fit = new Fit().load(values, 0, reach / width);
    const noise = fit.noise + 4 * Number.EPSILON;
    const variation = fit.series.reduce((total, term, n) => total + (n && Math.abs(term)), 0);
    const isMissed = (x: number, at: number): boolean =>
      Math.abs(values[at] - fit.at((x - from) / width)) > 4 * allowed + 32 * noise;
    if (mayCut && (variation > MOST_VARIATION || fit.tail > allowed + noise || places.some(isMissed))) {
      const found = fit.roughness > ROUGH ? findBreak(logAt, from, to) : undefined;
      return found !== undefined && from < found && found < to ? found : from + width / 2;
    }
    const degree = mayCut ? fit.series.findLastIndex((term) => Math.abs(term) > noise) : 0;
    logs.push(fit.series.slice(0, Math.max(0, degree) + 1));
  }
  const [logP, logW] = logs;
  const rate = new Fit().load(
    SAMPLE_POINTS.map((t) => width * Math.exp((legendreAt(logW, t) - legendreAt(logP, t)) / 2)),
  );
  if (mayCut && rate.tail > (allowed + 4 * Number.EPSILON * (Math.abs(logP[0]) + Math.abs(logW[0]))) * rate.series[0])
    return from + width / 2;
  const logM = rate.series.map((_, n) => ((logP[n] ?? 0) + (logW[n] ?? 0)) / 4);
  const degree = rate.series.findLastIndex((term) => Math.abs(term) > rate.noise / 4);
  return transformed({
    from,
    to,
    logM,
    rate: rate.series.slice(0, degree + 1),
    witnesses,
    q: (xs) => sample(problem, 'q', xs),
  });
}

/** The series are in the share of the way from `from` to `to`, and `rate` is the derivative of t in that share. */
interface Fitted {
  readonly from: number;
  readonly to: number;
  readonly logM: Float64Array;
  readonly rate: Float64Array;
  readonly witnesses: Float64Array;
  q(points: Float64Array): Float64Array;
}

function transformed({ from, to, logM, rate, witnesses, q }: Fitted): Piece {
  const [distance, length] = [legendreIntegral(rate), rate[0]];
  const slope = legendreDerivative(logM);
  const series = [logM, slope, legendreDerivative(slope), rate, legendreDerivative(rate)];
  const shareAt = (t: number): number => {
    let share = t / length;
    for (let newton = 0, step = 1; newton < 30 && Math.abs(step) > 1e-9 && t > 0 && t < length; newton++) {
      step = (legendreAt(distance, share) - t) / legendreAt(rate, share);
      share = Math.min(1, Math.max(0, share - step));
    }
    return share;
  };
  const positionAt = (share: number): number => (share < 1 ? from + (to - from) * share : to);
  // Rounding must not carry a sample over a jump at the edge.
  const rounding = Number.EPSILON * Math.max(Math.abs(from), Math.abs(to));
  const margin = Math.min((to - from) / 2, 4 * rounding);
  const [early, late] = q(Float64Array.of(positionAt(0.25), positionAt(0.75)));
  return {
    noise: (Math.abs(late - early) * rounding * Math.exp(-2 * logM[0])) / length + (64 * Number.EPSILON) / length ** 2,
    from: 0,
    to: length,
    speed: 1,
    landmarks: {
      breakpoints: [],
      knots: [],
      witnesses: witnesses.map((x) => legendreAt(distance, (x - from) / (to - from))),
    },
    effective: (places) => {
      const shares = places.map(shareAt);
      const values = q(shares.map((share) => Math.min(to - margin, Math.max(from + margin, positionAt(share)))));
      return shares.map((share, at) => {
        const [log, first, second, speed, change] = series.map((terms) => legendreAt(terms, share));
        // w dx = m² dt.
        const own = (values[at] * (to - from) * Math.exp(-2 * log)) / speed;
        return own + (second + first * (first - change / speed)) / speed ** 2;
      });
    },
    position: (place) => positionAt(shareAt(place)),
    frame: (place) => {
      const share = shareAt(place);
      return { size: Math.exp(legendreAt(logM, share)), growth: legendreAt(slope, share) / legendreAt(rate, share) };
    },
  };
}
