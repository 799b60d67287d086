// Newton's method, in the cheapest form that works:
//   1. plain cycles with a frozen Jacobian, while each gains a good factor;
//   2. steps by GMRES, damped until the next correction is the smaller (Deuflhard's natural monotonicity test);
//   3. backward Euler steps in a false time, where damping fails or the Jacobian is singular.
import type { Gmres } from './gmres.ts';
import type { Iterate, Move } from './iterate.ts';
import type { Solved, Stopping } from './stopping.ts';

export type { Solved, Stopping };

/** What the iteration is lent. */
export interface Tools {
  readonly isLinear: boolean;
  readonly roundoff: number;
  iterate(): Iterate;
  gmres(): Gmres;
  /** Gives false if the Jacobian is singular. It is missing where the Jacobian is to be taken as it is. */
  linearise?(shift: number): Promise<boolean>;
  /** Moves to a stronger cycle, if there is one. */
  strengthen(): Promise<boolean>;
  progress(fraction: number): Promise<void>;
}

/** A change of this many roundings of the largest value is noise. */
export const NOISE_ROUNDINGS = 8;
/** A solution below 1/100 is still solved to the same relative accuracy, down to this share of the tolerance. */
const SMALL = { below: 1e-2, share: 1e-6 } as const;
/** Plain cycles go on below the first ratio of successive changes, and their work is kept below the second. */
const RATIO = { good: 0.25, kept: 0.7 } as const;
/** The share of the residual that GMRES is to leave: f32 allows no less than the first. */
const FORCING = { least: 1e-4, most: 0.02 } as const;
/** The room that is left for the rounding of a source, and for a Jacobian that is out of date. */
const CREDIBLE_RESIDUAL = 4;
const LEAST_DAMPING = 1 / 100;
const LEAP = { most: 3, leastContraction: 0.05, mostContraction: 2 } as const;
/** The reciprocal of the time step, in units of the slowest rate. Beyond the last, the flow has blown up. */
const SHIFT = { least: 0.01, most: 1e12 } as const;
/** Below this, a solution counts as zero. */
const LEAST_CHANGE = 1e-200;
const MOST_STEPS = 400;
/** Steps in a row that may fail to halve the change, where the equations are as good as linear. */
const MOST_STALLS = 4;
/** A step this small against the solution is in the linear regime. */
const LINEAR_STEP = 1e-9;

export class Newton {
  private cycles = 0;
  private residual = Number.NaN;
  private sizes: readonly number[] = [];
  private shift = 0;
  private leaps = 0;
  private isSingular = false;
  /** The last change, and the first, in units of what is allowed. */
  private excess = Number.POSITIVE_INFINITY;
  private firstExcess = 0;
  /** Whether the last change was within the tolerance itself, which is all that a stalled iteration is held to. */
  private meetsTolerance = false;
  private contraction = 1;
  /** The `reduction` that is enough. A cycle that fails may have spoiled the first change, and then none is. */
  private reduction: number | undefined;
  private stall = { best: Number.POSITIVE_INFINITY, steps: 0 };

  constructor(
    private readonly tools: Tools,
    private readonly stopping: Stopping,
  ) {
    this.reduction = stopping.reduction;
  }

  async run(): Promise<Solved> {
    const failure = await this.converge();
    const { cycles: iterations, residual, sizes, isSingular } = this;
    return { iterations, residual, sizes, isSingular, ...(failure && { failure }) };
  }

  private async converge(): Promise<string | undefined> {
    const { tools, stopping } = this;
    if (!(await this.evaluate())) return 'the source is not finite at the starting guess';
    let coasts = tools.iterate().jacobian.recipe.smoother === 'nodes' ? (tools.isLinear ? 1 : 2) : 0;
    for (let step = 0; step < MOST_STEPS && this.shift < SHIFT.most; step++) {
      if (this.hasResidualTarget()) return undefined;
      if (this.isSpent()) return `the residual is ${this.residual.toExponential(2)} after ${this.cycles} cycles`;
      if (step === 0 || !tools.isLinear || this.shift > 0) await this.linearise(step === 0 && stopping.isTransient);
      if (coasts > 0 && this.shift === 0) {
        const outcome = await this.coast();
        if (outcome === 'converged') return undefined;
        if (outcome === 'slow') this.reduction = undefined;
        if (outcome === 'slow' || tools.isLinear) coasts--;
        continue;
      }
      if (await this.krylovStep()) return undefined;
      if (this.stall.steps < MOST_STALLS) continue;
      if (stopping.residual === undefined && this.meetsTolerance && this.isCredible()) return undefined;
      const isAtFloor = this.excess <= 1 && stopping.residual !== undefined;
      if (isAtFloor || !(await this.strengthen())) return this.describeStall();
    }
    return `after ${this.cycles} cycles the iterates have not settled, so there may be no solution, or none near the guess`;
  }

