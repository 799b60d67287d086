// Where the computed interval ends, and what the solution does there.

import { linspace } from '../../job/values.ts';
import { CLOSEST_APPROACH } from './landmarks.ts';
import { bottomless, type Condition, DIRICHLET, gapTo, inward, isSchrodinger, type Side, sample } from './problem.ts';
import { type Profile, profileAt, type Survey, stepsOf } from './survey.ts';

/** At `position`, y = `value` ≥ 0, and p times the inward slope is `flux` - λ · `mass` · y. */
export interface Start {
  readonly position: number;
  readonly value: number;
  readonly flux: number;
  /** ∫ w y² dx / y² over the sliver left out at a singular end. */
  readonly mass: number;
  /** In that sliver, the principal solution goes as this power of the distance from the end, or of 1/|x|. */
  readonly power?: number;
  /** And u² goes as this power of the distance in t. */
  readonly vanishing?: number;
  /** Whether every solution has died away by here. */
  readonly isCut?: boolean;
  /** Present if the end's condition could not be imposed. */
  readonly warning?: string;
}

/** Exponents are measured no closer to an end than this share of its size, where rounding would spoil them. */
const MEASURING_DISTANCE = 2 ** -22;
/** Exponents that differ by less are taken as equal. */
const SAME_EXPONENT = 0.02;
const REFINED_STEPS = 16;

/** A start that changes no level below `ceiling` by more than about `accuracy`, relative to its size. */
export function startAt(survey: Survey, side: Side, ceiling: number, accuracy: number): Start {
  const { problem, kinds, points } = survey;
  const condition = problem.ends === 'periodic' ? DIRICHLET : problem.ends[side];
  const isAttractive = condition.slope * condition.value < 0;
  const singular = (): Start => singularStart(survey, side, condition, sliverWidth(survey, side, ceiling, accuracy));
  // An end that takes a condition on the flux may be behind a barrier in Q, and yet its solution does not decay.
  const weak = kinds[side] === 'singular' && condition.slope !== 0 ? singular() : undefined;
  if (weak && weak.power === undefined) return weak;
  const mayCut = kinds[side] !== 'regular' || (isSchrodinger(problem) && problem.ends !== 'periodic' && !isAttractive);
  const cut = mayCut ? decayedAt(survey, side, ceiling, 3 - Math.log(accuracy) / 2) : undefined;
  if (cut !== undefined) return { position: cut, value: 0, flux: 1, mass: 0, isCut: true };
  if (kinds[side] === 'singular') return singular();
  if (kinds[side] === 'regular') {
    const position = problem.interval[side];
    return oriented(position, condition.slope, condition.value * sample(problem, 'p', Float64Array.of(position))[0], 0);
  }
  // Nothing has decayed by the last point.
  return { position: points[furthest(points, side, accuracy)], value: 0, flux: 1, mass: 0 };
}

/** The last survey point that a start may use. It moves with the accuracy, so that the error estimate shows its effect. */
function furthest(points: Float64Array, side: Side, accuracy: number): number {
  return side * (points.length - 1) + inward(side) * Math.max(0, Math.round(Math.log10(accuracy)) + 18);
}

function oriented(position: number, value: number, flux: number, mass: number): Start {
  const size = Math.sign(value || flux);
  return { position, value: Math.abs(value), flux: size * flux, mass };
}

/** Where every solution below `ceiling` has fallen by e^-`decay` on its way out to an end, if that is before the end. */
export function decayedAt(survey: Survey, side: Side, ceiling: number, decay: number): number | undefined {
  const { problem, points, heights, centre, breaks } = survey;
  // A bend in p or w can bind a level by itself.
  const outerBreak = isSchrodinger(problem) ? Number.NaN : breaks[side * (breaks.length - 1)];
  const isOutside = (at: number): boolean => heights[at] > ceiling && !((points[at] - outerBreak) * inward(side) >= 0);
  let first = side * (points.length - 1);
  while (first !== centre && isOutside(first)) first += inward(side);
  const walk = (profile: Profile, from: number, wanted: number, zooms: number): number | undefined => {
    const steps = stepsOf(profile);
    for (
      let at = from, next = at - inward(side), left = wanted;
      next in profile.points;
      at = next, next -= inward(side)
    ) {
      const [near, far] = [at, next].map((i) => Math.sqrt(Math.max(0, profile.heights[i] - ceiling)));
      const step = steps[Math.min(at, next)];
      // A wall may be far steeper than the survey is fine, and each step too far into it costs many sectors.
      if (zooms > 0 && step * Math.max(near, far) > Math.max(left, 2)) {
        const [a, b] = [profile.points[at], profile.points[next]].sort((x, y) => x - y);
        const closer = profileAt(problem, linspace(a, b, REFINED_STEPS + 1), [2 * a - b, 2 * b - a]);
        const found = walk(closer, (1 - side) * REFINED_STEPS, left, zooms - 1);
        if (found !== undefined) return found;
      }
      left -= step * Math.min(near, far);
      if (left <= 0) return profile.points[next];
    }
    return undefined;
  };
  return walk(survey, first, decay, isSchrodinger(problem) ? 3 : 0);
}

