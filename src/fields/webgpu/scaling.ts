// Double-single has the range of f32, so the device works in units of powers of two, which cost no digits.
import { math } from '../../formula/template.ts';
import { type Application, apply, constant, constantValue, folder, type Tree } from '../../formula/tree.ts';

/** The value is `tree`·2^`exponent`. Zero has the exponent -∞. */
export interface Scaled {
  readonly tree: Tree;
  readonly exponent: number;
}

type Exponents = Readonly<Record<string, number>>;

/** Units are this many bits apart, so that like problems get the same units and share their shaders. */
const UNIT_BITS = 16;
/** The widest power of two that f32 holds with room to spare. */
const WIDEST_FACTOR = 120;

/** The exponent of the unit in which to hold numbers of this size. */
export function unitExponent(size: number): number {
  // Sizes near the ends of f64's own range would round to a unit beyond it.
  const bits = Math.max(-1000, Math.min(1000, Math.log2(size)));
  return size > 0 ? UNIT_BITS * Math.round(bits / UNIT_BITS) : 0;
}

export function largestSize(values: Float64Array): number {
  let largest = 0;
  for (let at = 0; at < values.length; at++) largest = Math.max(largest, Math.abs(values[at]));
  return largest;
}

/** Rewrites a tree for variables that are held in units of 2^`exponents`, so that every step of it stays near 1. */
export function rescale(tree: Tree, exponents: Exponents): Scaled {
  return folder<Scaled>((node, args) => scaledStep(node, args, exponents))(tree);
}

/** The units in which `rescale` would hold the steps of a tree. */
export function stepExponents(tree: Tree, exponents: Exponents): number[] {
  const found: number[] = [];
  folder<Scaled>((node, args) => {
    const step = scaledStep(node, args, exponents);
    found.push(step.exponent);
    return step;
  })(tree);
  return found.filter(Number.isFinite);
}

function scaledStep(node: Tree, args: Scaled[], exponents: Exponents): Scaled {
  if (node.kind === 'variable') return { tree: node, exponent: exponents[node.name] };
  if (node.kind === 'apply') return applyToScaled(node, args);
  if (node.value === 0 || !Number.isFinite(node.value)) return { tree: node, exponent: Number.NEGATIVE_INFINITY };
  const exponent = unitExponent(Math.abs(node.value));
  return { tree: constant(node.value / 2 ** exponent), exponent };
}

/** The same value in the unit 2^`wanted`. */
export function inUnit({ tree, exponent }: Scaled, wanted: number): Tree {
  if (exponent === wanted || exponent === Number.NEGATIVE_INFINITY) return tree;
  const shift = exponent - wanted;
  if (Math.abs(shift) <= WIDEST_FACTOR) return math`${tree} * ${2 ** shift}`;
  if (shift < -2 * WIDEST_FACTOR) return constant(0);
  return math`${tree} * ${2 ** (shift / 2)} * ${2 ** (shift / 2)}`;
}

function aligned(...terms: Scaled[]): { trees: Tree[]; exponent: number } {
  const exponent = Math.max(...terms.map((term) => term.exponent));
  return { trees: terms.map((term) => inUnit(term, exponent)), exponent };
}

function applyToScaled({ op, args: plain }: Application, args: Scaled[]): Scaled {
  const [a, b, c] = args;
  const direct = apply(op, ...args.map(({ tree }) => tree));
  const unit = Number.isFinite(a.exponent) ? a.exponent : 0;
  const power = op === 'sqrt' ? 0.5 : op === 'pow' ? constantValue(plain[1]) : undefined;
  if (power !== undefined) return { tree: math`${a.tree}^${power}`, exponent: unit * power };
  switch (op) {
    case 'mul':
      return { tree: direct, exponent: a.exponent + b.exponent };
    case 'div':
      return { tree: direct, exponent: a.exponent - (Number.isFinite(b.exponent) ? b.exponent : 0) };
    case 'neg':
    case 'abs':
      return { tree: direct, exponent: a.exponent };
    case 'sign':
      return { tree: direct, exponent: 0 };
    case 'log':
      return { tree: math`${direct} + ${unit * Math.LN2}`, exponent: 0 };
    case 'add':
    case 'sub':
    case 'min':
    case 'max': {
      const { trees, exponent } = aligned(a, b);
      return { tree: apply(op, ...trees), exponent };
    }
    case 'lt':
    case 'le':
    case 'eq':
    case 'ne':
      return { tree: apply(op, ...aligned(a, b).trees), exponent: 0 };
    case 'select': {
      const { trees, exponent } = aligned(b, c);
      return { tree: apply(op, a.tree, ...trees), exponent };
    }
    default:
      return { tree: apply(op, ...args.map((arg) => inUnit(arg, 0))), exponent: 0 };
  }
}
