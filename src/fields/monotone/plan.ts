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
  /** Whether the sweeps are the inner iteration of a linear problem, whose shift follows the pair (Boglaev, 2015). */
  readonly isInexact?: boolean;
}

export const SPLITTINGS = {
  'block-jacobi': { lines: true, order: 'simultaneous' },
  'block-gauss-seidel': { lines: true, order: 'successive' },
  zebra: { lines: true, order: 'alternate' },
  jacobi: { lines: false, order: 'simultaneous' },
  'gauss-seidel': { lines: false, order: 'successive' },
  'inexact-jacobi': { lines: false, order: 'simultaneous', isInexact: true },
  'inexact-gauss-seidel': { lines: false, order: 'successive', isInexact: true },
} as const satisfies Record<string, Splitting>;

export interface MonotonePlan {
  readonly system: DiscreteSystem;
  readonly splitting: Splitting;
  /** As given: the first sweep moves the Dirichlet nodes to their values. */
  readonly start: Pair;
  readonly shifts: Fields;
  readonly leastShift: number;
  /** For each unknown, the source that each sequence takes, as a tree for `pairEvaluator`. */
  readonly sources: readonly Readonly<Record<End, Tree>>[];
}

export interface SweepState {
  /** The largest upper - lower. */
  readonly gap: number;
  /** The largest residual of each iterate. */
  readonly residuals: Readonly<Record<End, number>>;
}

/**
 * Each sequence aims at a residual of this many roundings of diagonal·|u| on its own side of zero, so that its
 * iterates pass the f64 check although they are rounded.
 */
export const MARGIN_ROUNDINGS = 8;

/** A pair that is exact on paper, such as a constant, may miss by rounding. */
const STARTING_SLACK = 1e-13;

/** The first inequality that a starting pair fails, if any. */
export function faultOfStart(system: DiscreteSystem, start: Pair): string | undefined {
  return firstViolation(system, start, { slack: STARTING_SLACK, couplings: couplingsOf(system, start) });
}

export function checkStart(system: DiscreteSystem, start: Pair): void {
  const fault = faultOfStart(system, start);
  if (fault) throw new InputError(`lower and upper are not a starting pair: ${fault}.`);
}

export function planMonotone(system: DiscreteSystem, start: Pair, splitting: Splitting, leastShift = 0): MonotonePlan {
  const hypothesis = failedHypothesis(system, start);
  if (hypothesis) throw new InputError(`method: a monotone iteration does not apply, because ${hypothesis}.`);
  checkStart(system, start);
  const sources = couplingsOf(system, start).map((coupling, own) => ({
    lower: extremeSource(system, own, 'lower', coupling),
    upper: extremeSource(system, own, 'upper', coupling),
  }));
  return { system, splitting, start, shifts: shiftsFor(system, start, leastShift), leastShift, sources };
}

/** The most that a source can fall with its own unknown, as a tree for `pairEvaluator`. */
export function shiftTree(system: DiscreteSystem, own: number, least: number): Tree {
  return math`max(${least}, -${slopeBounds(system, own, own).lower})`;
}

function shiftsFor(system: DiscreteSystem, { lower, upper }: Pair, least: number): Fields {
  return system.stencils.map(({ free }, own) => {
    const shift = new Float64Array(system.grid.nodeCount);
    pairEvaluator(system, [shiftTree(system, own, least)])(free, [...lower, ...upper], [shift]);
    const node = shift.findIndex((value) => !Number.isFinite(value));
    if (node < 0) return shift;
    const place = describeNode(system.grid, node);
    throw new InputError(
      `unknowns.${system.names[own]}.source: its slope has no bound between lower and upper at ${place}.`,
    );
  });
}
