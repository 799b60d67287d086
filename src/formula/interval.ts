// Interval evaluation as a change of tree: one formula becomes two, its lower and its upper bound.
// Any f64 evaluator, plain or SIMD, then computes them. A bound that is NaN means that none is known.
import { math } from './template.ts';
import { type Application, apply, constant, constantValue, folder, type Tree } from './tree.ts';

export interface Bounds {
  readonly lower: Tree;
  readonly upper: Tree;
}

/** Two roundings: that of + - * / or sqrt, and that of the widening itself. */
const ARITHMETIC_ERROR = 2 ** -52;
/** Covers the host's elementary functions and those of `elementary.ts`, which the tests hold to half of it. */
const ELEMENTARY_ERROR = 2 ** -49;
/** Covers underflow. A sum needs none: it is exact when it underflows. */
const UNDERFLOW = 1e-300;

/** Bounds on a formula while each variable in `ranges` stays within its own. Other variables are exact. */
export function boundsOf(tree: Tree, ranges: Readonly<Record<string, Bounds>> = {}): Bounds {
  return folder<Bounds>((node, args) => {
    if (node.kind === 'apply') return applyToBounds(node, args);
    return node.kind === 'variable' && Object.hasOwn(ranges, node.name) ? ranges[node.name] : exactly(node);
  })(tree);
}

function exactly(value: Tree): Bounds {
  return { lower: value, upper: value };
}

function widen(lower: Tree, upper: Tree, relative: number, absolute: Tree | number = 0): Bounds {
  return {
    lower: math`${lower} - (abs(${lower}) * ${relative} + ${absolute})`,
    upper: math`${upper} + (abs(${upper}) * ${relative} + ${absolute})`,
  };
}

/** An underflow margin that spares an exact zero, so that u·v at u = 0 keeps its sign. */
function underflowUnlessZero(...factors: Bounds[]): Tree {
  return factors.reduce<Tree>((margin, a) => math`${magnitude(a).upper} == 0 ? 0 : ${margin}`, constant(UNDERFLOW));
}

function ends(a: Bounds): Tree[] {
  return a.lower === a.upper ? [a.lower] : [a.lower, a.upper];
}

function corners(op: 'mul' | 'div', a: Bounds, b: Bounds): Bounds {
  const values = ends(a).flatMap((x) => ends(b).map((y) => apply(op, x, y)));
  const extreme = (which: 'min' | 'max'): Tree => values.reduce((x, y) => apply(which, x, y));
  return widen(extreme('min'), extreme('max'), ARITHMETIC_ERROR, underflowUnlessZero(a, b));
}

function quotient(a: Bounds, b: Bounds): Bounds {
  return onlyIf(math`${magnitude(b).lower} > 0`, corners('div', a, b));
}

function onlyIf(condition: Tree, { lower, upper }: Bounds): Bounds {
  return { lower: math`${condition} ? ${lower} : ${Number.NaN}`, upper: math`${condition} ? ${upper} : ${Number.NaN}` };
}

function magnitude({ lower, upper }: Bounds): Bounds {
  if (lower === upper) return exactly(math`abs(${lower})`);
  return { lower: math`max(${lower}, -${upper}, 0)`, upper: math`max(-${lower}, ${upper})` };
}

function rising(op: Application['op'], a: Bounds, absolute: Tree | number = 0): Bounds {
  return widen(apply(op, a.lower), apply(op, a.upper), ELEMENTARY_ERROR, absolute);
}

function nonNegative({ lower, upper }: Bounds): Bounds {
  return { lower: math`max(${lower}, 0)`, upper };
}

function power(a: Bounds, b: Bounds): Bounds {
  const n = b.lower === b.upper ? constantValue(b.lower) : undefined;
  if (n === undefined || !Number.isInteger(n)) {
    // x^y = exp(y log x). A base of zero is moved to the edge of underflow, and then given its limit.
    const base = { lower: math`max(${a.lower}, ${UNDERFLOW})`, upper: math`max(${a.upper}, ${UNDERFLOW})` };
    const { lower, upper } = rising('exp', corners('mul', b, rising('log', base)), UNDERFLOW);
    const isClear = math`${a.lower} >= ${UNDERFLOW}`;
    const bounds = { lower: math`${isClear} ? max(${lower}, 0) : 0`, upper: math`${a.upper} == 0 ? 0 : ${upper}` };
    return onlyIf(math`${isClear} + (${a.lower} >= 0) * (${b.lower} > 0)`, bounds);
  }
  if (n < 0) return quotient(exactly(constant(1)), power(a, exactly(constant(-n))));
  const { lower, upper } = n % 2 === 0 ? magnitude(a) : a;
  const bounds = widen(math`${lower}^${n}`, math`${upper}^${n}`, (n + 2) * ARITHMETIC_ERROR, underflowUnlessZero(a));
  return n % 2 === 0 ? nonNegative(bounds) : bounds;
}

