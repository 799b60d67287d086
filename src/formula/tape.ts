import type { Operator } from './operators.ts';
import { folder, type Tree } from './tree.ts';

/** One value of a tape. Its `args` are the places of earlier steps. */
export type Step =
  | Exclude<Tree, { kind: 'apply' }>
  | { readonly kind: 'apply'; readonly op: Operator; readonly args: readonly number[] };

/** Trees as a straight list of steps, in which equal branches stand once. Every evaluator and emitter reads this. */
export interface Tape {
  readonly steps: readonly Step[];
  /** The place of each tree's value. */
  readonly results: readonly number[];
}

export function toTape(trees: readonly Tree[]): Tape {
  const steps: Step[] = [];
  const places = new Map<string, number>();
  const place = folder<number>((node, args) => {
    const step: Step = node.kind === 'apply' ? { kind: 'apply', op: node.op, args } : node;
    const key =
      step.kind === 'apply' ? `${step.op} ${args}` : step.kind === 'constant' ? `${step.value}` : `$${step.name}`;
    const known = places.get(key);
    if (known !== undefined) return known;
    places.set(key, steps.length);
    return steps.push(step) - 1;
  });
  return { results: trees.map(place), steps };
}
