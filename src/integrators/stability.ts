// What a method does to y'' = -λ²y, read from its own step. Below, u = (λh)² and z = (ωh)².
import { columnEvaluator } from '../formula/evaluate.ts';
import { math } from '../formula/template.ts';
import { variable } from '../formula/tree.ts';
import { type Complex, complex, exponential, minus, modulus, over, times } from '../numerics/complex.ts';
import { coefficientValues } from './coefficients.ts';
import { type Method, oscillationLimit } from './method.ts';
import { linearStep, schemeOf } from './scheme.ts';

/** Growth in one step that rules a step out. Less is met in thin strips beside any misfitted frequency. */
const REFUSED_GROWTH = 1.01;
const MOST_SWEEPS = 200;

const recurrences = new WeakMap<Method, (u: number, z: number) => number[]>();

/** The weights of y[n], y[n-1], … that give y[n+1]. */
function recurrenceOf(method: Method): (u: number, z: number) => number[] {
  const scheme = schemeOf(method);
  const [u, names] = [variable('u'), scheme.coefficients.map((_, at) => `c${at}`)];
  const y = Array.from({ length: scheme.steps }, (_, lag) => variable(`y${lag}`));
  const s = y.slice(2).map((_, lag) => math`${y[lag]} - 2 * ${y[lag + 1]} + ${y[lag + 2]}`);
  const force = (_: number, values: typeof y): typeof y => values.map((value) => math`-${u} * ${value}`);
  const past = { y, d: math`${y[0]} - ${y[1]}`, s, f: force(0, y) };
  const { known, gain } = linearStep(scheme, past, { force, coefficients: names.map(variable) });
  const next = math`2 * ${y[0]} - ${y[1]} + ${known} / (1 - ${gain})`;
  const evaluate = columnEvaluator([next], ['u', ...names, ...y.map((_, lag) => `y${lag}`)]);
  const units = y.map((_, lag) => Float64Array.from(y, (_, at) => Number(at === lag)));
  return (frequency, z) => {
    const weights = new Float64Array(y.length);
    evaluate([frequency, ...coefficientValues(method, z), ...units], [weights]);
    return [...weights];
  };
}

/** The roots of the characteristic polynomial, by the iteration of Durand and Kerner. */
export function characteristicRoots(method: Method, u: number, z: number): Complex[] {
  const recurrence = recurrences.get(method) ?? recurrenceOf(method);
  recurrences.set(method, recurrence);
  const weights = recurrence(u, z);
  // The starting points lie off the real axis and off the unit circle, where the roots are.
  const roots = weights.map((_, at) => exponential(complex(0.2, 2.4 * at + 1)));
  for (let sweep = 0, moved = 1; sweep < MOST_SWEEPS && moved > 1e-13; sweep++) {
    moved = 0;
    for (const [at, root] of roots.entries()) {
      const value = weights.reduce((total, weight) => minus(times(total, root), complex(weight)), complex(1));
      const apart = roots.reduce(
        (total, other) => (other === root ? total : times(total, minus(root, other))),
        complex(1),
      );
      const move = over(value, apart);
      roots[at] = minus(root, move);
      moved = Math.max(moved, modulus(move));
    }
  }
  return roots;
}

/** The largest factor by which a solution grows in one step. */
export function growthOf(method: Method, u: number, z: number): number {
  const growth = Math.max(...characteristicRoots(method, u, z).map(modulus));
  return Number.isNaN(growth) ? Number.POSITIVE_INFINITY : growth;
}

/** The largest step up to `wanted` at which the method is stable on y'' = -λ²y and clear of poles, fitted to ω. */
export function stableStep(
  method: Method,
  wanted: number,
  lambdaSquared: number,
  omegaSquared = lambdaSquared,
): number {
  const upTo = (limit: number, squared: number): number =>
    squared > 0 ? Math.sqrt(limit / squared) : Number.POSITIVE_INFINITY;
  const { fitted, periodicity, unfittedPeriodicity = periodicity } = method;
  const unfitted = upTo(unfittedPeriodicity, lambdaSquared);
  if (!fitted || omegaSquared === 0) return Math.min(wanted, unfitted);
  const most = Math.min(wanted, upTo(oscillationLimit(method), Math.max(lambdaSquared, omegaSquared)));
  if (omegaSquared === lambdaSquared || most <= unfitted) return most;
  // A misfitted frequency narrows the interval, so what lies beyond the unfitted one is tried in small strides.
  let step = unfitted;
  while (step < most) {
    const next = Math.min(most, 1.02 * step);
    if (growthOf(method, lambdaSquared * next ** 2, omegaSquared * next ** 2) > REFUSED_GROWTH) break;
    step = next;
  }
  return step;
}

/** The refusal of a step, with the largest that works rounded down to three digits. */
export function unstableStep({ name }: Method, step: number, largest: number, where: string): string {
  const unit = 10 ** (Math.floor(Math.log10(largest)) - 2);
  const shown = Number((Math.floor(largest / unit) * unit).toPrecision(3));
  const trouble = 'outside its interval of periodicity, or near a pole of its coefficients';
  return `step: with ${step}, ${name} is ${trouble}, ${where}. The largest step that works is ${shown}.`;
}
