// A rough picture of the problem in Liouville's normal form, -u'' + Q u = λ u in the variable t = ∫ √(w/p) dx.

import { risingSet } from '../sector/landmarks.ts';
import { continueFarValues, type Limit, limitAt } from './far-ends.ts';
import { CLOSEST_APPROACH, findLandmarks, polesAmong, surveyPoints } from './landmarks.ts';
import { bottomless, gapTo, inward, isSchrodinger, SIDES, type Side, type SturmLiouville, sample } from './problem.ts';
import { scalesOf } from './scales.ts';

/** Q and dt/dx at rising points. */
export interface Profile {
  readonly points: Float64Array;
  readonly heights: Float64Array;
  readonly speeds: Float64Array;
}

/** `singular`: a coefficient vanishes or is unbounded there, or x is infinite, but t is finite. `open`: t is infinite. */
export type EndKind = 'regular' | 'singular' | 'open';

export interface Survey extends Profile {
  readonly problem: SturmLiouville;
  readonly kinds: readonly EndKind[];
  /** Where a coefficient is known to jump or bend. */
  readonly breaks: readonly number[];
  /** The distance in t from each point to the next. */
  readonly steps: Float64Array;
  /** Q, with a barrier at each singular point that keeps an attractive singularity from counting as a well. */
  readonly lifted: Float64Array;
  /** The point where the deepest well is, and its depth. */
  readonly centre: number;
  readonly bottom: number;
  /** Where the continuum starts. */
  readonly threshold: number;
  /** Whether infinitely many levels lie below the threshold. */
  readonly isEndless: boolean;
  /** Whether a tail swings about its limit all the way out. */
  readonly isRippled: boolean;
  /** An energy typical of the lowest levels, above the bottom. */
  readonly unit: number;
}

/** The step of the differences of p and w, as a share of the distance to the nearest landmark. */
const DIFFERENCE_STEP = 1e-3;
/** A value this many powers of ten from 1 may leave the range of doubles by the next point. */
const EXTREME_DECADES = 50;
/** A p or w below this may have a factor that has lost its digits to underflow. */
const UNDERFLOWING = 1e-250;
/** The trend at an end is read between the last point and one this many before it. */
const INSET = 16;
const MOST_ZOOMS = 12;
/** A well is resolved once Q changes by less than this over a step from its bottom, in units of 1/step². */
const RESOLVED = 0.1;

export function surveyOf(given: SturmLiouville): Survey {
  const isSingular = SIDES.map((side) => hasSingularEnd(given, side));
  const { centres, breaks: bends } = findLandmarks(given, isSingular);
  const [from, to] = given.interval;
  let points = surveyPoints(given, centres, isSingular);
  const problem = continueFarValues(given, points);
  const poles = polesAmong(problem, centres, points);
  const breaks = risingSet([...bends, ...poles]);
  for (let zoom = 0; ; zoom++) {
    const profile = finitePart(problem, profileAt(problem, points, [from, ...risingSet([...centres, ...breaks]), to]));
    const kinds = SIDES.map((side) => kindOf(problem, profile, side, isSingular[side]));
    const steps = stepsOf(profile);
    const lifted = lift(problem, profile, steps, kinds, poles);
    let centre = 0;
    for (let at = 1; at < lifted.length; at++) if (lifted[at] < lifted[centre]) centre = at;
    const isCoarse = (next: number): boolean =>
      (lifted[next] - lifted[centre]) * steps[Math.min(next, centre)] ** 2 > RESOLVED;
    if (zoom < MOST_ZOOMS && centre > 0 && centre < steps.length && (isCoarse(centre - 1) || isCoarse(centre + 1))) {
      const [before, after] = [profile.points[centre - 1], profile.points[centre + 1]];
      const closer = Array.from({ length: 32 }, (_, at) => before + ((after - before) * (at + Math.SQRT1_2)) / 32);
      points = Float64Array.from([...points, ...closer]).sort();
      continue;
    }
    for (const side of SIDES) {
      if (kinds[side] === 'singular' && centre === side * steps.length && lifted[centre] < 0)
        throw bottomless(problem, side);
    }
    const wells = { ...profile, problem, kinds, breaks, steps, lifted, centre, bottom: lifted[centre] };
    const limits = SIDES.flatMap((side): Limit[] => (kinds[side] === 'open' ? [limitAt(wells, side)] : []));
    const threshold = Math.min(...limits.map(({ value }) => value));
    const isEndless = limits.some((limit) => limit.isEndless && limit.value === threshold);
    const outline = { ...wells, threshold, isEndless, isRippled: limits.some(({ isRippled }) => isRippled) };
    return { ...outline, ...scalesOf(outline, [from, to, ...centres].find(Number.isFinite) ?? 0) };
  }
}

