// The code of a pass, apart from its arrays and its box.
import { isElementary, type Precision } from '../../formula/elementary.ts';
import { toTape } from '../../formula/tape.ts';
import type { View } from '../machine/machine.ts';
import type { Outline } from '../machine/outline.ts';

/** The entry points of the shaders. */
export type Form = 'points' | 'lines' | 'transfer';

export interface Kernel {
  readonly form: Form;
  /** Equal for kernels that can share a shader. */
  readonly key: string;
  /** For lines, the trees are the four of a row, and the target is the solution. */
  readonly outline: Outline;
  readonly precision: Precision;
  /** The views that it reads. Those that it writes follow them. */
  readonly reads: number;
  readonly arguments: readonly number[];
  readonly sums: number;
  /** Its sums and maxima. */
  readonly totals: number;
  /** In f32, for one point, roughly. */
  readonly operations: number;
}

/** What a step of a tree costs, in f32 operations. */
const COST = { step: 4, elementary: 60, precise: 8 };

export function kernelOf(form: Form, outline: Outline, finest: Precision, sums = 0): Kernel {
  const precision = outline.isPrecise ? finest : 'f32';
  const cost = toTape(outline.trees).steps.reduce(
    (total, step) => total + (step.kind === 'apply' && isElementary(step.op) ? COST.elementary : COST.step),
    COST.step,
  );
  return {
    form,
    key: `${form} ${precision} ${outline.key}`,
    outline,
    precision,
    reads: outline.leaves.filter(({ view }) => view).length,
    arguments: outline.leaves.flatMap(({ argument }) => argument ?? []),
    sums,
    totals: form === 'points' ? outline.trees.length - outline.targets.length : 0,
    operations: cost * (precision === 'f32' ? 1 : COST.precise),
  };
}

export function viewsOf({ leaves, targets }: Outline): View[] {
  return [...leaves.flatMap(({ view }) => view ?? []), ...targets];
}
