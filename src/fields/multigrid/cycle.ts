import type { BoundPass, Machine } from '../machine/machine.ts';
import { CoarsestSolver } from './coarsest.ts';
import { runAll } from './lattice.ts';
import type { Hierarchy } from './level.ts';
import { smootherFor } from './smoother.ts';
import { transferFor } from './transfer.ts';

/** A V-cycle from the finest level's r to its z, as one list of passes. */
export class Cycle {
  readonly passes: readonly BoundPass[];
  private readonly preparation: readonly BoundPass[];
  private readonly coarsest: CoarsestSolver;

  constructor(machine: Machine, { finest, coarsenings }: Hierarchy) {
    const levels = [finest, ...coarsenings.map(({ coarse }) => coarse)];
    const stages = coarsenings.map((coarsening, depth) => {
      const smoother = smootherFor(machine, levels[depth], coarsening);
      return { ...smoother, ...transferFor(machine, levels[depth], coarsening, smoother) };
    });
    this.coarsest = new CoarsestSolver(machine, levels[stages.length]);
    this.preparation = stages.flatMap(({ factorise, restrictReaction }) => [...factorise, ...restrictReaction]);
    this.passes = [
      ...stages.flatMap(({ start, restrictResidual }) => [...start, ...restrictResidual]),
      ...this.coarsest.passes,
      ...stages.toReversed().flatMap(({ addCorrection, sweep }) => [...addCorrection, ...sweep]),
    ];
  }

  /** Takes up the finest level's present reaction. It gives false if the coarsest matrix is singular. */
  factorise(): Promise<boolean> {
    runAll(this.preparation);
    return this.coarsest.factorise();
  }
}
