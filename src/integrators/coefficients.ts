// Fitted coefficients inside a kernel: polynomials in z, as short as the range of z in the run allows.
import { InputError } from '../errors.ts';
import { math } from '../formula/template.ts';
import type { Tree } from '../formula/tree.ts';
import type { KernelBuilder } from '../kernel/builder.ts';
import { type Method, STEEPEST } from './method.ts';
import { schemeOf } from './scheme.ts';

/** What a batch must supply to a kernel that calls `coefficientsAt`. */
export interface CoefficientData {
  readonly tables: { readonly coefficients: Float64Array };
  readonly values: { readonly terms: number; readonly zMiddle: number; readonly zScale: number };
}

const NODES = 80;
/** The last terms of a converged Chebyshev series show the noise in the values. */
const NOISE_TERMS = 16;
const MOST_NOISE = 1e-8;
/** Over a narrower range the polynomials get no shorter. */
const NARROWEST = 2 ** -40;

const fits = new WeakMap<Method, Map<string, CoefficientData>>();

/** Records the evaluation of `count` coefficients at z. */
export function coefficientsAt(k: KernelBuilder, count: number, z: Tree): Tree[] {
  const table = k.table('coefficients');
  const x = k.let(math`(${z} - ${k.uniform('zMiddle')}) * ${k.uniform('zScale')}`);
  const sums = Array.from({ length: count }, () => k.state(0));
  k.loop(k.count('terms'), (term) => {
    for (const [at, sum] of sums.entries())
      k.set(sum, math`${sum} * ${x} + ${table.at(math`${term} * ${count} + ${at}`)}`);
  });
  return sums;
}

/** The coefficients that the step reads, in the scheme's order. */
export function coefficientValues(method: Method, z: number): number[] {
  const values = method.fitted?.at(z) ?? {};
  return schemeOf(method).coefficients.map((name) => values[name]);
}

/** The polynomials for least <= z <= most, which must lie within -STEEPEST and the method's reach. */
export function coefficientData(method: Method, least: number, most: number): Partial<CoefficientData> {
  const { name, fitted } = method;
  if (!fitted) return {};
  const outward = (z: number): number => 2 ** Math.ceil(Math.log2(Math.max(z, NARROWEST)));
  const [from, to] = [-Math.min(outward(-least), STEEPEST), Math.min(outward(most), fitted.reach)];
  const known = fits.get(method) ?? new Map<string, CoefficientData>();
  const data =
    known.get(`${from} ${to}`) ??
    interpolate(name, (z) => coefficientValues(method, z), (from + to) / 2, (to - from) / 2);
  fits.set(method, known.set(`${from} ${to}`, data));
  return data;
}

function interpolate(name: string, valuesAt: (z: number) => number[], middle: number, radius: number): CoefficientData {
  // The angle is reduced in whole numbers, which keeps the high terms free of rounding.
  const cosine = (term: number, node: number): number =>
    Math.cos((Math.PI * ((term * (2 * node + 1)) % (4 * NODES))) / (2 * NODES));
  const samples = Array.from({ length: NODES }, (_, node) => valuesAt(middle + radius * cosine(1, node)));
  const base = samples[NODES / 2];
  const series = base.map((offset, at) =>
    samples.map((_, term) => {
      const total = samples.reduce((sum, values, node) => sum + (values[at] - offset) * cosine(term, node), 0);
      return term === 0 ? offset + total / NODES : (2 * total) / NODES;
    }),
  );
  const lengths = series.map((terms) => {
    const noise = Math.max(...terms.slice(-NOISE_TERMS).map(Math.abs));
    const size = Math.max(...terms.map(Math.abs));
    if (!(noise <= MOST_NOISE * Math.max(1, size))) {
      throw new InputError(
        `method: the coefficients of ${name} have a pole, or cancel, near |z| <= ${Math.abs(middle) + radius}.`,
      );
    }
    return 1 + terms.findLastIndex((term) => Math.abs(term) > Math.max(4 * noise, (Number.EPSILON * size) / 2));
  });
  const terms = Math.max(1, ...lengths);
  const powers = series.map((chebyshev) => toPowers(chebyshev.slice(0, terms)));
  const coefficients = Float64Array.from(
    { length: terms * base.length },
    (_, at) => powers[at % base.length][terms - 1 - Math.floor(at / base.length)],
  );
  return { tables: { coefficients }, values: { terms, zMiddle: middle, zScale: 1 / radius } };
}

/** Clenshaw's recurrence, run on polynomials. */
function toPowers(chebyshev: readonly number[]): number[] {
  let [next, later] = [chebyshev.map(() => 0), chebyshev.map(() => 0)];
  for (let term = chebyshev.length - 1; term >= 0; term--) {
    const factor = term === 0 ? 1 : 2;
    const current = later.map((value, power) => (power === 0 ? chebyshev[term] : factor * next[power - 1]) - value);
    [next, later] = [current, next];
  }
  return next;
}
