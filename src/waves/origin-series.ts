// A damped term such as (1 - exp(-r)(1 + r + r²/2))/r⁶ is all rounding near 0. Its Laurent series has no such cancellation.
import { folder, type Tree } from '../formula/tree.ts';

/** x^order·(terms[0] + terms[1] x + …), with terms[0] ≠ 0. Each order that cancels costs one term. */
interface Series {
  readonly order: number;
  readonly terms: readonly number[];
}

/** Stands for a formula where |x| < radius. */
export interface OriginSeries {
  readonly radius: number;
  at(x: number): number;
}

const TERMS = 64;
/** These terms must be below rounding. For exp(-x) that holds to x = 3, past which the series cancels more than the formula. */
const TAIL = { from: 30, to: 42 } as const;
/** A sum this small beside its parts is 0. */
const CANCELLED = 64 * Number.EPSILON;
/** At its radius the series must agree with the formula to this share of its terms. */
const AGREEMENT = 1e-9;

function leading(value: number, length: number, order = 0): Series {
  return { order, terms: Array.from({ length }, (_, n) => (n ? 0 : value)) };
}

function sumOf(parts: readonly number[]): number {
  const total = parts.reduce((sum, part) => sum + part, 0);
  return Math.abs(total) < CANCELLED * Math.max(...parts.map(Math.abs)) ? 0 : total;
}

function add(a: Series, b: Series, sign: number): Series {
  const order = Math.min(a.order, b.order);
  const length = Math.min(a.order + a.terms.length, b.order + b.terms.length) - order;
  const termOf = (series: Series, n: number): number => series.terms[n + order - series.order] ?? 0;
  const terms = Array.from({ length }, (_, n) => sumOf([termOf(a, n), sign * termOf(b, n)]));
  const first = terms.findIndex((term) => term !== 0);
  return { order: order + first, terms: terms.slice(first) };
}

function multiply(a: Series, b: Series): Series {
  const terms = a.terms
    .slice(0, b.terms.length)
    .map((_, n) => sumOf(a.terms.slice(0, n + 1).map((term, k) => term * b.terms[n - k])));
  return { order: a.order + b.order, terms };
}

function reciprocal({ order, terms: given }: Series): Series {
  const terms = [1 / given[0]];
  for (let n = 1; n < given.length; n++) terms.push(-sumOf(terms.map((term, k) => term * given[n - k])) / given[0]);
  return { order: -order, terms };
}

/** From y' = a' y. */
function exponential({ order, terms: given }: Series, length: number): Series | undefined {
  if (order < 0) return undefined;
  const termOf = (n: number): number => given[n - order] ?? 0;
  const terms = [Math.exp(termOf(0))];
  for (let n = 1; n < Math.min(length, order + given.length); n++) {
    terms.push(sumOf(terms.map((term, k) => term * (n - k) * termOf(n - k))) / n);
  }
  return { order: 0, terms };
}

function power(base: Series, exponent: Tree): Series | undefined {
  if (exponent.kind !== 'constant' || !Number.isInteger(exponent.value)) return undefined;
  const count = Math.abs(exponent.value);
  if (count > TERMS) return undefined;
  const product = Array.from({ length: count }, () => base).reduce(multiply);
  return exponent.value < 0 ? reciprocal(product) : product;
}

function expand(node: Tree, parts: readonly (Series | undefined)[], length: number): Series | undefined {
  if (parts.includes(undefined)) return undefined;
  const [a, b] = parts as Series[];
  if (node.kind !== 'apply') return node.kind === 'constant' ? leading(node.value, length) : leading(1, length, 1);
  const { op, args } = node;
  if (op === 'add' || op === 'sub') return add(a, b, op === 'add' ? 1 : -1);
  if (op === 'neg') return multiply(leading(-1, length), a);
  if (op === 'mul' || op === 'div') return multiply(a, op === 'mul' ? b : reciprocal(b));
  if (op === 'pow') return power(a, args[1]);
  return op === 'exp' ? exponential(a, length) : undefined;
}

function radiusOf({ terms }: Series): number {
  const radii = terms
    .slice(TAIL.from, TAIL.to)
    .map((term, n) => Math.abs((Number.EPSILON * terms[0]) / term) ** (1 / (TAIL.from + n)));
  return Math.min(...radii);
}

/** One term is enough to show it, and is cheap. */
function cancels(tree: Tree): boolean {
  let found = false;
  folder<Series | undefined>((node, args) => {
    const part = expand(node, args, 1);
    found ||= part?.terms[0] === 0;
    return part;
  })(tree);
  return found;
}

/**
 * The series of a formula in one variable, if leading terms cancel in it and it is made of arithmetic, whole powers and exp.
 * Every part must converge within the radius, so that a feature that is faint at 0 is not lost.
 */
export function originSeries(tree: Tree, formula: (x: number) => number): OriginSeries | undefined {
  if (!cancels(tree)) return undefined;
  let radius = Number.POSITIVE_INFINITY;
  const series = folder<Series | undefined>((node, args) => {
    const part = expand(node, args, TERMS);
    if (!part?.terms[0] || part.terms.length < TAIL.to) return undefined;
    radius = Math.min(radius, radiusOf(part));
    return part;
  })(tree);
  if (!series) return undefined;
  const sumAt = (terms: readonly number[], x: number): number =>
    terms.reduceRight((tail, term) => tail * x + term, 0) * x ** series.order;
  const at = (x: number): number => sumAt(series.terms, x);
  const agrees = Math.abs(at(radius) - formula(radius)) < AGREEMENT * sumAt(series.terms.map(Math.abs), radius);
  return agrees ? { radius, at } : undefined;
}
