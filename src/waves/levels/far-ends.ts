// What the coefficients do towards infinity.
import { InputError } from '../../errors.ts';
import { inward, isSchrodinger, SIDES, type Side, type SturmLiouville } from './problem.ts';
import type { Survey } from './survey.ts';

export interface Limit {
  /** Where the continuum of this end starts. It is infinite if there is none. */
  readonly value: number;
  readonly isEndless: boolean;
  readonly isRippled: boolean;
}

type Wells = Omit<Survey, 'threshold' | 'isEndless' | 'isRippled' | 'unit'>;

/** 1/4, and a margin for the survey's error: a tail on the line binds finitely many. */
const KNESER = 0.2501;
/** A survey that nothing cuts short reaches far past this. */
const FAR = 1e20;
/** Survey points that are compared as one stretch. */
const STRETCH = 12;
/** A tail has faded when it is this small beside the well, and is lost in rounding at a thousandth of that. */
const FADED = 1e-8;

export function limitAt(survey: Wells, side: Side): Limit {
  const { problem, points, heights } = survey;
  const [last, step] = [side * (points.length - 1), inward(side)];
  const [outer, inner] = [0, STRETCH].map((inset) => {
    const values = Array.from({ length: STRETCH }, (_, at) => heights[last + (inset + at) * step]);
    return { least: Math.min(...values), most: Math.max(...values) };
  });
  const [spread, spreadBefore] = [outer.most - outer.least, inner.most - inner.least];
  // In the general form Q comes from differences, and has fewer digits.
  const noise = (isSchrodinger(problem) ? 1e-14 : 1e-5) * Math.abs(heights[last]);
  const isSettled = spread <= noise || spread <= 0.9 * spreadBefore;
  // Where p or w underflows, the survey ends too soon to see a slow trend out. The end is then taken to confine.
  // If it does not, the levels move with the place where it is cut, and the error estimate shows that.
  const isCutShort =
    !isSchrodinger(problem) && !Number.isFinite(problem.interval[side]) && Math.abs(points[last]) < FAR;
  const isUnsure = isCutShort && spread > noise && heights[last] > survey.bottom;
  if (isUnsure || (!isSettled && outer.least >= inner.most))
    return { value: Number.POSITIVE_INFINITY, isEndless: false, isRippled: false };
  if (!isSettled) {
    const end = `${problem.coordinate} = ${problem.interval[side]}`;

    const fault = outer.most <= inner.least ? 'falls without bound' : 'neither settles nor grows';
    throw new InputError(
      `potential: it ${fault} towards ${end}, so its levels cannot be counted from a lowest. Give a finite interval.`,
    );
  }
  const value = Math.abs(heights[last]) <= 100 * (spread + spreadBefore) ? 0 : heights[last];
  const isRippled = hasRipples(survey, side, value, noise);
  return { value, isRippled, isEndless: !isRippled && hasLongTail(survey, side, value) };
}

/** Whether Q still swings about its limit at the last points where it differs from that, a million well widths out. */
function hasRipples(
  { problem, points, heights, speeds, centre, bottom }: Wells,
  side: Side,
  limit: number,
  noise: number,
): boolean {
  const signs: number[] = [];
  const isFar = (at: number): boolean => (speeds[at] * (points[at] - points[centre])) ** 2 * (limit - bottom) > 1e12;
  for (
    let at = side * (points.length - 1);
    isFar(at) && signs.length < 2 * STRETCH && isSchrodinger(problem);
    at += inward(side)
  ) {
    if (Math.abs(heights[at] - limit) > noise) signs.push(Math.sign(heights[at] - limit));
  }
  return signs.includes(1) && signs.includes(-1);
}

/** Kneser's test: a tail that stays more than 1/4t² below its limit binds infinitely many levels. */
function hasLongTail({ heights, steps, centre, bottom }: Wells, side: Side, limit: number): boolean {
  let at = side * steps.length;
  while (at !== centre && Math.abs(limit - heights[at]) < 1e-3 * FADED * Math.abs(limit)) at += inward(side);
  const distance = steps.subarray(Math.min(at, centre), Math.max(at, centre)).reduce((total, step) => total + step, 0);
  const depth = limit - heights[at];
  return depth * distance ** 2 > KNESER && depth <= FADED * Math.max(Math.abs(limit), limit - bottom);
}

/**
 * A formula such as eˣ/(1 + eˣ)² overflows to NaN far out. If it has become a + b/x + c/x² by then, it goes on as that.
 */
export function continueFarValues(problem: SturmLiouville, points: Float64Array): SturmLiouville {
  let { q } = problem;
  for (const side of SIDES) {
    let at = side * (points.length - 1);
    if (!Number.isNaN(q.probe(points.subarray(at, at + 1))[0])) continue;
    const values = q.probe(points);
    while (at in values && !Number.isFinite(values[at])) at += inward(side);
    const edge = points[at];
    const tail = edge * inward(side) < 0 && fitTail(problem, edge);
    if (!tail) continue;
    const { probe } = q;
    q = { ...q, probe: (xs) => probe(xs).map((value, i) => (xs[i] / edge > 1 ? tail(edge / xs[i]) : value)) };
  }
  return { ...problem, q };
}

/** The parabola in s = edge/x through three values of q, if it also passes through a fourth. */
function fitTail({ p, q }: SturmLiouville, edge: number): ((s: number) => number) | undefined {
  const ratios = Float64Array.of(1, 1.25, 1.5, 1.75);
  const values = q.probe(ratios.map((s) => edge / s));
  const negligible = (Number.EPSILON * p.probe(Float64Array.of(edge))[0]) / edge ** 2;
  const noise = 1e-12 * Math.max(...values.map(Math.abs)) + negligible;
  const square = 8 * (values[2] - 2 * values[1] + values[0]);
  const linear = 4 * (values[1] - values[0]) - 2.25 * square;
  const [a, b, c] = [values[0] - linear - square, linear, square].map((term) => (Math.abs(term) > noise ? term : 0));
  const tail = (s: number): number => a + s * (b + s * c);
  return Math.abs(tail(ratios[3]) - values[3]) <= 8 * noise ? tail : undefined;
}
