import { lowering, type Primitive } from '../../formula/elementary.ts';
import { isComparison } from '../../formula/operators.ts';
import { toTape } from '../../formula/tape.ts';
import type { Tree } from '../../formula/tree.ts';
import type { FunctionBuilder } from './assembler.ts';
import { type Code, f64x2, v128 } from './instructions.ts';

/** A real number as f64x2 vectors: one for each vector in flight, or a single one that they all share. */
export type Vectors = readonly Code[];

export interface EmittedTrees {
  /** Computes the trees. It must run before the results are read. */
  readonly code: Code;
  readonly values: readonly Vectors[];
  /** The same results as bit masks: all ones where a value is not zero. */
  readonly masks: readonly Vectors[];
}

/** Added to a small whole number, this leaves its biased exponent in the low bits. */
const EXPONENT_BIAS = 2 ** 52 + 1023;

/** The entry for one vector in flight. */
export function vectorAt(vectors: Vectors, index: number): Code {
  return vectors[vectors.length === 1 ? 0 : index];
}

/** Emits trees as SIMD code. The vectors in flight are interleaved, so that their chains overlap. */
export function emitTrees(
  builder: FunctionBuilder,
  trees: readonly Tree[],
  bind: (name: string) => Vectors,
): EmittedTrees {
  const { steps, results } = toTape(trees.map(lowering('f64')));
  const code: Code[] = [];
  const values: Vectors[] = [];
  const masks: Vectors[] = [];
  const keep = (value: Code): Code => {
    const local = builder.local('v128');
    code.push(local.set(value));
    return local.get;
  };
  for (const step of steps) {
    let computed: Vectors;
    if (step.kind === 'apply') {
      const operands = step.args.map((arg, at) => (step.op === 'select' && at === 0 ? masks : values)[arg]);
      const width = Math.max(...operands.map((operand) => operand.length));
      computed = Array.from({ length: width }, (_, index) =>
        keep(
          primitive(
            step.op as Primitive,
            operands.map((operand) => vectorAt(operand, index)),
          ),
        ),
      );
    } else computed = step.kind === 'constant' ? [keep(f64x2.constant(step.value))] : bind(step.name).map(keep);
    const isMask = step.kind === 'apply' && isComparison(step.op);
    values.push(isMask ? computed.map((mask) => v128.and(mask, f64x2.constant(1))) : computed);
    masks.push(isMask ? computed : computed.map((value) => f64x2.ne(value, f64x2.constant(0))));
  }
  return { code, values: results.map((place) => values[place]), masks: results.map((place) => masks[place]) };
}

function primitive(op: Primitive, operands: Code[]): Code {
  const [a, b, c] = operands;
  switch (op) {
    case 'select':
      return v128.bitselect(b, c, a);
    case 'twoTo':
      return v128.shiftLeft64(f64x2.add(a, f64x2.constant(EXPONENT_BIAS)), 52);
    case 'exponent': {
      const biased = v128.or(v128.shiftRight64(f64x2.abs(a), 52), f64x2.constant(2 ** 52));
      return f64x2.sub(biased, f64x2.constant(EXPONENT_BIAS));
    }
    default:
      return f64x2[op](...operands);
  }
}
