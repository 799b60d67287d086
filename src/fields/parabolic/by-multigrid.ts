import { BackendError } from '../../errors.ts';
import { isGpu, UNIT_ROUNDOFF } from '../../scheduler/placement.ts';
import type { Session } from '../../scheduler/session.ts';
import { hostMachine, machineFor } from '../backends.ts';
import { largestDifference } from '../elliptic/coarser.ts';
import { NOT_ASKED } from '../elliptic/schema.ts';
import type { Enclosure } from '../enclosure/verify.ts';
import { referenceMachine } from '../machine/reference.ts';
import { NOISE_ROUNDINGS, type Solved, type Stopping } from '../multigrid/newton.ts';
import { F64_ROUNDOFF } from '../multigrid/solver.ts';
import { settleOutside } from '../shape.ts';
import type { DiscreteSystem, Fields } from '../system.ts';
import { markMemory } from '../varying.ts';
import { DeviceUnits } from '../webgpu/units.ts';
import { CarriedBounds } from './bounds.ts';
import { type Levels, showTime } from './levels.ts';
import { type Marched, withoutBounds } from './schema.ts';
import type { Album } from './snapshots.ts';
import { LevelSolver, Stepper } from './stepper.ts';

const TOO_LONG = 'the source grows faster than 1/step, and the only root that was found is an unstable one';

/** One march through the levels. On the host it is in f64 and may carry bounds; otherwise it is on the device. */
export class MultigridMarch {
  private stepper: Stepper;
  private bounds: CarriedBounds | undefined;
  private enclosure: Enclosure | undefined;
  private release: () => void;
  private system: DiscreteSystem;
  private iterations = 0;
  private hasWarned = false;
  private readonly roundoff: number;

  constructor(
    private readonly session: Session,
    private readonly levels: Levels,
    private readonly stopping: Stopping,
    private readonly isOnHost: boolean,
  ) {
    const { enclose, scheme } = levels.job;
    this.system = levels.system(1);
    this.roundoff = isOnHost ? F64_ROUNDOFF : UNIT_ROUNDOFF[session.precision];
    if (!isOnHost && new DeviceUnits(session, this.system, [levels.initial.map((values) => ({ values }))]).isScaled)
      throw new BackendError('its values are beyond the range of the device; choose units in which they are nearer 1');
    if (!enclose || !isOnHost) this.enclosure = NOT_ASKED;
    else if (scheme === 'bdf2')
      this.enclosure = withoutBounds('bdf2 has no maximum principle: only backward-euler carries bounds');
    this.release = markMemory(session);
    this.stepper = this.build();
    this.stepper.restore([levels.initial, levels.initial]);
  }

  async run(album: Album): Promise<Marched> {
    const { session, levels } = this;
    const { steps } = levels.job;
    let [error, residual, size, isGrowing] = [0, 0, 0, true];
    await album.offer(0, async () => levels.initial);
    try {
      for (let level = 1; level <= steps; level++) {
        const solved = await session.within('steps', level - 1, level, steps, () => this.solveLevel(level));
        if (solved.failure) return { ...(await this.failed(level, solved)), isGrowing };
        await session.within('steps', level, level, steps, async () => {
          error = await this.stepper.trackError();
          await this.carryBounds(level);
          if (session.verifies && (level === 1 || level === steps)) await this.verify(level);
        });
        isGrowing = Math.max(...solved.sizes) >= size;
        [residual, size] = [solved.residual, Math.max(...solved.sizes)];
        await album.offer(level, () => this.fields());
        await session.progress('steps', level, steps);
      }
      const { bounds, iterations } = this;
      const enclosure = this.enclosure ?? { verified: true, width: bounds?.width ?? 0 };
      const [fields, pair] = [await this.fields(), await bounds?.pair()];
      return { level: steps, fields, enclosure, pair, error: Math.min(error, enclosure.width), iterations, residual };
    } finally {
      this.release();
    }
  }

