// Plain f64 evaluation. It builds no JavaScript source, so it runs under a strict content security policy.
import { columnOperation } from './columns.ts';
import { applyOperator } from './operators.ts';
import { toTape } from './tape.ts';
import { folder, type Tree } from './tree.ts';

/** The values of one variable: one for each point, or one for all. */
export type Column = Float64Array | number;

const BLOCK = 256;

/** The value at one point. For many points, `columnEvaluator` is far faster. */
export function evaluate(tree: Tree, values: Readonly<Record<string, number>> = {}): number {
  return folder<number>((node, args) => {
    if (node.kind === 'apply') return applyOperator(node.op, args);
    return node.kind === 'constant' ? node.value : values[node.name];
  })(tree);
}

/** Fills `outputs`, one for each tree, from `inputs`, one for each name. */
export type ColumnEvaluator = (inputs: readonly Column[], outputs: readonly Float64Array[]) => void;

/** Prepares trees for evaluation at many points. Branches that they share are computed once. */
export function columnEvaluator(trees: readonly Tree[], names: readonly string[]): ColumnEvaluator {
  const { steps, results } = toTape(trees);
  const storage = new Float64Array(steps.length * BLOCK);
  const registers = steps.map((_, place) => storage.subarray(place * BLOCK, (place + 1) * BLOCK));
  const loads: { register: Float64Array; input: number }[] = [];
  const operations: ((count: number) => void)[] = [];
  for (const [place, step] of steps.entries()) {
    const register = registers[place];
    if (step.kind === 'constant') register.fill(step.value);
    else if (step.kind === 'variable') {
      if (!names.includes(step.name)) throw new Error(`No column is given for "${step.name}".`);
      loads.push({ register, input: names.indexOf(step.name) });
    } else {
      const operation = columnOperation(step.op, step.args.length);
      const [a, b = a, c = a] = step.args.map((arg) => registers[arg]);
      operations.push((count) => operation(count, register, a, b, c));
    }
  }
  return (inputs, outputs) => {
    const total = outputs[0]?.length ?? 0;
    for (let start = 0; start < total; start += BLOCK) {
      const count = Math.min(BLOCK, total - start);
      for (const { register, input } of loads) {
        const column = inputs[input];
        if (typeof column === 'number') for (let i = 0; i < count; i++) register[i] = column;
        else for (let i = 0; i < count; i++) register[i] = column[start + i];
      }
      for (const operation of operations) operation(count);
      for (let tree = 0; tree < results.length; tree++) {
        const [output, register] = [outputs[tree], registers[results[tree]]];
        for (let i = 0; i < count; i++) output[start + i] = register[i];
      }
    }
  };
}
