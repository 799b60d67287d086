// Two things to do with the logarithm of an analytic function: follow it along a path, and find a zero.
import { SolveError } from '../../errors.ts';
import { type Complex, complex, exponential, logarithm, minus, modulus, over, times } from '../../numerics/complex.ts';
import type { LogFunction } from './jost.ts';

export interface Path {
  at(t: number): Complex;
  /** The longest step in t from there. */
  stride(t: number): number;
}

export interface Footstep {
  readonly t: number;
  readonly point: Complex;
  /** On the branch that is continuous along the path. */
  readonly log: Complex;
  /** Its derivative in the energy, over the step that led here. */
  readonly slope: Complex;
}

/** A step may differ by this much from what the one before foretold. Passing a zero makes it differ by π. */
const MOST_SURPRISE = 0.5;
/** The first step is this share of a stride, and only measures the slope. */
const FIRST_STEP = 2 ** -12;

/** Goes from t = `from`, where the logarithm is `log`, up to `to`. */
export function* follow(f: LogFunction, path: Path, from: number, to: number, log: Complex): Generator<Footstep> {
  let here: Footstep = { t: from, point: path.at(from), log, slope: complex(0) };
  for (let step = FIRST_STEP * Math.min(path.stride(from), to - from); here.t < to; ) {
    const t = Math.min(to, here.t + Math.max(step, Number.EPSILON * Math.abs(here.t)));
    const point = path.at(t);
    const [move, change] = [minus(point, here.point), minus(f(point), here.log)];
    const foretold = times(here.slope, move);
    const rise = complex(change.re, change.im - 2 * Math.PI * Math.round((change.im - foretold.im) / (2 * Math.PI)));
    const surprise = modulus(minus(rise, foretold));
    if (!(surprise <= MOST_SURPRISE)) {
      if (step < 4 * Number.EPSILON * Math.max(Math.abs(here.t), modulus(point))) {
        throw new SolveError(
          'A pole lies on the edge of the search, so the poles cannot be counted. Change range or maxWidth a little.',
        );
      }
      step = (t - here.t) / 3;
      continue;
    }
    // The surprise goes as the square of the step. From the first one there is nothing to learn about that.
    const growth = here.t === from ? 1 / (8 * FIRST_STEP) : Math.min(3, 0.8 * Math.sqrt(MOST_SURPRISE / surprise));
    const slope = over(rise, move);
    step = Math.min(path.stride(t), (t - here.t) * (here.t === from ? Math.min(growth, 1 / surprise) : growth));
    here = { t, point, log: complex(here.log.re + rise.re, here.log.im + rise.im), slope };
    yield here;
  }
}

export interface Zero {
  readonly point: Complex;
  /** The size of the last correction. */
  readonly error: number;
}

const MOST_SECANTS = 30;

/** By the secant rule, with the zeros in `known` divided out. It gives up if it strays further than `reach`. */
export function zeroNear(
  f: LogFunction,
  seed: Complex,
  reach: number,
  known: readonly Complex[] = [],
): Zero | undefined {
  const deflated = (z: Complex): Complex => known.reduce((log, zero) => minus(log, logarithm(minus(z, zero))), f(z));
  const sampled = (point: Complex): { point: Complex; log: Complex } => ({ point, log: deflated(point) });
  let [other, here, lastError] = [
    sampled(complex(seed.re + 1e-3 * reach, seed.im)),
    sampled(seed),
    Number.POSITIVE_INFINITY,
  ];
  for (let secant = 0; secant < MOST_SECANTS; secant++) {
    if (here.log.re === Number.NEGATIVE_INFINITY) return { point: here.point, error: 0 };
    const chord = minus(here.point, other.point);
    const correction = over(chord, minus(complex(1), exponential(minus(other.log, here.log))));
    const [point, error] = [minus(here.point, correction), modulus(correction)];
    if (!(modulus(minus(point, seed)) <= reach && point.re > 0)) return undefined;
    // A shorter chord would measure rounding, which grows with depth. A longer one may hide a steep factor.
    const shortest = Math.min(1e-3 * reach, 1e-7 * point.re + 1e-3 * Math.abs(point.im));
    const isLocal = modulus(chord) <= 4 * shortest;
    if (isLocal && error < shortest && (error >= lastError / 2 || error <= Number.EPSILON * point.re))
      return { point, error };
    if (error >= shortest) other = here;
    else if (!isLocal) other = sampled(complex(point.re + shortest, point.im));
    [here, lastError] = [sampled(point), isLocal ? error : Number.POSITIVE_INFINITY];
  }
  return undefined;
}