/** Whether a holds `phase` plus a whole number of periods, erring towards yes. */
function reaches(a: Bounds, phase: number, period: number): Tree {
  const slack = math`(1 + ${magnitude(a).upper}) * ${ELEMENTARY_ERROR}`;
  return math`floor((${a.upper} - ${phase}) / ${period} + ${slack}) >= (${a.lower} - ${phase}) / ${period} - ${slack}`;
}

function wave(op: 'sin' | 'cos', a: Bounds): Bounds {
  const crest = op === 'sin' ? Math.PI / 2 : 0;
  const [left, right] = [apply(op, a.lower), apply(op, a.upper)];
  const reduction = math`${magnitude(a).upper} * ${ARITHMETIC_ERROR}`;
  if (a.lower === a.upper) return widen(left, left, ELEMENTARY_ERROR, reduction);
  const atEnds = widen(math`min(${left}, ${right})`, math`max(${left}, ${right})`, ELEMENTARY_ERROR, reduction);
  return {
    lower: math`${reaches(a, crest + Math.PI, 2 * Math.PI)} ? -1 : ${atEnds.lower}`,
    upper: math`${reaches(a, crest, 2 * Math.PI)} ? 1 : ${atEnds.upper}`,
  };
}

function equality(a: Bounds, b: Bounds): Bounds {
  return {
    lower: math`(${a.upper} <= ${b.lower}) * (${b.upper} <= ${a.lower})`,
    upper: math`1 - max(${a.upper} < ${b.lower}, ${b.upper} < ${a.lower})`,
  };
}

function choice(condition: Bounds, a: Bounds, b: Bounds): Bounds {
  const size = magnitude(condition);
  const pick = (x: Tree, y: Tree, either: Tree): Tree =>
    math`${size.lower} > 0 ? ${x} : ${size.upper} == 0 ? ${y} : ${either}`;
  return {
    lower: pick(a.lower, b.lower, math`min(${a.lower}, ${b.lower})`),
    upper: pick(a.upper, b.upper, math`max(${a.upper}, ${b.upper})`),
  };
}

function applyToBounds({ op }: Application, [a, b, c]: Bounds[]): Bounds {
  switch (op) {
    case 'add':
      return widen(math`${a.lower} + ${b.lower}`, math`${a.upper} + ${b.upper}`, ARITHMETIC_ERROR);
    case 'sub':
      return widen(math`${a.lower} - ${b.upper}`, math`${a.upper} - ${b.lower}`, ARITHMETIC_ERROR);
    case 'neg':
      return a.lower === a.upper ? exactly(math`-${a.lower}`) : { lower: math`-${a.upper}`, upper: math`-${a.lower}` };
    case 'mul':
      return corners('mul', a, b);
    case 'div':
      return quotient(a, b);
    case 'pow':
      return power(a, b);
    case 'lt':
      return { lower: math`${a.upper} < ${b.lower}`, upper: math`1 - (${b.upper} <= ${a.lower})` };
    case 'le':
      return { lower: math`${a.upper} <= ${b.lower}`, upper: math`1 - (${b.upper} < ${a.lower})` };
    case 'eq':
      return equality(a, b);
    case 'ne': {
      const equal = equality(a, b);
      return { lower: math`1 - ${equal.upper}`, upper: math`1 - ${equal.lower}` };
    }
    case 'select':
      return choice(a, b, c);
    case 'abs':
      return magnitude(a);
    case 'min':
    case 'max':
      return { lower: apply(op, a.lower, b.lower), upper: apply(op, a.upper, b.upper) };
    case 'sign':
    case 'floor':
    case 'twoTo':
      return { lower: apply(op, a.lower), upper: apply(op, a.upper) };
    case 'exponent':
      return { lower: apply(op, magnitude(a).lower), upper: apply(op, magnitude(a).upper) };
    case 'exp':
      return nonNegative(rising(op, a, UNDERFLOW));
    case 'sqrt':
    case 'log':
    case 'atan':
    case 'sinh':
    case 'tanh':
      return rising(op, a);
    case 'cosh':
      return rising(op, magnitude(a));
    case 'sin':
    case 'cos':
      return wave(op, a);
    case 'tan':
      return quotient(wave('sin', a), wave('cos', a));
  }
}
