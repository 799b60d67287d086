// How a table goes on past one of its ends. The last points are fitted by a constant plus a power or an exponential.
import type { Curve } from '../../numerics/interpolant.ts';

export interface Continuation {
  readonly curve: Curve;
  /** The value that it tends to, if it levels off. */
  readonly limit?: number;
  /** Completes "it is continued …". */
  readonly words: string;
}

/** The last points of a table, the outermost first. */
export interface End {
  readonly xs: readonly number[];
  readonly ys: readonly number[];
  /** The place from which a power law measures distance. */
  readonly origin: number;
  /** The end faces the origin, as the first point of a radial table does. */
  readonly isInner: boolean;
}

/** A wall stops rising at e to this power times its last step, so that it stays finite. */
const HIGHEST_EXPONENT = 200;
/** A tail that falls off more slowly than 1/√r is not on its way to zero. */
const SLOWEST_DECAY = 0.5;
/** A last value within this many of the last steps from zero is zero, as far as the table can tell. */
const NOISE_STEPS = 3;
/** An end is level if its slope, kept up for the table's length, would add less than this share of the well's depth. */
const LEAST_RISE = 0.01;

/** A coordinate that is 0 at the end and grows outward. An exponential in the logarithmic one is a power law. */
interface Measure {
  readonly of: Curve;
  readonly name: string;
}

function measures({ xs, origin }: End): Measure[] {
  const outward = Math.sign(xs[0] - xs[1]);
  const away = outward * Math.sign(xs[0] - origin);
  return [
    { of: (x) => away * Math.log((x - origin) / (xs[0] - origin)), name: 'a power law' },
    { of: (x) => outward * (x - xs[0]), name: 'an exponential' },
  ];
}

/** Of two fits, the one that is nearer to the first point that neither used. */
function better(fits: readonly Continuation[], { xs, ys }: End, spare: number): Continuation | undefined {
  const miss = ({ curve }: Continuation): number => Math.abs(curve(xs[spare]) - ys[spare]) || 0;
  return fits.toSorted((a, b) => miss(a) - miss(b))[0];
}

function constant(value: number): Continuation {
  return { curve: () => value, limit: value, words: `as the constant ${value}` };
}

/** Through the last two points. */
function decayToZero(end: End): Continuation | undefined {
  const { xs, ys } = end;
  const fits = measures(end).map(({ of, name }) => {
    const rate = Math.log(ys[0] / ys[1]) / -of(xs[1]);
    return {
      rate,
      curve: (x: number) => ys[0] * Math.exp(rate * of(x)),
      limit: 0,
      words: `as ${name} that falls to 0`,
    };
  });
  const isFastEnough = -fits[1].rate * Math.abs(xs[0] - end.origin) >= SLOWEST_DECAY;
  return isFastEnough
    ? better(
        fits.filter(({ rate }) => rate < 0),
        end,
        2,
      )
    : undefined;
}

/** y₀ + c (exp(rate·s) - 1) through the last three points, which must be monotone. */
function threePointFit({ xs, ys }: End, { of, name }: Measure): Continuation[] {
  const [near, far] = [of(xs[1]), of(xs[2])];
  const ratio = (ys[2] - ys[0]) / (ys[1] - ys[0]);
  if (!(ratio > 1 && Number.isFinite(ratio) && Number.isFinite(far) && far < near && near < 0)) return [];
  const shape = (rate: number, s: number): number =>
    rate === 0 ? s : Math.expm1(Math.min(rate * s, HIGHEST_EXPONENT)) / rate;
  let [low, high] = [HIGHEST_EXPONENT / far, -HIGHEST_EXPONENT / near];
  for (let halving = 0; halving < 100; halving++) {
    const rate = (low + high) / 2;
    if (shape(rate, far) / shape(rate, near) > ratio) low = rate;
    else high = rate;
  }
  const slope = (ys[1] - ys[0]) / shape(low, near);
  const limit = low < 0 ? ys[0] - slope / low : undefined;
  const trend = limit === undefined ? (slope > 0 ? 'rises' : 'falls') : `tends to ${Number(limit.toPrecision(10))}`;
  return [{ curve: (x) => ys[0] + slope * shape(low, of(x)), limit, words: `as ${name} that ${trend}` }];
}

function straightLine({ xs, ys }: End): Continuation {
  return { curve: (x) => ys[0] + ((x - xs[0]) * (ys[1] - ys[0])) / (xs[1] - xs[0]), words: 'as a straight line' };
}

/** `spread` is the size of the table's features, against which a further change is judged. */
export function continuation(end: End, spread: number): Continuation {
  const { xs, ys, origin, isInner } = end;
  const isRising = ys[0] > ys[1];
  const fit = better(
    measures(end).flatMap((measure) => threePointFit(end, measure)),
    end,
    3,
  );
  // A fit that has further to go than the table has come has not really begun to level off.
  const levelsOff = fit?.limit !== undefined && Math.abs(fit.limit - ys[0]) <= spread;
  if (isInner) {
    if (fit && (isRising || fit.limit !== undefined || ys[0] < 0)) return fit;
    return isRising ? straightLine(end) : constant(ys[0]);
  }
  if (ys[0] === 0) return constant(0);
  const decay = decayToZero(end);
  // A fit that ends much nearer to the last value than to zero has found the level of a table of total energies.
  const hasOwnLevel = levelsOff && NOISE_STEPS * Math.abs((fit.limit ?? 0) - ys[0]) < Math.abs(ys[0]);
  if (decay && !hasOwnLevel) return decay;
  if (levelsOff) return fit;
  const steps = ys.slice(1).map((y, at) => y - ys[at]);
  const isNoisy = steps.some((step) => step * steps[0] <= 0);
  const noise = NOISE_STEPS * Math.max(...steps.map(Math.abs));
  if (isNoisy && Math.abs(ys[0]) <= noise && noise < spread) return fadeOut(end);
  // A fall without end would be a well that is not in the table.
  const rise = ((ys[0] - ys[1]) * (xs[0] - origin)) / (xs[0] - xs[1]);
  if (rise < LEAST_RISE * spread || (isNoisy && noise < spread)) return constant(ys[0]);
  return fit && fit.limit === undefined ? fit : straightLine(end);
}

/** Within about one more step. */
function fadeOut({ xs, ys }: End): Continuation {
  const curve: Curve = (x) => ys[0] * Math.exp((xs[0] - x) / (xs[0] - xs[1]));
  return { curve, limit: 0, words: 'as an exponential that falls to 0' };
}
