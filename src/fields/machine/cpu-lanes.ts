// How a pass's numbers get in and out of SIMD vectors, and what is done with them there.
import type { FunctionBuilder } from '../../backends/cpu/assembler.ts';
import { emitTrees, type Vectors, vectorAt } from '../../backends/cpu/emit-tree.ts';
import { type Code, f32x4, f64x2, i32, v128 } from '../../backends/cpu/instructions.ts';
import { isElementary } from '../../formula/elementary.ts';
import { toTape } from '../../formula/tape.ts';
import type { Tree } from '../../formula/tree.ts';

/** The entries between the points of neighbouring lanes: the common cases have code of their own. */
export type Spacing = 0 | 1 | 2 | 'any';

/** One vector's worth of a view. */
export interface Access {
  readonly address: Code;
  /** Of one entry. */
  readonly bytes: number;
  readonly spacing: Spacing;
  /** In bytes. */
  readonly stride: Code;
}

export interface Arithmetic {
  readonly lanes: number;
  readonly ops: typeof f32x4 | typeof f64x2;
  /** From a vector of entries of this many bytes, and back. */
  from(value: Code, bytes: number): Code;
  to(value: Code, bytes: number): Code;
  lane(value: Code, lane: number): Code;
  /** For each vector in flight, the values of the trees. */
  emit(
    builder: FunctionBuilder,
    trees: readonly Tree[],
    bind: (name: string) => Vectors,
    vectors: number,
  ): [Code, Code[][]];
}

export const DOUBLE: Arithmetic = {
  lanes: 2,
  ops: f64x2,
  from: (value, bytes) => (bytes === 8 ? value : f64x2.fromF32x4(value)),
  to: (value, bytes) => (bytes === 8 ? value : f32x4.fromF64x2(value)),
  lane: f64x2.lane,
  emit: (builder, trees, bind, vectors) => {
    const { code, values } = emitTrees(builder, trees, bind);
    return [code, Array.from({ length: vectors }, (_, index) => values.map((value) => vectorAt(value, index)))];
  },
};

const SINGLE_OPERATORS = ['add', 'sub', 'mul', 'div', 'neg', 'abs', 'min', 'max'] as const;
type SingleOperator = (typeof SINGLE_OPERATORS)[number];

/** An elementary function is one long chain, which leaves the processor idle unless others run beside it. */
export function vectorsInFlight(trees: readonly Tree[]): number {
  const chains = toTape(trees).steps.filter((step) => step.kind === 'apply' && isElementary(step.op)).length;
  return chains === 1 ? 4 : chains === 2 ? 2 : 1;
}

export function fitsSingle(trees: readonly Tree[]): boolean {
  return toTape(trees).steps.every(
    (step) => step.kind !== 'apply' || SINGLE_OPERATORS.includes(step.op as SingleOperator),
  );
}

export const SINGLE: Arithmetic = {
  lanes: 4,
  ops: f32x4,
  from: (value, bytes) =>
    bytes === 4 ? value : v128.pick(f32x4.fromF64x2(value), v128.words(0, 0, 0, 0), [0, 0, 0, 0]),
  to: (value) => value,
  lane: (value, lane) => f64x2.lane(f64x2.fromF32x4(v128.pick(value, value, [lane, lane, lane, lane])), 0),
  emit: (builder, trees, bind) => {
    const { steps, results } = toTape(trees);
    const locals = steps.map(() => builder.local('v128'));
    const code = steps.map((step, place) => {
      if (step.kind === 'variable') return locals[place].set(bind(step.name)[0]);
      if (step.kind === 'constant') return locals[place].set(f32x4.constant(step.value));
      return locals[place].set(f32x4[step.op as SingleOperator](...step.args.map((arg) => locals[arg].get)));
    });
    return [code, [results.map((place) => locals[place].get)]];
  },
};

function laneAddress({ address, bytes, spacing, stride }: Access, lane: number): [Code, number] {
  return spacing === 'any' ? [i32.add(address, i32.mul(stride, lane)), 0] : [address, lane * spacing * bytes];
}

/** With one lane, the entry fills the vector. It may read a few entries past the last that it uses. */
export function loadLanes(access: Access, lanes: number): Code {
  const { address, bytes, spacing } = access;
  const type = bytes === 8 ? f64x2 : f32x4;
  if (lanes === 1 || spacing === 0) return type.loadSplat(address);
  if (spacing === 1) return lanes * bytes === 16 ? v128.load(address) : f64x2.loadSplat(address);
  if (spacing === 2 && bytes === 4) return v128.pick(v128.load(address), v128.load(address, 16), [0, 2, 4, 6]);
  let vector = type.loadSplat(address);
  for (let lane = 1; lane < lanes; lane++) {
    const [place, offset] = laneAddress(access, lane);
    vector = type.loadLane(place, vector, lane, offset);
  }
  return vector;
}

/** Touches no entry between the lanes' own, which another thread may be writing. */
export function storeLanes(access: Access, lanes: number, value: Code): Code {
  const { address, bytes, spacing } = access;
  if (spacing === 1 && lanes * bytes === 16) return v128.store(address, value);
  if (spacing === 1 && lanes * bytes === 8) return f64x2.storeLane(address, value, 0);
  return Array.from({ length: lanes }, (_, lane) => {
    const [place, offset] = laneAddress(access, lane);
    return (bytes === 8 ? f64x2 : f32x4).storeLane(place, value, lane, offset);
  });
}
