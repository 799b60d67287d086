// The vector that an iteration improves, and the passes that measure and move it.
import { math } from '../../formula/template.ts';
import { apply, type Tree } from '../../formula/tree.ts';
import { argument, type BoundPass, type View } from '../machine/machine.ts';
import type { Region } from '../resident.ts';
import { ANCHORAGE, type Jacobian } from './jacobian.ts';
import { largestOf, measureAll, runAll, type Vector } from './lattice.ts';
import { volumeOf } from './preconditioner.ts';
import type { Survey } from './survey.ts';

/** Equations in a precise vector, of which a `Jacobian` is the derivative. */
export interface Equations {
  readonly x: Vector;
  /** The right side less the left, not scaled. */
  defect(region: Region, jacobian: Jacobian): Tree;
  /** What `residual` bounds, if not the defect itself. */
  gauge?(region: Region, defect: Tree): Tree;
  /** The part of a change that may be made. */
  restrain?(region: Region, change: Tree): Tree;
  /** The iterates are kept between these. */
  readonly lower?: readonly (View | undefined)[];
  readonly upper?: readonly (View | undefined)[];
}

/** For each unknown, the largest change in a move and the largest value after it. */
export interface Move {
  readonly changes: readonly number[];
  readonly sizes: readonly number[];
}

/** r is kept within this factor of 1, so that f32 has room for the cycle's work on it. */
const RESIDUAL_RANGE = 1e10;

export class Iterate {
  /** r is the scaled defect times this. */
  magnifier = 1;
  /** Of each floating unknown: what its anchor takes from the source. It is zero for the others. */
  means: number[];
  /** The residual alone shows that some unknown is about this far from the solution, or further. */
  leastError = 0;
  private readonly defectPasses: readonly BoundPass[];
  private readonly meanPasses: readonly BoundPass[];
  private readonly moves = new Map<Vector, readonly BoundPass[]>();
  private readonly wrapPasses: readonly BoundPass[];
  private saved: { keep: readonly BoundPass[]; restore: readonly BoundPass[] } | undefined;

  constructor(
    private readonly equations: Equations,
    readonly jacobian: Jacobian,
    private readonly survey: Survey,
  ) {
    const { resident, r, scales } = jacobian;
    const { x } = equations;
    this.means = x.map(() => 0);
    this.wrapPasses = resident.wrap(x);
    this.defectPasses = resident.each((region) => {
      const { own, of } = region;
      const anchor = survey.floating.includes(own)
        ? math`${resident.number(ANCHORAGE * survey.stencils[own].rate)} * ${argument(1 + own)}`
        : 0;
      const defect = apply('sub', equations.defect(region, jacobian), anchor);
      const gauge = equations.gauge?.(region, defect);
      const writes = [[of(r[own]), math`${argument(0)} * ${scales[own]} * ${defect}`] as const];
      return { writes, maxima: gauge ? [defect, gauge] : [defect] };
    });
    this.meanPasses = survey.floating.map((own) => {
      const { counts, at } = resident.regions[own];
      const volume = volumeOf(resident, survey.stencils[own], [0, 0, 0], 'precise');
      return resident.machine.bind({ counts, sums: [math`${volume} * ${at(x[own])}`] });
    });
  }

  /** Fills r, and gives the largest residual. */
  async evaluate(): Promise<number> {
    const { floating, stencils } = this.survey;
    const cells = this.jacobian.resident.grid.axes.reduce((product, axis) => product * axis.cells, 1);
    const totals = floating.length > 0 ? await measureAll(this.meanPasses) : [];
    for (const [at, [total]] of totals.entries()) this.means[floating[at]] = total / cells;
    const results = await measureAll(this.defectPasses, this.magnifier, ...this.means);
    const scaled = Math.max(...results.map(([largest], own) => largest * stencils[own].scale));
    this.leastError = Math.max(
      ...results.map(([largest], own) => largest / (stencils[own].norm + this.jacobian.steepness)),
    );
    const size = scaled * this.magnifier;
    if (Number.isFinite(1 / scaled + scaled) && (size > RESIDUAL_RANGE || size < 1 / RESIDUAL_RANGE)) {
      this.magnifier = 1 / scaled;
      runAll(this.defectPasses, this.magnifier, ...this.means);
    }
    return largestOf(results, results[0].length - 1);
  }

  /** x += factor·step. */
  async move(step: Vector, factor: number): Promise<Move> {
    const { x, lower, upper } = this.equations;
    const passes =
      this.moves.get(step) ??
      this.jacobian.resident.each((region) => {
        const { own, at, of } = region;
        const [least, most] = [lower?.[own], upper?.[own]];
        const change = math`${argument(0)} * ${at(step[own])}`;
        const free = apply('add', at(x[own]), this.equations.restrain?.(region, change) ?? change);
        const raised = least ? apply('max', free, at(least)) : free;
        const value = most ? apply('min', raised, at(most)) : raised;
        return { writes: [[of(x[own]), value]], maxima: [change, value] };
      });
    this.moves.set(step, passes);
    const measured = measureAll(passes, factor);
    runAll(this.wrapPasses);
    const results = await measured;
    return { changes: results.map(([change]) => change), sizes: results.map(([, size]) => size) };
  }

  save(): void {
    const { resident } = this.jacobian;
    const { x } = this.equations;
    if (!this.saved) {
      const copy = resident.vector('precise');
      const assign = (to: Vector, from: Vector): BoundPass[] => resident.assign(to, ({ own, at }) => at(from[own]));
      this.saved = { keep: assign(copy, x), restore: assign(x, copy) };
    }
    runAll(this.saved.keep);
  }

  restore(): void {
    runAll(this.saved?.restore ?? []);
  }

  /** Sets to zero what is not finite. Linear equations need no better way back. */
  scrub(): void {
    const { x } = this.equations;
    runAll(
      this.jacobian.resident.assign(x, ({ own, at }) => math`${at(x[own])} - ${at(x[own])} == 0 ? ${at(x[own])} : 0`),
    );
  }
}
