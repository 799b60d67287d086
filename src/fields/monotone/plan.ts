// A monotone iteration (Al-Sultani and Boglaev, 2019). One sweep, for the upper and the lower sequence alike:
//
//     solve (M + shift) Z = -residual(U), then U += Z,
//
// where M is the part of the stencil that the method keeps. With shift >= -∂source/∂u, every iterate is again an upper
// or a lower solution.
import { InputError } from '../../errors.ts';
import { math } from '../../formula/template.ts';
import type { Tree } from '../../formula/tree.ts';
import { couplingsOf, type End, extremeSource, pairEvaluator, slopeBounds } from '../enclosure/sector.ts';
import { failedHypothesis, firstViolation } from '../enclosure/verify.ts';
import { describeNode } from '../grid.ts';
import type { DiscreteSystem, Fields, Pair } from '../system.ts';

export interface Splitting {
  /** Whether a block is a whole line (along y, or along x in one dimension) or a single node. */
  readonly lines: boolean;
  /** Which other blocks' corrections a block sees: none, the earlier ones, or, if it is odd, the even ones. */
  readonly order: 'simultaneous' | 'successive' | 'alternate';
}

export const SPLITTINGS = {
  'block-jacobi': { lines: true, order: 'simultaneous' },
  'block-gauss-seidel': { lines: true, order: 'successive' },
  zebra: { lines: true, order: 'alternate' },
  jacobi: { lines: false, order: 'simultaneous' },
  'gauss-seidel': { lines: false, order: 'successive' },
} as const satisfies Record<string, Splitting>;

export interface MonotonePlan {
  readonly system: DiscreteSystem;
  readonly splitting: Splitting;
  /** As given: the first sweep moves the Dirichlet nodes to their values. */
  readonly start: Pair;
  readonly shifts: Fields;
  /** For each unknown, the source that each sequence takes, as a tree for `pairEvaluator`. */
  readonly sources: readonly Readonly<Record<End, Tree>>[];
}

/** What a backend supplies. It keeps the iterates, and the driver in `iterate.ts` decides when to stop. */
export interface Sweeper {
  /** The sweeps that are worth doing between looks at the state. */
  readonly stride: number;
  sweep(count: number): Promise<SweepState>;
  pair(): Promise<Pair>;
}

export interface SweepState {
  /** The largest upper - lower. */
  readonly gap: number;
  /** The largest residual of the upper iterate. */
  readonly residual: number;
}

/**
 * Each sequence aims at a residual of this many roundings of diagonal·|u| on its own side of zero, so that its
 * iterates pass the f64 check although they are rounded.
 */
export const MARGIN_ROUNDINGS = 8;

/** A pair that is exact on paper, such as a constant, may miss by rounding. */
const STARTING_SLACK = 1e-13;

export function planMonotone(system: DiscreteSystem, start: Pair, splitting: Splitting): MonotonePlan {
  const hypothesis = failedHypothesis(system);
  if (hypothesis) throw new InputError(`method: a monotone iteration does not apply, because ${hypothesis}.`);
  const couplings = couplingsOf(system, start);
  const violation = firstViolation(system, start, { slack: STARTING_SLACK, couplings });
  if (violation) throw new InputError(`lower and upper are not a starting pair: ${violation}.`);
  const sources = couplings.map((coupling, own) => ({
    lower: extremeSource(system, own, 'lower', coupling),
    upper: extremeSource(system, own, 'upper', coupling),
  }));
  return { system, splitting, start, shifts: shiftsFor(system, start), sources };
}

/** At each node, the most that the source can fall with its own unknown. */
export function shiftsFor(system: DiscreteSystem, { lower, upper }: Pair): Fields {
  return system.stencils.map(({ free }, own) => {
    const shift = new Float64Array(system.grid.nodeCount);
    pairEvaluator(system, [math`max(0, -${slopeBounds(system, own, own).lower})`])(free, [...lower, ...upper], [shift]);
    const node = shift.findIndex((value) => !Number.isFinite(value));
    if (node < 0) return shift;
    const place = describeNode(system.grid, node);
    throw new InputError(
      `unknowns.${system.names[own]}.source: its slope has no bound between lower and upper at ${place}.`,
    );
  });
}
