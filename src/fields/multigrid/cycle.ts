import type { BoundPass, Machine } from '../machine/machine.ts';
import { CoarsestSolver } from './coarsest.ts';
import { runAll } from './lattice.ts';
import type { Hierarchy } from './level.ts';
import { type Smoother, smootherFor } from './smoother.ts';
import { type Transfer, transferFor } from './transfer.ts';

/** From this depth on, odd counts have left uneven gaps, which need a second sweep of the nodes. It costs little there. */
const REPEATED_FROM = 2;

/** A V(1,1) cycle from the finest level's r to its z. */
export class Cycle {
  private readonly stages: readonly (Smoother & Transfer & { readonly finish: readonly BoundPass[] })[];
  private readonly coarsest: CoarsestSolver;
  private readonly plain: readonly BoundPass[];
  private full: readonly BoundPass[] | undefined;

  constructor(machine: Machine, { finest, coarsenings }: Hierarchy) {
    const levels = [finest, ...coarsenings.map(({ coarse }) => coarse)];
    this.stages = coarsenings.map((coarsening, depth) => {
      const smoother = smootherFor(machine, levels[depth], coarsening);
      const isRepeated = depth >= REPEATED_FROM && coarsening.lines.length === 0;
      const finish = isRepeated ? [...smoother.sweep, ...smoother.sweep] : smoother.sweep;
      return { ...smoother, ...transferFor(machine, levels[depth], coarsening, smoother), finish };
    });
    this.coarsest = new CoarsestSolver(machine, levels[coarsenings.length]);
    this.plain = this.from(0);
  }

  /** Takes up the finest level's present reaction. It gives false if the coarsest matrix is singular. */
  factorise(): Promise<boolean> {
    for (const { factorise, restrictReaction } of this.stages) runAll([...factorise, ...restrictReaction]);
    return this.coarsest.factorise();
  }

  /** A full cycle starts each level from the solution on the next. It leaves about h² of a smooth error. */
  run(isFull = false): void {
    if (isFull && !this.full) {
      const nested = this.stages.map((stage) => stage.nested());
      const rising = nested.map(({ up }, depth) => [...up, ...this.from(depth, false)]).reverse();
      this.full = [...nested.flatMap(({ down }) => down), ...this.coarsest.passes, ...rising.flat()];
    }
    runAll((isFull && this.full) || this.plain);
  }

  private from(depth: number, isFromZero = true): readonly BoundPass[] {
    if (depth === this.stages.length) return this.coarsest.passes;
    const { start, sweep, restrictResidual, addCorrection, finish } = this.stages[depth];
    return [...(isFromZero ? start : sweep), ...restrictResidual, ...this.from(depth + 1), ...addCorrection, ...finish];
  }
}
