import { InputError } from '../../errors.ts';
import { methodOf } from '../../integrators/catalogue.ts';
import { type ParameterValues, scanShape } from '../../job/parameters.ts';
import { listOf, MAX_LIST_LENGTH, partRange } from '../../job/values.ts';
import { PartialWave } from '../radial/partial-wave.ts';
import { type RadialProblem, toRadialProblem } from '../radial/problem.ts';
import { Terrain } from '../radial/terrain.ts';
import type { CheckedSweep } from './schema.ts';

/** A sweep as one flat list of items: a row for each set of parameters and l, and a column for each energy. */
export class SweepPlan {
  readonly energies: Float64Array;
  readonly l: Float64Array;
  readonly shape: number[];
  readonly setCount: number;
  readonly problem: RadialProblem;
  readonly isRising: boolean;
  /** The items to compute. */
  readonly from: number;
  readonly to: number;
  private latest: { row: number; set: number; wave: PartialWave } | undefined;

  constructor(readonly job: CheckedSweep) {
    [this.energies, this.l] = [listOf(job.energies), listOf(job.l)];
    this.shape = [...scanShape(job.parameters), ...scanShape({ l: job.l }), this.energies.length];
    const size = this.shape.reduce((product, length) => product * length);
    refuseBeyondLimit('energies × l × parameters', size);
    refuseBeyondLimit('angles × energies × parameters', (listOf(job.angles ?? 0).length * size) / this.l.length);
    if (job.timeDelays && methodOf(job.method)) throw new InputError('timeDelays: only the sector method gives them.');
    const { lowest, highest, isRising } = rangeOf(this.energies);
    if (!(lowest > 0)) {
      throw new InputError(
        `energies: found ${lowest}, but a phase shift needs an energy above 0. For levels, use bound.`,
      );
    }
    this.isRising = isRising;
    this.problem = toRadialProblem(job, [lowest, highest]);
    this.setCount = size / (this.l.length * this.energies.length);
    [this.from, this.to] = this.itemsOf(...(job.part ?? [1, 1]));
  }

  /** The items of the index-th of `count` parts of the whole job. */
  itemsOf(index: number, count: number): [number, number] {
    return partRange(this.setCount * this.l.length * this.energies.length, [index, count]);
  }

  /** Only the latest is kept, since rows are taken in order. */
  waveAt(row: number): PartialWave {
    const [set, l] = [Math.floor(row / this.l.length), this.l[row % this.l.length]];
    if (this.latest?.row !== row) {
      const terrain =
        this.latest?.set === set ? this.latest.wave.terrain : new Terrain(this.problem, this.parametersAt(set));
      this.latest = { row, set, wave: new PartialWave(terrain, l) };
    }
    return this.latest.wave;
  }

  /** The last parameter varies fastest. */
  private parametersAt(set: number): ParameterValues {
    let stride = this.setCount;
    const entries = Object.entries(this.job.parameters).map(([name, given]) => {
      const values = listOf(given);
      stride /= values.length;
      return [name, values[Math.floor(set / stride) % values.length]];
    });
    return Object.fromEntries(entries);
  }

  /** An item, as a message names it. */
  describe(item: number): string {
    const row = Math.floor(item / this.energies.length);
    const { terrain, l } = this.waveAt(row);
    const place = { E: this.energies[item % this.energies.length], l, ...terrain.parameters };
    return Object.entries(place)
      .map(([name, value]) => `${name} = ${value}`)
      .join(', ');
  }
}

export function refuseBeyondLimit(what: string, size: number): void {
  if (size > MAX_LIST_LENGTH) {
    throw new InputError(
      `${what}: they make ${size} results; the limit is ${MAX_LIST_LENGTH}. Run it as several jobs.`,
    );
  }
}

function rangeOf(values: Float64Array): { lowest: number; highest: number; isRising: boolean } {
  let rising = 1;
  while (rising < values.length && values[rising] >= values[rising - 1]) rising++;
  let [lowest, highest] = [values[0], values[rising - 1]];
  for (let at = rising; at < values.length; at++) {
    lowest = Math.min(lowest, values[at]);
    highest = Math.max(highest, values[at]);
  }
  return { lowest, highest, isRising: rising === values.length };
}
