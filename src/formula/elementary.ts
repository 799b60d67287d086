// The elementary functions, written in arithmetic alone. WebAssembly has none, and a GPU's own may be off by 2e-4.
import type { Operator } from './operators.ts';
import { math } from './template.ts';
import { apply, constant, constantValue, folder, polynomial, type Tree } from './tree.ts';

/**
 * The arithmetic of a run. Double-single is a pair of f32: about 48 bits, in the range of f32.
 *
 * @example
 * const precision: Precision = 'double-single';
 */
export type Precision = 'f32' | 'double-single' | 'f64';

interface Format {
  /** Significant bits. */
  readonly bits: number;
  /** Bits of a constant that leave its product with a period count exact. */
  readonly pieceBits: number;
  /** exp is 0 below the first and overflows above the second. A GPU has no infinity, and saturates instead. */
  readonly expRange: readonly [number, number];
}

const FORMATS: Readonly<Record<Precision, Format>> = {
  f32: { bits: 24, pieceBits: 12, expRange: [-104, 80] },
  'double-single': { bits: 48, pieceBits: 24, expRange: [-104, 80] },
  f64: { bits: 53, pieceBits: 26, expRange: [-746, 710] },
};

/** Each as an f64 and what the f64 leaves out. */
const LN2: readonly [number, number] = [Math.LN2, 2.3190468138462996e-17];
const HALF_PI: readonly [number, number] = [Math.PI / 2, 6.123233995736766e-17];

const ELEMENTARY = { exp, log, sin, cos, tan, atan, sinh, cosh, tanh } as const;
export type Elementary = keyof typeof ELEMENTARY;

/** The operators that every emitter has to supply. */
export type Primitive = Exclude<Operator, Elementary | 'pow' | 'sign'>;

export function isElementary(op: Operator): op is Elementary {
  return Object.hasOwn(ELEMENTARY, op);
}

/** Makes a function that rewrites trees into primitives. Without a precision, the elementary functions stay. */
export function lowering(precision?: Precision): (tree: Tree) => Tree {
  const lower: (tree: Tree) => Tree = folder<Tree>((node, args) => {
    if (node.kind !== 'apply') return node;
    const [a, b] = args;
    if (node.op === 'sign') return math`${a} > 0 ? 1 : ${a} < 0 ? -1 : ${a}`;
    if (node.op === 'pow') return lower(power(a, b));
    if (precision && isElementary(node.op)) return ELEMENTARY[node.op](a, FORMATS[precision]);
    return args.every((arg, index) => arg === node.args[index]) ? node : apply(node.op, ...args);
  });
  return lower;
}

function power(base: Tree, exponent: Tree): Tree {
  const n = constantValue(exponent);
  if (n !== undefined && Number.isInteger(2 * n) && Math.abs(n) < 2 ** 31) {
    if (n < 0) return math`1 / ${power(base, constant(-n))}`;
    if (!Number.isInteger(n)) return math`${power(base, constant(n - 0.5))} * sqrt(${base})`;
    if (n <= 1) return n === 1 ? base : constant(1);
    const half = power(base, constant(Math.floor(n / 2)));
    return math`${half} * ${half} * ${power(base, constant(n % 2))}`;
  }
  const isWhole = math`floor(${exponent}) == ${exponent}`;
  const size = math`exp(${exponent} * log(${isWhole} ? abs(${base}) : ${base}))`;
  const isOdd = math`2 * floor(${exponent} * 0.5) != ${exponent}`;
  const signed = math`(${base} < 0) * ${isOdd} ? -${size} : ${size}`;
  return math`${exponent} == 0 ? 1 : (${base} == 0) * (${exponent} > 0) ? 0 : ${signed}`;
}

/** The coefficients that matter while |x| <= radius. */
function series(coefficient: (k: number) => number, radius: number, { bits }: Format): number[] {
  const kept: number[] = [];
  while (Math.abs(coefficient(kept.length)) * radius ** kept.length > 2 ** -(bits + 2)) {
    kept.push(coefficient(kept.length));
  }
  return kept;
}

function factorial(n: number): number {
  return n < 2 ? 1 : n * factorial(n - 1);
}

/** x - n·period, with the period in three pieces so that the large products are exact (Cody and Waite). */
function reduce(x: Tree, n: Tree, [period, tail]: readonly [number, number], { pieceBits }: Format): Tree {
  const truncate = (bits: number): number => Math.round(period * 2 ** (bits - 1)) / 2 ** (bits - 1);
  const [coarse, fine] = [truncate(pieceBits), truncate(2 * pieceBits)];
  return math`${x} - ${n} * ${coarse} - ${n} * ${fine - coarse} - ${n} * ${period - fine + tail}`;
}

/** Horner's rule in x² on the even and the odd terms: two short chains in place of a long one. */
function splitPolynomial(x: Tree, coefficients: readonly number[]): Tree {
  const square = math`${x} * ${x}`;
  const part = (parity: number): Tree =>
    polynomial(
      square,
      coefficients.filter((_, k) => k % 2 === parity),
    );
  return math`${part(0)} + ${x} * ${part(1)}`;
}

