// Holds back large passes, so that those that follow each other can be fused.
import type { BoundTask, Workspace } from '../../backends/cpu/workspace.ts';
import { fuse, type Pile } from './fusion.ts';

export interface QueuedTask {
  readonly run: BoundTask;
  readonly header: number;
  readonly units: number;
  readonly grain: number;
  readonly points: number;
  readonly pile: Pile | undefined;
}

/** The arrays of a smaller pass stay in the cache as it is. */
const LEAST_POINTS = 40_000;
/** Passes further apart in size belong to different levels, whose seams would grow wide. */
const SIZE_RATIO = 6;
const LONGEST_CHAIN = 24;
const POINTS_A_BAND = 16_384;
/** More parts than threads even out their loads. */
const PARTS_A_THREAD = 4;

export class PassQueue {
  private chain: QueuedTask[] = [];
  private waiting: (() => void)[] = [];
  private readonly plans = new Map<string, () => void>();

  constructor(private readonly workspace: Workspace) {}

  /** Call this before a task's arguments are changed. */
  makeRoomFor(task: QueuedTask): void {
    const { chain } = this;
    if (chain.length === 0) return;
    const isAlike = ({ points }: QueuedTask): boolean =>
      points < SIZE_RATIO * task.points && task.points < SIZE_RATIO * points;
    if (!isWorthFusing(task) || chain.includes(task) || chain.length >= LONGEST_CHAIN || !chain.every(isAlike))
      this.flush();
  }

  add(task: QueuedTask, done?: () => void): void {
    if (isWorthFusing(task)) {
      this.chain.push(task);
      if (done) this.waiting.push(done);
      return;
    }
    task.run(task.units, task.grain, task.header);
    done?.();
  }

  flush(): void {
    const { chain, waiting } = this;
    if (chain.length === 0) return;
    [this.chain, this.waiting] = [[], []];
    const key = String(chain.map(({ header }) => header));
    const plan = this.plans.get(key) ?? this.plan(chain);
    this.plans.set(key, plan);
    plan();
    for (const done of waiting) done();
  }

  private plan(chain: readonly QueuedTask[]): () => void {
    const { threads } = this.workspace;
    const piles = chain.flatMap(({ pile }) => pile ?? []);
    const points = Math.max(...chain.map((task) => task.points));
    const tries = chain.length === 1 ? [] : threads === 1 ? [1] : [PARTS_A_THREAD * threads, threads];
    for (const parts of tries) {
      const phases = fuse(piles, parts, Math.ceil(points / POINTS_A_BAND / parts))?.map((phase) =>
        this.workspace.prepareScripts(
          phase.map((stretches) =>
            stretches.map(({ pass, from, to }) => {
              const [{ run, units, header }, { slabs }] = [chain[pass], piles[pass]];
              return { task: run, from: (from * units) / slabs, to: (to * units) / slabs, argument: header };
            }),
          ),
        ),
      );
      if (!phases) continue;
      return () => {
        for (const phase of phases) phase();
      };
    }
    return () => {
      for (const { run, units, grain, header } of chain) run(units, grain, header);
    };
  }
}

function isWorthFusing({ pile, points }: QueuedTask): boolean {
  return pile !== undefined && points >= LEAST_POINTS;
}