/** The start is right to first order in the phase across the sliver, so that phase may be about √accuracy. */
function sliverWidth(
  { problem, points, speeds, bottom, unit }: Survey,
  side: Side,
  ceiling: number,
  accuracy: number,
): number {
  const end = problem.interval[side];
  const wavenumber = Math.sqrt(Math.max(Math.abs(ceiling), Math.abs(bottom), unit));
  const distance = (at: number): number => gapTo(end, points[at]);
  const phase = (at: number): number => wavenumber * speeds[at] * distance(at);
  const isRounded = Number.isFinite(end) && end !== 0;
  let at = isRounded ? side * (points.length - 1) : furthest(points, side, accuracy);
  while (phase(at + inward(side)) < Math.sqrt(accuracy) / 10) at += inward(side);
  if (!Number.isFinite(end)) return distance(at);
  // If rounding sets the limit, the width still moves with the accuracy, so that the error estimate shows it.
  const closest = CLOSEST_APPROACH * Math.abs(end) * Math.max(1, accuracy / 1e-17) ** 0.15;
  return 2 ** Math.floor(Math.log2(Math.max(distance(at), closest)));
}

/**
 * With s the distance to the end, or 1/|x| if that is infinite, p ~ s^a, and y ~ s^ν with ν(ν + a - 1) = lim q s²/p. The larger root is the principal solution.
 * If 1/p, q and w are all integrable, the end takes an ordinary condition.
 */
function singularStart({ problem }: Survey, side: Side, condition: Condition, width: number): Start {
  const end = problem.interval[side];
  const isFar = !Number.isFinite(end);
  const measured = Math.max(width, isFar ? 0 : MEASURING_DISTANCE * Math.abs(end));
  const points = Float64Array.of(width / measured, 1, 2, 4).map((s) =>
    isFar ? (-inward(side) * measured) / s : end + inward(side) * measured * s,
  );
  const [p, q, w] = (['p', 'q', 'w'] as const).map((name) => sample(problem, name, points));
  const distances = points.map((x) => gapTo(end, x));
  const [g, inertia] = [q, w].map((f) => f.map((entry, at) => (entry * distances[at] ** 2) / p[at]));
  const [a, gPower, wPower] = [isFar ? p.map((entry, at) => entry / distances[at] ** 2) : p, g, inertia].map(
    exponentOf,
  );
  const place = `${problem.coordinate} = ${end}`;
  const isEuler = gPower < SAME_EXPONENT;
  const limit = isEuler ? 2 * g[1] - g[2] : 0;
  const discriminant = (1 - a) ** 2 + 4 * limit;
  const noise = 1e-8 * Math.abs(limit);
  if (discriminant < -noise || (gPower < -SAME_EXPONENT && g[0] < 0)) throw bottomless(problem, side);
  const gap = discriminant > noise ? Math.sqrt(discriminant) : 0;
  const [position, stiffness] = [points[0], p[0] / distances[0]];
  const correction = (spread: number): { flux: number; mass: number } => ({
    flux: (stiffness * (g[0] - limit)) / ((isEuler ? 1 : gPower) + spread),
    mass: (stiffness * inertia[0]) / (wPower + spread),
  });
  const isWeak = !isEuler && Math.min(1 - a, gPower + a - 1, wPower + a - 1) > SAME_EXPONENT;
  if (isWeak && condition.slope !== 0) {
    const { flux, mass } = correction(a - 1);
    const [y, outflow] = [condition.slope, condition.value * (a === 0 && !isFar ? p[0] : 1)];
    return oriented(position, y + outflow / (stiffness * (1 - a)), outflow + flux * y, mass);
  }
  const power = (1 - a + gap) / 2;
  const { flux, mass } = correction(gap);
  const isHonoured = condition.slope === 0 || (condition.value === 0 && power + a - 1 >= 0);
  const warning = isHonoured
    ? undefined
    : `The end ${place} is singular, so its condition gave way to the principal solution.`;
  return {
    position,
    value: 1,
    flux: stiffness * power + flux,
    mass,
    power,
    vanishing: 1 + (2 * gap) / wPower,
    warning,
  };
}

/** The limit of d log f / d log s, from entries 1 to 3, at s, 2s and 4s. One that is nearly a half integer is taken as that. */
function exponentOf(f: Float64Array): number {
  const exponent = 2 * Math.log2(f[2] / f[1]) - Math.log2(f[3] / f[2]);
  // Zero, or a value lost in rounding, is as harmless as a high power.
  if (!Number.isFinite(exponent)) return 2;
  const rounded = Math.round(2 * exponent) / 2;
  return Math.abs(exponent - rounded) < 1e-6 ? rounded : exponent;
}