/** e^x · 2^shift. */
function exp(x: Tree, format: Format, shift = 0): Tree {
  const [least, most] = format.expRange;
  const clamped = math`${x} < ${least} ? ${least} : ${x} > ${most - shift} ? ${most - shift} : ${x}`;
  const n = math`floor(${clamped} * ${Math.LOG2E} + 0.5)`;
  const r = reduce(clamped, n, LN2, format);
  const tail = series((k) => 1 / factorial(k), Math.LN2 / 2, format).slice(1);
  // 2^n goes on in two halves, each of which is a normal number.
  const half = math`floor(${n} * 0.5)`;
  return math`(1 + ${r} * ${splitPolynomial(r, tail)}) * twoTo(${half}) * twoTo(${n} - ${half} + ${shift})`;
}

/** x + x³(c1 + c2 x² + …), for an odd series that starts with x. */
function oddSeries(x: Tree, coefficient: (k: number) => number, radius: number, format: Format): Tree {
  const square = math`${x} * ${x}`;
  return math`${x} + ${x} * ${square} * ${polynomial(square, series(coefficient, radius ** 2, format).slice(1))}`;
}

function log(x: Tree, format: Format): Tree {
  const isF64 = format === FORMATS.f64;
  const shift = isF64 ? math`${x} < 1e-300 ? 64 : ${x} > 1e300 ? -64 : 0` : constant(0);
  const normal = math`${x} * twoTo(${shift})`;
  const n = math`exponent(${normal} * ${Math.SQRT2})`;
  const mantissa = math`${normal} * twoTo(-${n})`;
  // log m = 2 atanh((m - 1)/(m + 1)), with m between 1/√2 and √2.
  const atanh = oddSeries(math`(${mantissa} - 1) / (${mantissa} + 1)`, (k) => 1 / (2 * k + 1), 0.1716, format);
  const value = math`2 * ${atanh} + (${n} - ${shift}) * ${Math.LN2}`;
  if (!isF64) return value;
  const infinity = Number.POSITIVE_INFINITY;
  return math`${x} > 0 ? (${x} < ${infinity} ? ${value} : ${x}) : ${x} == 0 ? ${-infinity} : ${Number.NaN}`;
}

/** sin(x + quarters·π/2). */
function sin(x: Tree, format: Format, quarters = 0): Tree {
  const n = math`floor(${x} * ${2 / Math.PI} + 0.5)`;
  const r = reduce(x, n, HALF_PI, format);
  const sine = oddSeries(r, (k) => (-1) ** k / factorial(2 * k + 1), Math.PI / 4, format);
  const cosine = polynomial(
    math`${r} * ${r}`,
    series((k) => (-1) ** k / factorial(2 * k), (Math.PI / 4) ** 2, format),
  );
  const halfTurns = math`floor((${n} + ${quarters}) * 0.5)`;
  const value = math`2 * ${halfTurns} == ${n} + ${quarters} ? ${sine} : ${cosine}`;
  return math`2 * floor(${halfTurns} * 0.5) == ${halfTurns} ? ${value} : -${value}`;
}

function cos(x: Tree, format: Format): Tree {
  return sin(x, format, 1);
}

function tan(x: Tree, format: Format): Tree {
  return math`${sin(x, format)} / ${cos(x, format)}`;
}

function atan(x: Tree, format: Format): Tree {
  const size = math`abs(${x})`;
  const isSteep = math`${size} > 1`;
  const [rise, run] = [math`${isSteep} ? 1 : ${size}`, math`${isSteep} ? ${size} : 1`];
  // Turn back by the nearest of 0, π/8 and π/4, which leaves at most π/16.
  const nearest = (middle: number, top: number): Tree =>
    math`${rise} > ${run} * ${Math.tan((3 * Math.PI) / 16)} ? ${top}
       : ${rise} > ${run} * ${Math.tan(Math.PI / 16)} ? ${middle} : 0`;
  const slope = nearest(Math.tan(Math.PI / 8), 1);
  const far = math`${run} > 1e30 ? 1e30 : ${run}`;
  const rest = math`(${rise} - ${slope} * ${far}) / (${far} + ${slope} * ${rise})`;
  const angle = math`${nearest(Math.PI / 8, Math.PI / 4)} + ${oddSeries(rest, (k) => (-1) ** k / (2 * k + 1), 0.2, format)}`;
  const unsigned = math`${isSteep} ? ${Math.PI / 2} - ${angle} : ${angle}`;
  return math`${x} < 0 ? -${unsigned} : ${unsigned}`;
}

function sinh(x: Tree, format: Format): Tree {
  const half = exp(math`abs(${x})`, format, -1);
  const large = math`${half} - 0.25 / ${half}`;
  const small = oddSeries(x, (k) => 1 / factorial(2 * k + 1), 1, format);
  return math`abs(${x}) < 1 ? ${small} : ${x} < 0 ? -${large} : ${large}`;
}

function cosh(x: Tree, format: Format): Tree {
  const half = exp(math`abs(${x})`, format, -1);
  return math`${half} + 0.25 / ${half}`;
}

function tanh(x: Tree, format: Format): Tree {
  const clamped = math`${x} > 20 ? 20 : ${x} < -20 ? -20 : ${x}`;
  return math`${sinh(clamped, format)} / ${cosh(clamped, format)}`;
}
