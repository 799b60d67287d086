// The sizes of a problem, taken from its survey, so that nothing depends on the user's units.
import { InputError } from '../../errors.ts';
import { SIDES } from './problem.ts';
import type { Survey } from './survey.ts';

type Outline = Omit<Survey, 'unit'>;

/** Energies above the bottom are sought between 2^-RANGE and 2^RANGE, to about a hundredth. */
const RANGE = 256;
const HALVINGS = 15;
const MOST_DECADES = 60;

/** The energy at which ∫ √(energy - Q) dt / π over the wells reaches `count`. It is the threshold if none does. */
export function energyOfCount({ lifted, steps, bottom, threshold }: Outline, count: number): number {
  const energyAt = (power: number): number =>
    Number.isFinite(threshold) ? threshold - Math.max(0, threshold - bottom) / (1 + 2 ** power) : bottom + 2 ** power;
  let high = RANGE;
  for (let halving = 0, step = RANGE; halving < HALVINGS; halving++, step /= 2) {
    const energy = energyAt(high - step);
    let phase = 0;
    for (let at = 0; at < steps.length; at++) {
      const excess = energy - (lifted[at] + lifted[at + 1]) / 2;
      if (excess > 0) phase += steps[at] * Math.sqrt(excess);
    }
    if (phase >= Math.PI * count) high -= step;
  }
  return energyAt(high);
}

/** How far below Q a level can be held by the condition at an end. */
export function endBinding({ problem: { ends }, speeds }: Outline): number {
  if (ends === 'periodic') return 0;
  const bindings = SIDES.map((side) => {
    const { slope, value } = ends[side];
    return slope * value < 0 ? (value / slope / speeds[side * (speeds.length - 1)]) ** 2 : 0;
  });
  return Math.max(...bindings);
}

/** `origin` is a finite end or a landmark. */
export function scalesOf(outline: Outline, origin: number): Pick<Survey, 'unit' | 'centre'> {
  const { centre, bottom, threshold } = outline;
  if (bottom < threshold) {
    const unit = Math.max(energyOfCount(outline, 1) - bottom, Number.EPSILON * Math.abs(bottom));
    if (Math.abs(Math.log10(unit)) < MOST_DECADES) return { centre, unit };
    throw new InputError(
      `job: its lowest levels are spaced beyond the range of 1e-${MOST_DECADES} to 1e${MOST_DECADES}. Rescale it.`,
    );
  }
  // With no well, a level can only be bound by an end's condition or by a faint dip.
  const feature = firstFeature(outline, origin);
  return { centre: feature.centre, unit: endBinding(outline) || feature.unit };
}

/** The point nearest to the origin at which t²(Q - threshold) has moved from its value there. */
function firstFeature(
  { points, heights, speeds, threshold }: Outline,
  origin: number,
): Pick<Survey, 'unit' | 'centre'> {
  const distance = (at: number): number => speeds[at] * Math.abs(points[at] - origin);
  const outward = Array.from(points.keys()).sort((a, b) => distance(a) - distance(b));
  const strength = (at: number): number => (heights[at] - threshold) * distance(at) ** 2;
  const changes = outward.map((at) => Math.abs(strength(at) - strength(outward[0])));
  const marked = Math.min(1, Math.max(...changes)) / 2;
  const centre =
    outward.find((at, order) => (marked > 1e-12 ? changes[order] >= marked : distance(at) >= 1)) ?? outward[0];
  return { centre, unit: distance(centre) ** -2 };
}
