import { OPERATORS, type Operator } from './operators.ts';

/** Applies one operator down the first `count` entries of its operands. */
export type ColumnOperation = (
  count: number,
  out: Float64Array,
  a: Float64Array,
  b: Float64Array,
  c: Float64Array,
) => void;

// The commonest operators have a loop each: one shared loop would make an indirect call for every number.
const INLINED: Partial<Record<Operator, ColumnOperation>> = {
  add: (count, out, a, b) => {
    for (let i = 0; i < count; i++) out[i] = a[i] + b[i];
  },
  sub: (count, out, a, b) => {
    for (let i = 0; i < count; i++) out[i] = a[i] - b[i];
  },
  mul: (count, out, a, b) => {
    for (let i = 0; i < count; i++) out[i] = a[i] * b[i];
  },
  div: (count, out, a, b) => {
    for (let i = 0; i < count; i++) out[i] = a[i] / b[i];
  },
  neg: (count, out, a) => {
    for (let i = 0; i < count; i++) out[i] = -a[i];
  },
  abs: (count, out, a) => {
    for (let i = 0; i < count; i++) out[i] = Math.abs(a[i]);
  },
  min: (count, out, a, b) => {
    for (let i = 0; i < count; i++) out[i] = Math.min(a[i], b[i]);
  },
  max: (count, out, a, b) => {
    for (let i = 0; i < count; i++) out[i] = Math.max(a[i], b[i]);
  },
  lt: (count, out, a, b) => {
    for (let i = 0; i < count; i++) out[i] = a[i] < b[i] ? 1 : 0;
  },
  eq: (count, out, a, b) => {
    for (let i = 0; i < count; i++) out[i] = a[i] === b[i] ? 1 : 0;
  },
  select: (count, out, a, b, c) => {
    for (let i = 0; i < count; i++) out[i] = a[i] !== 0 ? b[i] : c[i];
  },
  exp: (count, out, a) => {
    for (let i = 0; i < count; i++) out[i] = Math.exp(a[i]);
  },
  sqrt: (count, out, a) => {
    for (let i = 0; i < count; i++) out[i] = Math.sqrt(a[i]);
  },
  log: (count, out, a) => {
    for (let i = 0; i < count; i++) out[i] = Math.log(a[i]);
  },
  sin: (count, out, a) => {
    for (let i = 0; i < count; i++) out[i] = Math.sin(a[i]);
  },
  cos: (count, out, a) => {
    for (let i = 0; i < count; i++) out[i] = Math.cos(a[i]);
  },
  sinh: (count, out, a) => {
    for (let i = 0; i < count; i++) out[i] = Math.sinh(a[i]);
  },
  cosh: (count, out, a) => {
    for (let i = 0; i < count; i++) out[i] = Math.cosh(a[i]);
  },
  tanh: (count, out, a) => {
    for (let i = 0; i < count; i++) out[i] = Math.tanh(a[i]);
  },
  pow: (count, out, a, b) => {
    for (let i = 0; i < count; i++) out[i] = b[i] === 2 ? a[i] * a[i] : a[i] ** b[i];
  },
};

export function columnOperation(op: Operator, arity: number): ColumnOperation {
  const compute: (...operands: number[]) => number = OPERATORS[op];
  return (
    INLINED[op] ??
    ((count, out, a, b) => {
      for (let i = 0; i < count; i++) out[i] = arity === 1 ? compute(a[i]) : compute(a[i], b[i]);
    })
  );
}
