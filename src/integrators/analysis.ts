// A method's behaviour on y'' = -λ²y, for users. H = λh, and v = ωh for the frequency ω that it is fitted to.
import * as z from 'zod';
import { check } from '../job/check.ts';
import { counting, linspace, positive, quantity } from '../job/values.ts';
import { complex, exponential, logarithm, minus, modulus } from '../numerics/complex.ts';
import { METHODS, methodField, methodOf } from './catalogue.ts';
import type { Method } from './method.ts';
import { schemeOf } from './scheme.ts';
import { characteristicRoots, growthOf } from './stability.ts';

/**
 * A line of the catalogue.
 *
 * @example
 * const explicit: MethodSummary[] = listMethods().filter(({ implicit }) => !implicit);
 */
export interface MethodSummary {
  readonly name: string;
  /** On a general nonlinear problem. */
  readonly order: number;
  /** The values that a step starts from. */
  readonly steps: number;
  /** Evaluations of f in a step, or in one iteration of an implicit step. */
  readonly evaluations: number;
  readonly implicit: boolean;
  readonly fitted: boolean;
  /** The end of the interval of periodicity in H², with ω = λ. */
  readonly periodicity: number;
  readonly source: string;
}

/**
 * A method's growth in one step, over a grid of H and v.
 *
 * @example
 * const { growth }: StabilityRegion = stabilityRegion('four-step');
 */
export interface StabilityRegion {
  readonly H: Float64Array;
  readonly v: Float64Array;
  /** The largest modulus of a characteristic root, H fastest. The method is stable where it is 1. */
  readonly growth: Float64Array;
}

/** Growth in one step that is taken for none: a double root is found only to the square root of rounding. */
const NO_GROWTH = 1 + 1e-6;
/** H is scanned in strides of this much, times H past 1, between these ends. */
const STRIDE = 0.002;
const [LEAST_H, MOST_H] = [0.05, 100];

const frequency = quantity(z.number().min(0).max(MOST_H));

function checkedMethod(given: string | Method): Method {
  return methodOf(check(methodField(), given, 'method')) as Method;
}

/**
 * The integrators that the jobs take by name.
 *
 * @example
 * const explicit = listMethods().filter((method) => !method.implicit);
 */
export function listMethods(): MethodSummary[] {
  return Object.values(METHODS).map((method) => {
    const { name, order, periodicity, fitted, source = '' } = method;
    const { steps, stages, isImplicit } = schemeOf(method);
    const evaluations = stages.length + Number(!isImplicit);
    return { name, order, steps, evaluations, implicit: isImplicit, fitted: fitted !== undefined, periodicity, source };
  });
}

/**
 * H - θ, where θ is the phase that the method advances in one step, for H up to π. It is NaN where the method is
 * unstable. A fitted method takes v = H unless `v` is given. Rounding leaves about 1e-15/H in it.
 *
 * @example
 * phaseLag('numerov', 0.1); // about -0.1^5 / 480
 */
export function phaseLag(method: string | Method, H: number, v: number = H): number {
  const checked = checkedMethod(method);
  const phase = check(quantity(z.number().positive().max(Math.PI)), H, 'H');
  const roots = characteristicRoots(checked, phase ** 2, check(frequency, v, 'v') ** 2);
  const miss = roots.map((root) => modulus(minus(root, exponential(complex(0, phase)))));
  const principal = roots[miss.indexOf(Math.min(...miss))];
  return roots.every((root) => modulus(root) <= NO_GROWTH) ? phase - Math.abs(logarithm(principal).im) : Number.NaN;
}

/**
 * The H² up to which every characteristic root stays on or inside the unit circle. A fitted method has ω = `ratio`·λ,
 * and is scanned as far as its coefficients are used. Infinity means that no end was found.
 *
 * @example
 * periodicityInterval('numerov'); // 6
 * periodicityInterval('four-step', 0); // 1.9533, with no fitting
 */
export function periodicityInterval(method: string | Method, ratio = 1): number {
  const checked = checkedMethod(method);
  const share = checked.fitted ? check(quantity(z.number().min(0)), ratio, 'ratio') : 0;
  const isStable = (H: number): boolean => growthOf(checked, H ** 2, (share * H) ** 2) <= NO_GROWTH;
  const last = Math.min(MOST_H, Math.sqrt(checked.fitted?.reach ?? 1) / share);
  let [stable, unstable] = [0, LEAST_H];
  while (isStable(unstable)) {
    if (unstable >= last) return Number.POSITIVE_INFINITY;
    [stable, unstable] = [unstable, Math.min(last, unstable + STRIDE * Math.max(1, unstable))];
  }
  while (stable > 0 && unstable - stable > 1e-10 * stable) {
    const middle = (stable + unstable) / 2;
    if (isStable(middle)) stable = middle;
    else unstable = middle;
  }
  return stable ** 2;
}

const regionOptions = z.strictObject({
  H: positive.default(3),
  v: frequency.default(3),
  count: counting.pipe(z.number().min(2).max(500)).default(61),
});

/**
 * The growth in one step over a grid of `count` × `count` points, from 0 to `H` and from 0 to `v`.
 *
 * @example
 * const { H, v, growth } = stabilityRegion('four-step', { H: 2.5, v: 2.5, count: 51 });
 */
export function stabilityRegion(
  method: string | Method,
  options: { H?: number; v?: number; count?: number } = {},
): StabilityRegion {
  const checked = checkedMethod(method);
  const { count, ...ends } = check(regionOptions, options, 'options');
  const [H, v] = [linspace(0, ends.H, count), linspace(0, ends.v, count)];
  const growth = new Float64Array(count * count).map((_, at) =>
    growthOf(checked, H[at % count] ** 2, v[Math.floor(at / count)] ** 2),
  );
  return { H, v, growth };
}