/** Compares the end with a point just inside: cos(π/2) is not zero in floating point, so the value alone cannot tell. */
function hasSingularEnd(problem: SturmLiouville, side: Side): boolean {
  const [end, other] = [problem.interval[side], problem.interval[1 - side]];
  if (!Number.isFinite(end) || problem.ends === 'periodic') return false;
  const length = Number.isFinite(other) ? Math.abs(other - end) : Math.abs(end) || 1;
  const distance = CLOSEST_APPROACH * Math.max(length, Math.abs(end));
  const points = Float64Array.of(end, end + inward(side) * distance);
  const [p, q, w] = [problem.p, problem.q, problem.w].map(({ probe }) => probe(points));
  const isSteady = ([atEnd, inside]: Float64Array): boolean => Math.abs(atEnd - inside) < 1e-3 * atEnd;
  const isBounded = Math.abs(q[0]) <= 2 * Math.abs(q[1]) + p[1] / (length * distance);
  return !(isSteady(p) && isSteady(w) && Number.isFinite(q[0]) && (isBounded || Number.isNaN(q[1])));
}

/** `posts` are the rising places, ends included, that a difference must not straddle. */
export function profileAt(problem: SturmLiouville, points: Float64Array, posts: readonly number[]): Profile {
  const [p, heights, w] = [problem.p, problem.q, problem.w].map(({ probe }) => probe(points));
  const speeds = new Float64Array(points.length);
  for (let at = 0; at < points.length; at++) {
    speeds[at] = Math.min(p[at], w[at]) < UNDERFLOWING ? Number.NaN : Math.sqrt(w[at] / p[at]);
    heights[at] /= w[at];
  }
  if (!isSchrodinger(problem)) addCurvature(problem, { points, heights, speeds }, posts);
  return { points, heights, speeds };
}

/** Adds m''/m to Q, where m = (pw)^¼ and the derivative is in t. */
function addCurvature(problem: SturmLiouville, { points, heights, speeds }: Profile, posts: readonly number[]): void {
  let next = 1;
  const gaps = points.map((x) => {
    while (posts[next] < x) next++;
    return Math.min(x - posts[next - 1], posts[next] - x);
  });
  const places = [-1, 0, 1].map((shift) => points.map((x, at) => x + shift * DIFFERENCE_STEP * gaps[at]));
  const [p, w] = [problem.p, problem.w].map(({ probe }) => places.map((place) => probe(place).map(Math.log)));
  for (let at = 0; at < points.length; at++) {
    const h = DIFFERENCE_STEP * gaps[at];
    const noise = 64 * Number.EPSILON * (Math.abs(p[1][at]) + Math.abs(w[1][at]) + 1 + Math.abs(points[at]) / gaps[at]);
    const denoised = (difference: number): number => (Math.abs(difference) < noise ? 0 : difference);
    const [dp, dw] = [p, w].map((f) => denoised(f[2][at] - f[0][at]) / (2 * h));
    const [ddp, ddw] = [p, w].map((f) => denoised(f[2][at] - 2 * f[1][at] + f[0][at]) / h ** 2);
    heights[at] += ((ddp + ddw) / 4 + ((dp + dw) * (3 * dp - dw)) / 16) / speeds[at] ** 2;
  }
}

