import { InputError } from '../../errors.ts';
import { installedMemory } from '../../host.ts';
import { byUnknown, type Probe, readProbes } from '../probes.ts';
import type { FieldProblem } from '../problem.ts';
import type { Fields } from '../system.ts';
import type { Levels } from './levels.ts';
import type { CheckedJob } from './schema.ts';

/**
 * The fields at one time. Between two levels they are interpolated linearly.
 *
 * @example
 * const times = result.snapshots.map(({ time }: Snapshot) => time);
 */
export interface Snapshot {
  readonly time: number;
  readonly fields: Readonly<Record<string, Float64Array>>;
  readonly probes: Probe[];
}

/** A time within this share of a step from a level is that level. */
const ON_A_LEVEL = 1e-9;
/** What a snapshot takes besides its numbers. */
const OVERHEAD_BYTES = 1000;

/** In rising order. */
export function snapshotTimes({ grid, equations }: FieldProblem, { snapshots = [], time }: CheckedJob): number[] {
  const [start, end] = time;
  const count = typeof snapshots === 'number' ? snapshots + 1 : snapshots.length;
  const room = Math.floor(installedMemory() / 2 / (8 * grid.nodeCount * equations.length + OVERHEAD_BYTES));
  if (count > room) throw new InputError(`snapshots: found ${count}, but ${room} of this grid fill half the memory.`);
  if (typeof snapshots === 'number')
    return Array.from({ length: count }, (_, at) =>
      at === snapshots ? end : start + ((end - start) * at) / snapshots,
    );
  const stray = snapshots.find((one) => one < start || one > end);
  if (stray !== undefined) throw new InputError(`snapshots: found ${stray}, but the time is [${start}, ${end}].`);
  return snapshots.toSorted((a, b) => a - b);
}

/** Is offered every level, and asks for the fields of those that it needs. */
export class Album {
  readonly snapshots: Snapshot[] = [];
  private before: Fields = [];

  constructor(
    private readonly levels: Levels,
    private readonly times: readonly number[],
  ) {}

  async offer(level: number, download: () => Promise<Fields>): Promise<void> {
    const { levels, times, snapshots, before } = this;
    const ahead = (): number => ((times[snapshots.length] ?? Number.NaN) - levels.timeOf(level)) / levels.step;
    if (!(ahead() < 1)) return;
    const now = await download();
    const { grid, equations } = levels.varying.problem;
    const names = equations.map(({ name }) => name);
    while (ahead() <= ON_A_LEVEL) {
      const share = -ahead();
      const fields = now.map((field, own) =>
        share <= ON_A_LEVEL ? field.slice() : field.map((value, node) => value + share * (before[own][node] - value)),
      );
      const probes = readProbes(grid, names, levels.job.probes, fields);
      snapshots.push({ time: times[snapshots.length], fields: byUnknown(names, fields), probes });
    }
    this.before = now;
  }
}
