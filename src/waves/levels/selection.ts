// Which levels are wanted, and a chain that reaches high enough for them.
import { InputError, SolveError } from '../../errors.ts';
import { type Chain, chainOf } from './chain.ts';
import { legsOf, walkLegs } from './legs.ts';
import { energyOfCount } from './scales.ts';
import { anglesOf } from './search.ts';
import type { Survey } from './survey.ts';

export const MOST_LEVELS = 1_000_000;

export interface Wanted {
  readonly indices?: ArrayLike<number>;
  readonly count?: number;
  readonly range?: readonly [number, number];
}

export interface Selection {
  readonly chain: Chain;
  /** Rising: those of the wanted levels that exist. */
  readonly indices: readonly number[];
  /** Present if more levels were asked for than exist. */
  readonly shortage?: string;
  /** Present if a level could lie between the ceiling and the threshold. */
  readonly doubt?: string;
}

/** A level bound by less than this share of the well's unit is taken to lie in the continuum. */
const LEAST_BINDING = 1e-20;
/** A level bound by less than this share could be made by the mesh's error, so it is counted again, far below √LEAST_BINDING. */
const WEAK_BINDING = 1e-6;
const COUNTING_ACCURACY = 1e-12;
/** The mesh must follow a rippling tail wave by wave, so it cannot go as far out. */
const LEAST_BINDING_IN_RIPPLES = 1e-5;

/** The survey's rough count is never off by this factor unless something has overflowed. */
const MOST_OVERSHOOT = 1e6;

export function selectLevels(survey: Survey, { indices, count, range }: Wanted, accuracy: number): Selection {
  if ([indices, count, range].filter((given) => given !== undefined).length > 1) {
    throw new InputError('indices, count and range: found more than one of them, but expected one.');
  }
  const { threshold, isEndless } = survey;
  const isUnlimited = isEndless || threshold === Number.POSITIVE_INFINITY;
  if (indices !== undefined || count !== undefined) {
    const asked = indices ? [...new Set(Array.from(indices))].sort((a, b) => a - b) : run(0, count ?? 0);
    const { chain, total, doubt } = reaching(survey, asked[asked.length - 1] + 1, accuracy);
    if (total > asked[asked.length - 1]) return { chain, indices: asked };
    const lying = ['No level lies', 'Only 1 level lies'][total] ?? `Only ${total} levels lie`;
    const shortage = `${lying} below the continuum, which starts at ${threshold}.`;
    return { chain, indices: asked.filter((index) => index < total), shortage, doubt };
  }
  if (isUnlimited && !(range && range[1] < threshold)) {
    const remedy = isEndless ? `a range that ends below ${threshold}` : 'range';
    throw new InputError(`count is missing: there are infinitely many levels, so give count, indices or ${remedy}.`);
  }
  const [low, high] = range ?? [Number.NEGATIVE_INFINITY, threshold];
  // A level on the edge of the range must not be lost to the error of the count.
  const margin = (energy: number): number => 100 * accuracy * (Math.abs(energy) + Math.min(1, survey.unit));
  const ceiling = Math.min(high + margin(high), isEndless ? (high + threshold) / 2 : threshold);
  const { chain, total, doubt } =
    ceiling < highestCeiling(survey)
      ? counted(chainOf(survey, ceiling, accuracy))
      : atThreshold(survey, MOST_LEVELS, accuracy);
  const first = range && low < chain.ceiling ? counter(chain)(low - margin(low)) : range ? total : 0;
  if (!(total - first <= MOST_LEVELS)) {
    throw new InputError(`range: it holds ${total - first} levels, but the limit is ${MOST_LEVELS}.`);
  }
  return { chain, indices: run(first, total), doubt };
}

function run(first: number, end: number): number[] {
  const indices: number[] = [];
  for (let index = first; index < end; index++) indices.push(index);
  return indices;
}

interface Counted extends Pick<Selection, 'chain' | 'doubt'> {
  /** The levels below its ceiling. */
  readonly total: number;
}

/** Gives the number of levels below an energy. */
function counter(chain: Chain): (energy: number) => number {
  const legs = legsOf(chain);
  return (energy) => {
    const energies = Float64Array.of(energy);
    const arrivals = walkLegs(legs, energies);
    const angle = (index: number): number => anglesOf(chain.survey, legs, energies, arrivals, () => index)[0];
    const least = Math.max(0, Math.floor(angle(0) / Math.PI) - 2);
    return least + [0, 1, 2, 3, 4].filter((more) => angle(least + more) > 0).length;
  };
}

function counted(chain: Chain): Counted {
  return { chain, total: counter(chain)(chain.ceiling) };
}

function highestCeiling({ threshold, unit, isRippled }: Survey): number {
  if (!Number.isFinite(threshold)) return threshold;
  return (
    threshold -
    Math.max((isRippled ? LEAST_BINDING_IN_RIPPLES : LEAST_BINDING) * unit, 256 * Number.EPSILON * Math.abs(threshold))
  );
}

/** A chain that holds `count` levels, or all that there are. */
function reaching(survey: Survey, count: number, accuracy: number): Counted {
  for (let aim = 1.05 * count + 1; aim < MOST_OVERSHOOT * count; aim *= 1.5) {
    const ceiling = energyOfCount(survey, aim);
    if (!(ceiling < highestCeiling(survey))) return atThreshold(survey, count, accuracy);
    const found = counted(chainOf(survey, ceiling, accuracy));
    if (found.total >= count) return found;
  }
  throw new SolveError(`No energy was found with ${count} levels below it. The problem may be too badly scaled.`);
}

/** Counts every level, then lowers the ceiling towards the last one wanted, which shortens the tails. */
function atThreshold(survey: Survey, wanted: number, accuracy: number): Counted {
  const { threshold, unit } = survey;

  const whole = chainOf(survey, highestCeiling(survey), accuracy);
  const countBelow = counter(whole);
  const total = Math.min(wanted, countBelow(whole.ceiling));
  const isCutShort = survey.isRippled && total < wanted;
  const doubt = isCutShort
    ? `The potential's tail ripples, so no level was sought above ${whole.ceiling.toPrecision(3)}.`
    : undefined;
  if (total === 0) return { chain: whole, total, doubt };
  let gap = threshold - whole.ceiling;
  while (countBelow(threshold - 16 * gap) >= total) gap *= 8;
  if (gap < WEAK_BINDING * unit && accuracy > COUNTING_ACCURACY) return atThreshold(survey, wanted, COUNTING_ACCURACY);
  return { chain: chainOf(survey, threshold - gap, accuracy), total, doubt };
}