/** Formulas overflow and underflow far out, and close to a singular end. Anywhere else that is an error. */
function finitePart(problem: SturmLiouville, { points, heights, speeds }: Profile): Profile {
  const isUsable = (at: number): boolean => Number.isFinite(heights[at] + speeds[at]) && speeds[at] > 0;
  let [first, last] = [0, points.length - 1];
  while (first < last && !isUsable(first)) first++;
  while (first < last && !isUsable(last)) last--;
  const kept: number[] = [];
  for (let at = first; at <= last; at++) {
    if (isUsable(at)) kept.push(at);
    else checkAt(problem, points[at]);
  }
  for (const side of SIDES) {
    const at = side === 0 ? first : last;
    const lost = points[at - inward(side)];
    if (first === last || (lost !== undefined && !isOutOfRange(problem, side, points[at])))
      checkAt(problem, lost ?? points[at]);
  }
  const pick = (values: Float64Array): Float64Array =>
    kept.length > last - first ? values.subarray(first, last + 1) : Float64Array.from(kept, (at) => values[at]);
  return { points: pick(points), heights: pick(heights), speeds: pick(speeds) };
}

/** Whether rounding explains that the coefficients have no values beyond x. */
function isOutOfRange(problem: SturmLiouville, side: Side, x: number): boolean {
  const [end, other] = [problem.interval[side], problem.interval[1 - side]];
  const [p, q, w] = [problem.p, problem.q, problem.w].map(({ probe }) => probe(Float64Array.of(x))[0]);
  const isExtreme = (value: number): boolean => Math.abs(Math.log10(value)) > EXTREME_DECADES;
  const isAtEnd = Math.abs(x - end) < 1e-6 * Math.min(1, Math.abs(other - end));
  return isAtEnd || (q > 1 && isExtreme(q)) || (!isSchrodinger(problem) && (isExtreme(p) || isExtreme(w)));
}

function checkAt(problem: SturmLiouville, x: number): void {
  for (const name of ['p', 'w', 'q'] as const) sample(problem, name, Float64Array.of(x));
}

export function stepsOf({ points, speeds }: Profile): Float64Array {
  const steps = new Float64Array(points.length - 1);
  for (let at = 0; at < steps.length; at++) {
    steps[at] = (points[at + 1] - points[at]) * Math.sqrt(speeds[at] * speeds[at + 1]);
  }
  return steps;
}

function kindOf(problem: SturmLiouville, { points, speeds }: Profile, side: Side, isSingular: boolean): EndKind {
  const end = problem.interval[side];
  if (Number.isFinite(end) && !isSingular) return 'regular';
  // The end is a finite way off in t if each octave of the distance to it holds less of t than the one before.
  const [near, far] = [0, INSET].map((inset) => side * (points.length - 1) + inward(side) * inset);
  const share = (at: number): number => speeds[at] * gapTo(end, points[at]);
  // A wall can overflow, and end the survey, while it is still on its way towards x = 0.
  const isOutward = Number.isFinite(end) || points[near] / points[far] > 1;
  return isOutward && share(near) < 0.9 * share(far) ? 'singular' : 'open';
}

/** The barrier is 1/2t², twice what Hardy's inequality needs. */
function lift(
  problem: SturmLiouville,
  { points, heights, speeds }: Profile,
  steps: Float64Array,
  kinds: EndKind[],
  poles: number[],
): Float64Array {
  const lifted = heights.slice();
  for (const pole of poles) {
    for (let at = 0; at < lifted.length; at++) lifted[at] += 0.5 / (speeds[at] * (points[at] - pole)) ** 2;
  }
  for (const side of SIDES.filter((side) => kinds[side] === 'singular')) {
    let at = side * steps.length;
    // If dt/dx goes as a power of the gap, t is gap · dt/dx over one more than that power.
    const [near, far] = [at, at + INSET * inward(side)].map((i) => ({
      gap: gapTo(problem.interval[side], points[i]),
      speed: speeds[i],
    }));
    const power = Math.abs(1 + Math.log(far.speed / near.speed) / Math.log(far.gap / near.gap));
    for (let t = (near.speed * near.gap) / power; at in lifted; at += inward(side)) {
      lifted[at] += 0.5 / t ** 2;
      t += steps[at - side];
    }
  }
  return lifted;
}
