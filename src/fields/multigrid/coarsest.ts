// The direct solve on the last level. The host inverts its matrix, and the machine applies the inverse.
import { math } from '../../formula/template.ts';
import { constant } from '../../formula/tree.ts';
import { BandMatrix } from '../../numerics/banded.ts';
import type { Triple } from '../grid.ts';
import { type BoundPass, type Machine, pointsIn, read, type View } from '../machine/machine.ts';
import { ORIGIN, wrap } from './lattice.ts';
import { gradeOf, type Level } from './level.ts';

/** An entry of the inverse this far above 1/diagonal is what rounding has left of a division by zero. */
const SINGULAR_GAIN = 1e13;

interface Entry {
  readonly row: number;
  readonly column: number;
  readonly value: number;
}

export class CoarsestSolver {
  readonly passes: readonly BoundPass[];
  private readonly inverse: View;
  private readonly places: readonly number[];
  private readonly size: number;
  private diffusion: Promise<Entry[]> | undefined;

  constructor(
    private readonly machine: Machine,
    private readonly level: Level,
  ) {
    const { counts, z, r } = level;
    const [nodes, size] = [pointsIn(counts), pointsIn(counts) * z.length];
    const fresh = (length: number, strides: Triple): View => ({
      store: machine.allocate(length, gradeOf(level)),
      offset: 0,
      strides,
    });
    [this.places, this.size, this.inverse] = [bandOrder(level), size, fresh(size * size, [1, size, 0])];
    const [right, answer] = [fresh(size, [0, 1, 0]), fresh(size, [1, 0, 0])];
    const part = ({ store }: View, own: number): View => ({ store, offset: own * nodes, strides: stridesOf(counts) });
    this.passes = [
      machine.bind({
        counts,
        writes: r.flatMap((view, own) => [
          [part(right, own), read(view)],
          [part(answer, own), constant(0)],
        ]),
      }),
      machine.bind({
        counts: [size, size, 1],
        ordered: [1],
        writes: [[answer, math`${read(answer)} + ${read(this.inverse)} * ${read(right)}`]],
      }),
      machine.bind({ counts, writes: z.map((view, own) => [view, read(part(answer, own))]) }),
      ...wrap(machine, level, z),
    ];
  }

  /** Takes up the level's present reaction. It gives false if the matrix is singular. */
  async factorise(): Promise<boolean> {
    const { machine, level, size, places } = this;
    this.diffusion ??= this.diffusionEntries();
    const slopes = level.reaction.flatMap((row, own) =>
      row.flatMap((view, other) => (view ? [this.entriesOf(view, own, other)] : [])),
    );
    const entries = (await Promise.all([this.diffusion, ...slopes])).flat();
    const reach = entries.reduce((most, { row, column }) => Math.max(most, Math.abs(row - column)), 0);
    const matrix = new BandMatrix(size, reach);
    for (const { row, column, value } of entries) matrix.entries[matrix.place(row, column)] += value;
    const diagonal = places.map((place) => matrix.entries[matrix.place(place, place)]);
    const [inverse, column] = [new Float64Array(size * size), new Float64Array(size)];
    let isRegular = matrix.factor();
    for (let at = 0; at < size && isRegular; at++) {
      column.fill(0)[places[at]] = 1;
      matrix.solve(column);
      isRegular = Math.abs(column[places[at]] * diagonal[at]) < SINGULAR_GAIN;
      for (let row = 0; row < size && isRegular; row++) inverse[at * size + row] = column[places[row]];
    }
    machine.upload(this.inverse, [size, size, 1], inverse);
    return isRegular;
  }

  private async diffusionEntries(): Promise<Entry[]> {
    const lists = this.level.operators.flatMap(({ links, sink }, own) => [
      ...(sink ? [this.entriesOf(sink, own, own)] : []),
      ...links.flatMap(({ by, weight }) => [
        this.entriesOf(weight, own, own),
        this.entriesOf(weight, own, own, by, -1),
      ]),
    ]);
    return (await Promise.all(lists)).flat();
  }

  /** A coefficient as each node's entry for a neighbour. */
  private async entriesOf(view: View, own: number, other: number, by = ORIGIN, sign = 1): Promise<Entry[]> {
    const { places } = this;
    const { counts, periodic } = this.level;
    const [values, strides] = [await this.machine.download(view, counts), stridesOf(counts)];
    const entries: Entry[] = [];
    for (let node = 0; node < values.length; node++) {
      let end = 0;
      for (let axis = 0; axis < 3; axis++) {
        const index = (Math.floor(node / strides[axis]) % counts[axis]) + by[axis];
        const wrapped = (index + counts[axis]) % counts[axis];
        end += periodic[axis] || index === wrapped ? wrapped * strides[axis] : Number.NaN;
      }
      if (Number.isNaN(end)) continue;
      const [row, column] = [places[own * values.length + node], places[other * values.length + end]];
      entries.push({ row, column, value: sign * values[node] });
    }
    return entries;
  }
}

function stridesOf([across, down]: Triple): Triple {
  return [1, across, across * down];
}

/** For each unknown and node, a place that keeps the band narrow: the longest axis last, and a periodic one folded. */
function bandOrder({ counts, periodic, z }: Level): number[] {
  const [nodes, strides] = [pointsIn(counts), stridesOf(counts)];
  const longestFirst = [0, 1, 2].sort((a, b) => counts[b] - counts[a]);
  return Array.from({ length: nodes * z.length }, (_, at) => {
    const node = longestFirst.reduce((place, axis) => {
      const index = Math.floor((at % nodes) / strides[axis]) % counts[axis];
      return place * counts[axis] + (periodic[axis] ? Math.min(2 * index, 2 * (counts[axis] - index) - 1) : index);
    }, 0);
    return node * z.length + Math.floor(at / nodes);
  });
}
