// The direct solve on the last level. The host inverts its matrix, and the machine applies the inverse.
import { math } from '../../formula/template.ts';
import { constant } from '../../formula/tree.ts';
import { forEachNode, placeOf, type Triple, triple } from '../grid.ts';
import { type BoundPass, type Machine, pointsIn, read, type View } from '../machine/machine.ts';
import { ORIGIN, wrap } from './lattice.ts';
import { gradeOf, type Level } from './level.ts';

/** A pivot this far below its row's entries is what rounding has left of a zero. */
const SINGULAR_PIVOT = 1e-13;

export class CoarsestSolver {
  readonly passes: readonly BoundPass[];
  private readonly inverse: View;
  private readonly nodes: number;
  private readonly size: number;
  private diffusion: Promise<Float64Array> | undefined;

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
    [this.nodes, this.size, this.inverse] = [nodes, size, fresh(size * size, [1, size, 0])];
    const [right, answer] = [fresh(size, [0, 1, 0]), fresh(size, [1, 0, 0])];
    const part = ({ store }: View, own: number): View => ({ store, offset: own * nodes, strides: this.strides });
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
    const { machine, level, size } = this;
    this.diffusion ??= this.assembleDiffusion();
    const matrix = (await this.diffusion).slice();
    await Promise.all(
      level.reaction.flatMap((row, own) =>
        row.map((view, other) => view && this.add(matrix, view, own, other, ORIGIN)),
      ),
    );
    const isRegular = invert(matrix, size);
    machine.upload(this.inverse, [size, size, 1], matrix);
    return isRegular;
  }

  private get strides(): Triple {
    const [across, down] = this.level.counts;
    return [1, across, across * down];
  }

  private async assembleDiffusion(): Promise<Float64Array> {
    const matrix = new Float64Array(this.size ** 2);
    await Promise.all(
      this.level.operators.flatMap(({ links, sink }, own) => [
        sink && this.add(matrix, sink, own, own, ORIGIN),
        ...links.flatMap(({ by, weight }) => [
          this.add(matrix, weight, own, own, ORIGIN),
          this.add(matrix, weight, own, own, by, -1),
        ]),
      ]),
    );
    return matrix;
  }

  /** Adds a coefficient to each node's entry for a neighbour. The matrix is stored by columns. */
  private async add(matrix: Float64Array, view: View, own: number, other: number, by: Triple, sign = 1): Promise<void> {
    const { nodes, size } = this;
    const { counts, periodic } = this.level;
    const values = await this.machine.download(view, counts);
    forEachNode({ first: ORIGIN, last: triple((axis) => counts[axis] - 1) }, (...node) => {
      const end = triple((axis) =>
        periodic[axis] ? (node[axis] + by[axis] + counts[axis]) % counts[axis] : node[axis] + by[axis],
      );
      if (end.some((index, axis) => index < 0 || index >= counts[axis])) return;
      const [row, column] = [node, end].map((at) => placeOf({ strides: this.strides }, ...at));
      matrix[(other * nodes + column) * size + own * nodes + row] += sign * values[row];
    });
  }
}

/**
 * Gauss-Jordan elimination in place, with partial pivoting. An unknown whose pivot vanishes is held at zero, which
 * leaves a solver for the rest.
 */
function invert(matrix: Float64Array, size: number): boolean {
  const rows = Array.from({ length: size }, (_, at) => matrix.subarray(at * size, (at + 1) * size));
  const diagonal = rows.map((row, at) => Math.abs(row[at]));
  const swaps: number[] = [];
  let isRegular = true;
  for (let pivot = 0; pivot < size; pivot++) {
    let best = pivot;
    for (let at = pivot; at < size; at++) if (Math.abs(rows[at][pivot]) > Math.abs(rows[best][pivot])) best = at;
    swaps.push(best);
    const row = rows[pivot];
    for (let at = 0; at < size && best !== pivot; at++) [row[at], rows[best][at]] = [rows[best][at], row[at]];
    const isLost = !(Math.abs(row[pivot]) > SINGULAR_PIVOT * diagonal[pivot]);
    const reciprocal = isLost ? 0 : 1 / row[pivot];
    isRegular &&= !isLost;
    row[pivot] = 1;
    for (let at = 0; at < size; at++) row[at] *= reciprocal;
    for (const other of rows) if (other !== row) eliminate(other, row, pivot);
  }
  for (let pivot = size - 1; pivot >= 0; pivot--) {
    const best = swaps[pivot];
    if (best !== pivot) for (const row of rows) [row[pivot], row[best]] = [row[best], row[pivot]];
  }
  return isRegular;
}

function eliminate(target: Float64Array, row: Float64Array, pivot: number): void {
  const factor = target[pivot];
  if (factor === 0) return;
  target[pivot] = 0;
  for (let at = 0; at < row.length; at++) target[at] -= factor * row[at];
}
