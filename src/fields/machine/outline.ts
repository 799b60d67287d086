import { toTape } from '../../formula/tape.ts';
import { folder, type Tree } from '../../formula/tree.ts';
import type { Leaf, Pass, View } from './machine.ts';

/** A pass as a backend compiles it. */
export interface Outline {
  /** Those of the writes, the sums and the maxima, in that order. */
  readonly trees: readonly Tree[];
  /** The distinct variables of the trees. */
  readonly leaves: readonly Leaf[];
  readonly targets: readonly View[];
  readonly isPrecise: boolean;
  /** Equal for passes that differ only in their views and counts, and can share compiled code. */
  readonly key: string;
}

export function outlineOf({ writes = [], sums = [], maxima = [] }: Pass): Outline {
  const trees = [...writes.map(([, tree]) => tree), ...sums, ...maxima];
  const byName = new Map<string, Leaf>();
  trees.forEach(
    folder<void>((node) => {
      if (node.kind === 'variable') byName.set(node.name, node);
    }),
  );
  const { steps, results } = toTape(trees);
  const leaves: Leaf[] = [];
  const words = steps.map((step) => {
    if (step.kind !== 'variable') return step.kind === 'apply' ? `${step.op}${step.args}` : step.value;
    const leaf = byName.get(step.name) as Leaf;
    leaves.push(leaf);
    return leaf.view?.store.grade ?? leaf.name;
  });
  const targets = writes.map(([view]) => view);
  const grades = targets.map(({ store }) => store.grade);
  return {
    trees,
    leaves,
    targets,
    isPrecise: grades.includes('precise') || words.includes('precise'),
    key: `${words.join(' ')}|${results}|${grades}|${sums.length}`,
  };
}