  private build(): Stepper {
    const { session, levels } = this;
    const machine = this.isOnHost ? hostMachine(session) : machineFor(session);
    const stepper = new Stepper(session, machine, this.system, 1 / levels.step, this.roundoff);
    if (!this.enclosure) this.bounds = new CarriedBounds(stepper.solver, levels.inertiaOf(1), levels.job.steps);
    return stepper;
  }

  /** For data that the old cycle does not suit. */
  private async rebuild(): Promise<void> {
    const saved = await this.stepper.save();
    const spread = this.bounds && (await this.stepper.solver.resident.download(this.bounds.spread));
    this.release();
    this.release = markMemory(this.session);
    this.stepper = this.build();
    this.stepper.restore(saved);
    if (this.bounds && spread) this.stepper.solver.resident.load(this.bounds.spread, spread);
  }

  private async solveLevel(level: number): Promise<Solved> {
    const { levels, stopping } = this;
    this.system = levels.system(level);
    if (!this.stepper.accepts(this.system)) await this.rebuild();
    const { stepper } = this;
    const { solver } = stepper;
    // The first change may be a jump to the boundary values, and one in a step that is too long is no guide.
    stepper.advance(this.system, levels.isSecondOrder(level), Number(level > 2 && !this.hasWarned));
    let solved = await solver.solve(stopping);
    this.iterations += solved.iterations;
    if (!solved.failure && !(await stepper.growth()).isFast) return solved;
    if (!solved.failure) this.warnOfGrowth(level);
    const isSuspect = solved.failure ? stopping.maxIterations === undefined : !(await stepper.keepsSigns());
    if (!isSuspect) return solved;
    if (!solver.survey.isLinear) {
      solved = await stepper.retry(stopping);
      this.iterations += solved.iterations;
    }
    const { isFast, isCooperative } = await stepper.growth();
    if (solved.failure || !isFast) return solved;
    this.warnOfGrowth(level);
    // Other systems may change signs by their couplings alone.
    return !isCooperative || (await stepper.keepsSigns()) ? solved : { ...solved, failure: TOO_LONG };
  }

  private warnOfGrowth(level: number): void {
    if (this.hasWarned) return;
    this.hasWarned = true;
    this.session.warn(
      `From ${showTime(this.levels.timeOf(level))} a source grows faster than 1/step, so a step may have several solutions and cannot follow that growth. Use more steps.`,
    );
  }

  private async carryBounds(level: number): Promise<void> {
    const reason = await this.bounds?.carry();
    if (!reason) return;
    this.enclosure = withoutBounds(`the bounds were lost at ${showTime(this.levels.timeOf(level))}: ${reason}`);
    this.bounds = undefined;
  }

  /** The f64 equations of one level, solved from its result, say how far off that is. */
  private async verify(level: number): Promise<void> {
    const { session, levels, stepper, stopping } = this;
    if (this.isOnHost && isGpu(session.backend)) return;
    const [fields, history] = [await stepper.solver.download(), await stepper.history()];
    const machine = this.isOnHost ? referenceMachine() : hostMachine(session);
    const solver = new LevelSolver(session, machine, levels.system(level, history), 1 / levels.step, F64_ROUNDOFF);
    solver.load(fields);
    const { sizes, failure } = await solver.solve({ ...stopping, maxIterations: undefined });
    const distances = (await solver.download()).map((field, own) => largestDifference(field, fields[own]));
    const floor = 4 * NOISE_ROUNDINGS * F64_ROUNDOFF * Math.max(0, ...sizes);
    const allowed = stopping.residual === undefined ? Math.max(levels.job.tolerance, floor) : Number.MAX_VALUE;
    session.recordCheck(this.system.grid.nodeCount, failure ? Number.NaN : Math.max(...distances), allowed);
  }

  private async fields(): Promise<Fields> {
    return settleOutside(this.system.shape, await this.stepper.solver.download());
  }

  private async failed(level: number, { residual, failure }: Solved): Promise<Marched> {
    const { levels, iterations } = this;
    const fields = level === 1 ? levels.initial : await this.stepper.previous();
    const enclosure = withoutBounds('the last time was not reached');
    return { level: level - 1, fields, enclosure, error: Number.NaN, iterations, residual, failure };
  }
}