  private async linearise(isTransient = false): Promise<void> {
    const { tools } = this;
    if (!tools.linearise) return;
    if (this.shift <= SHIFT.least) {
      this.isSingular = !(await tools.linearise(0));
      const wasShifted = this.shift > 0;
      this.shift = 0;
      if (!this.isSingular && !isTransient) return;
      if (wasShifted) this.shift = SHIFT.least;
      else this.startTransient();
    }
    await tools.linearise(this.shift);
  }

  private startTransient(): void {
    this.shift = Math.max(1, this.tools.iterate().jacobian.growth);
  }

  /** Plain cycles, for as long as they pay. */
  private async coast(): Promise<'converged' | 'useful' | 'slow'> {
    const { isLinear } = this.tools;
    const iterate = this.tools.iterate();
    if (!isLinear) iterate.save();
    let before: Move | undefined;
    for (let good = 0; !this.isSpent(); ) {
      iterate.jacobian.cycle(!before);
      this.cycles++;
      const { move, isUsable } = await this.advance(iterate.jacobian.z, 1 / iterate.magnifier);
      const ratio = before ? this.excess / this.excessOf({ ...move, changes: before.changes }) : 0;
      if (isUsable && (this.hasResidualTarget() || this.isSettled(move, before ? ratio : 1))) return 'converged';
      if (!isUsable || !(ratio <= RATIO.good)) {
        if (!isUsable || (good === 0 && !(ratio < RATIO.kept) && !isLinear)) await this.retreat();
        return good > 0 && isUsable ? 'useful' : 'slow';
      }
      good += Number(before !== undefined);
      before = move;
      await this.report();
    }
    return 'slow';
  }

  /** Gives true if it has converged. */
  private async krylovStep(): Promise<boolean> {
    const { tools } = this;
    const [gmres, iterate] = [tools.gmres(), tools.iterate()];
    const { magnifier } = iterate;
    const size = await gmres.precondition();
    const room = (this.stopping.maxIterations ?? Number.POSITIVE_INFINITY) - this.cycles - 1;
    const wanted = this.forcing(size / magnifier);
    const { cycles, left } = await gmres.solve(size, wanted, room, () => this.report());
    this.cycles += cycles + 1;
    const isSolved = left <= Math.max(wanted, FORCING.most);
    if (!isSolved) this.reduction = undefined;
    if (!isSolved && !this.isSpent() && (await this.strengthen())) return false;

    if (!tools.isLinear) iterate.save();
    for (let damping = 1; ; damping /= 3) {
      const { move, isUsable } = await this.advance(gmres.step, damping / magnifier);
      const isLinear = tools.isLinear && this.shift === 0;
      this.contraction = isLinear ? left : (await gmres.precondition()) / iterate.magnifier / (size / magnifier);
      this.cycles += Number(!isLinear);
      const isTiny = move.changes.every((change, own) => change <= LINEAR_STEP * move.sizes[own]) || this.excess <= 1;
      if (isUsable && damping === 1 && (tools.isLinear || isTiny) && this.shift <= SHIFT.least) {
        this.countStall();
        return isSolved && this.isSettled(move, Math.max(this.contraction, RATIO.good));
      }
      if (isUsable && this.shift > SHIFT.least && this.isNoise(move) && this.isCredible()) {
        // The flow has come to rest, and the contraction of rounding errors says nothing about the time step.
        this.shift = SHIFT.least;
        return false;
      }
      if (this.accepts(isUsable ? this.contraction : Number.NaN, damping)) return false;
      if (tools.isLinear) this.countStall();
      if (this.shift > 0 || damping < LEAST_DAMPING || tools.isLinear) break;
      iterate.restore();
    }
    if (!tools.isLinear && this.shift === 0 && (await this.leap(1 / magnifier, size / magnifier))) return false;
    await this.retreat();
    if (this.shift > 0) this.shift *= 5;
    else if (!tools.isLinear) this.startTransient();
    return false;
  }

  /**
   * Where damping fails at a kink, the old Jacobian is no judge of what lies beyond. So the whole step is tried under the
   * new one. A far smaller correction there is no success: it is the crawl down a steep exponential.
   */
  private async leap(factor: number, size: number): Promise<boolean> {
    const { tools } = this;
    if (++this.leaps > LEAP.most) return false;
    tools.iterate().restore();
    if (!(await this.advance(tools.gmres().step, factor)).isUsable || !(await tools.linearise?.(0))) return false;
    this.cycles++;
    const contraction = (await tools.gmres().precondition()) / tools.iterate().magnifier / size;
    return contraction > LEAP.leastContraction && contraction < LEAP.mostContraction;
  }

