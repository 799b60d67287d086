import { InputError } from '../../errors.ts';
import { methodOf } from '../../integrators/catalogue.ts';
import { type ParameterValues, parameterSets, scanShape } from '../../job/parameters.ts';
import { listOf, MAX_LIST_LENGTH } from '../../job/values.ts';
import { PartialWave } from '../radial/partial-wave.ts';
import { type RadialProblem, toRadialProblem } from '../radial/problem.ts';
import { Terrain } from '../radial/terrain.ts';
import type { CheckedSweep } from './schema.ts';

/** A sweep as one flat list of items: a row for each set of parameters and l, and a column for each energy. */
export class SweepPlan {
  readonly energies: Float64Array;
  readonly l: Float64Array;
  readonly shape: number[];
  readonly sets: ParameterValues[];
  readonly problem: RadialProblem;
  readonly isRising: boolean;
  /** The items to compute. */
  readonly from: number;
  readonly to: number;
  private latest: PartialWave | undefined;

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
    this.sets = parameterSets(job.parameters);
    const [index, count] = job.part ?? [1, 1];
    [this.from, this.to] = [index - 1, index].map((parts) => Math.floor((parts * size) / count));
  }

  /** Only the latest is kept, since rows are taken in order. */
  waveAt(row: number): PartialWave {
    const [parameters, l] = [this.sets[Math.floor(row / this.l.length)], this.l[row % this.l.length]];
    const terrain =
      this.latest?.terrain.parameters === parameters ? this.latest.terrain : new Terrain(this.problem, parameters);
    if (this.latest?.terrain !== terrain || this.latest.l !== l) this.latest = new PartialWave(terrain, l);
    return this.latest;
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
