// Computes a plan's items, a block at a time, so that the result is nearly all the memory there is.
import { methodOf } from '../../integrators/catalogue.ts';
import { isGpu } from '../../scheduler/placement.ts';
import type { Session } from '../../scheduler/session.ts';
import type { PartialWave } from '../radial/partial-wave.ts';
import type { PhaseSolver } from '../radial/phases.ts';
import { solverFor, warnOfRange } from '../radial/solver.ts';
import { Interpolant, LEAST_TO_INTERPOLATE } from './interpolate.ts';
import type { SweepPlan } from './plan.ts';
import type { PartResult } from './pool.ts';

/** A block should stay in cache on the CPU, and keep a GPU busy. */
const BLOCK = { cpu: { items: 2 ** 15, rows: 32 }, gpu: { items: 2 ** 18, rows: 2048 } } as const;

export function interpolates({ job, energies }: SweepPlan): boolean {
  return job.interpolate && !job.timeDelays && !methodOf(job.method) && energies.length >= LEAST_TO_INTERPOLATE;
}

export class Filling {
  readonly phaseShifts: Float64Array;
  readonly timeDelays: Float64Array | undefined;
  /** The greatest error, the item that has it, and how many items missed the tolerance. */
  readonly worst = { error: 0, item: 0, misses: 0 };
  private readonly solve: PhaseSolver;
  private fitted: { wave: PartialWave; interpolant: Interpolant } | undefined;
  private done = 0;
  private sorted: Float64Array | undefined;

  constructor(
    private readonly session: Session,
    private readonly plan: SweepPlan,
  ) {
    this.phaseShifts = new Float64Array(plan.to - plan.from);
    this.timeDelays = plan.job.timeDelays ? new Float64Array(plan.to - plan.from) : undefined;
    this.solve = solverFor(session, plan.job, plan.job.timeDelays);
  }

  /** Stores a part that another thread has computed. It met the tolerance. */
  take(from: number, { phaseShifts, timeDelays, error, warnings }: PartResult): void {
    this.phaseShifts.set(phaseShifts, from - this.plan.from);
    if (timeDelays) this.timeDelays?.set(timeDelays, from - this.plan.from);
    this.worst.error = Math.max(this.worst.error, error);
    this.done += phaseShifts.length;
    for (const warning of warnings) this.session.warn(warning);
  }

  async compute(from: number, to: number): Promise<void> {
    const { session, plan } = this;
    const count = plan.energies.length;
    for (let item = from; item < to; ) {
      const [row, column] = [Math.floor(item / count), item % count];
      const block = isGpu(session.backend) ? BLOCK.gpu : BLOCK.cpu;
      const room = Math.min(to - item, block.items);
      // A block is whole rows, or a part of one.
      const rows = column > 0 || interpolates(plan) ? 1 : Math.max(1, Math.min(block.rows, Math.floor(room / count)));
      const energies = plan.energies.subarray(column, column + room);
      const waves = Array.from({ length: rows }, (_, at) => plan.waveAt(row + at));
      const [first, size] = [item, rows * energies.length];
      await session.within('sweep', this.done, this.done + size, this.phaseShifts.length, () =>
        interpolates(plan)
          ? this.interpolate(waves[0], energies, first)
          : this.propagate(waves, energies, (at) => first + at),
      );
      for (const { terrain } of waves) warnOfRange(session, terrain);
      item += size;
      this.done += size;
      await session.progress('sweep', this.done, this.phaseShifts.length);
    }
  }

  private async propagate(
    waves: readonly PartialWave[],
    energies: Float64Array,
    itemOf: (at: number) => number,
  ): Promise<void> {
    const { plan, phaseShifts, timeDelays, worst } = this;
    const [{ kinetic }, { tolerance }] = [plan.problem, plan.job];
    const { shifts, errors, rates } = await this.solve(
      waves,
      energies.map((energy) => energy / kinetic),
      tolerance,
    );
    for (let at = 0; at < shifts.length; at++) {
      const item = itemOf(at);
      const error = Number.isNaN(errors[at] + shifts[at]) ? Number.POSITIVE_INFINITY : errors[at];
      phaseShifts[item - plan.from] = shifts[at];
      if (timeDelays && rates) timeDelays[item - plan.from] = (2 * rates[at]) / kinetic;
      if (error > worst.error) [worst.error, worst.item] = [error, item];
      if (error > tolerance) worst.misses++;
    }
  }

  private async interpolate(wave: PartialWave, energies: Float64Array, first: number): Promise<void> {
    const { plan, worst } = this;
    if (this.fitted?.wave !== wave) {
      this.sorted ??= plan.isRising ? plan.energies : plan.energies.toSorted();
      this.fitted = { wave, interpolant: await Interpolant.fit(this.solve, wave, this.sorted, plan.job.tolerance) };
    }
    const { interpolant } = this.fitted;
    const gaps = interpolant.fill(energies, this.phaseShifts.subarray(first - plan.from));
    worst.error = Math.max(worst.error, interpolant.error);
    if (gaps.length === 0) return;
    await this.propagate(
      [wave],
      Float64Array.from(gaps, (at) => energies[at]),
      (at) => first + gaps[at],
    );
  }
}