  /** In false time the correction may grow, as the flow leaves an unstable state. The time step adapts to it. */
  private accepts(contraction: number, damping: number): boolean {
    if (this.shift === 0) return contraction <= 1 - damping / 4;
    if (!(contraction <= 2)) return false;
    this.shift *= contraction < 1 ? 0.5 : contraction < 1.3 ? 0.8 : 1.3;
    return true;
  }

  private forcing(change: number): number {
    const least = this.tools.isLinear ? FORCING.least : Math.max(FORCING.least, 0.1 * this.contraction ** 2);
    const allowed =
      this.stopping.residual === undefined ? Math.min(...this.sizes.map((size, own) => this.allowed(size, own))) : 0;
    return Math.min(
      FORCING.most,
      Math.max(least, this.sizes.length > 0 ? (0.1 * allowed) / change : 0) || FORCING.most,
    );
  }

  /** With changes that fall by `ratio` each time, what is left is at most a third of what is allowed. */
  private isSettled(move: Move, ratio: number): boolean {
    if (this.stopping.residual !== undefined || !this.isCredible()) return false;
    if (this.isNoise(move)) return true;
    const enough = Math.max(1, (this.reduction ?? 0) * this.firstExcess);
    return ratio <= 0.5 && 4 * Math.max(ratio, 0.1) * this.excess <= enough;
  }

  private isNoise({ changes, sizes }: Move): boolean {
    return changes.every((change, own) => change <= NOISE_ROUNDINGS * this.tools.roundoff * sizes[own]);
  }

  /** Small changes prove nothing if the cycle is poor, so the residual has to agree with them. */
  private isCredible(): boolean {
    const { tolerance } = this.stopping;
    const allowed = Math.max(...[tolerance].flat(), ...this.sizes.map((size, own) => this.allowed(size, own)));
    return this.reduction !== undefined || this.tools.iterate().leastError <= CREDIBLE_RESIDUAL * allowed;
  }

  private allowed(size: number, own: number): number {
    const { tolerance, aim = 1 } = this.stopping;
    const share = Math.max(SMALL.share, Math.min(1, size / SMALL.below));
    const wanted = (typeof tolerance === 'number' ? tolerance : tolerance[own]) * aim * share;
    return Math.max(wanted, NOISE_ROUNDINGS * this.tools.roundoff * size, LEAST_CHANGE);
  }

  private excessOf({ changes, sizes }: Move): number {
    return Math.max(...changes.map((change, own) => change / this.allowed(sizes[own], own)));
  }

  /** Moves the iterate and evaluates it there. Both are asked for at once, so that a machine can fuse them. */
  private async advance(step: Gmres['step'], factor: number): Promise<{ move: Move; isUsable: boolean }> {
    const [move, hasResidual] = await Promise.all([this.tools.iterate().move(step, factor), this.evaluate()]);
    [this.sizes, this.excess] = [move.sizes, this.excessOf(move)];
    this.firstExcess ||= this.excess;
    const { tolerance } = this.stopping;
    this.meetsTolerance = move.changes.every(
      (change, own) => change <= (typeof tolerance === 'number' ? tolerance : tolerance[own]),
    );
    return { move, isUsable: hasResidual && Number.isFinite(this.excess) };
  }

  private async evaluate(): Promise<boolean> {
    this.residual = await this.tools.iterate().evaluate();
    return Number.isFinite(this.residual);
  }

  private async retreat(): Promise<void> {
    if (this.tools.isLinear) this.tools.iterate().scrub();
    else this.tools.iterate().restore();
    [this.sizes, this.excess] = [[], Number.POSITIVE_INFINITY];
    await this.evaluate();
  }

  private async strengthen(): Promise<boolean> {
    if (!(await this.tools.strengthen())) return false;
    this.stall = { best: Number.POSITIVE_INFINITY, steps: 0 };
    await this.evaluate();
    return true;
  }

  private countStall(): void {
    const { stall, excess } = this;
    this.stall = excess < stall.best / 2 ? { best: excess, steps: 0 } : { ...stall, steps: stall.steps + 1 };
  }

  private describeStall(): string {
    const state = `the residual stays at ${this.residual.toExponential(2)} after ${this.cycles} cycles`;
    if (this.excess <= 1 && this.isCredible()) return `${state}: rounding allows no less on this grid`;
    return `${state}: the equations are singular or too ill-conditioned for the tolerance`;
  }

  private hasResidualTarget(): boolean {
    return this.stopping.residual !== undefined && this.residual <= this.stopping.residual;
  }

  private isSpent(): boolean {
    return this.cycles >= (this.stopping.maxIterations ?? Number.POSITIVE_INFINITY);
  }

  private report(): Promise<void> {
    const fraction = Math.log(this.firstExcess / this.excess) / Math.log(this.firstExcess);
    return this.tools.progress(fraction > 0 ? Math.min(1, fraction) : 0);
  }
}
