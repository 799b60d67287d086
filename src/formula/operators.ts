/** What each operator of a tree means, in f64. A comparison gives 1 or 0. */
export const OPERATORS = {
  add: (a: number, b: number): number => a + b,
  sub: (a: number, b: number): number => a - b,
  mul: (a: number, b: number): number => a * b,
  div: (a: number, b: number): number => a / b,
  neg: (a: number): number => -a,
  pow: (a: number, b: number): number => a ** b,
  lt: (a: number, b: number): number => Number(a < b),
  le: (a: number, b: number): number => Number(a <= b),
  eq: (a: number, b: number): number => Number(a === b),
  ne: (a: number, b: number): number => Number(a !== b),
  select: (condition: number, a: number, b: number): number => (condition !== 0 ? a : b),
  abs: Math.abs,
  sign: Math.sign,
  min: Math.min,
  max: Math.max,
  sqrt: Math.sqrt,
  exp: Math.exp,
  log: Math.log,
  sin: Math.sin,
  cos: Math.cos,
  tan: Math.tan,
  atan: Math.atan,
  sinh: Math.sinh,
  cosh: Math.cosh,
  tanh: Math.tanh,
  floor: Math.floor,
  /** 2^n, for a whole n in the normal range of the precision. */
  twoTo: (n: number): number => 2 ** n,
  /** The whole n with 2^n <= |a| < 2^(n+1), for a normal a. */
  exponent: binaryExponent,
} as const;

export type Operator = keyof typeof OPERATORS;
export type Comparison = 'lt' | 'le' | 'eq' | 'ne';

export function isComparison(op: Operator): op is Comparison {
  return op === 'lt' || op === 'le' || op === 'eq' || op === 'ne';
}

export function applyOperator(op: Operator, values: readonly number[]): number {
  const compute: (...operands: number[]) => number = OPERATORS[op];
  return compute(...values);
}

const bits = /* @__PURE__ */ new DataView(new ArrayBuffer(8));

function binaryExponent(a: number): number {
  bits.setFloat64(0, a);
  return ((bits.getUint16(0) >> 4) & 0x7ff) - 1023;
}
