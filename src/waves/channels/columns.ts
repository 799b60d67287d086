// A tall matrix of solutions inside a kernel, worked on a few columns at a time.
import { math } from '../../formula/template.ts';
import type { Term, Tree } from '../../formula/tree.ts';
import type { KernelBuilder, LaneArray } from '../../kernel/builder.ts';

/** Keeps the padding, which is zero, from being divided by zero. It is a normal number in f32. */
const LEAST_SQUARE = 1e-30;

/** Columns lie in blocks of `width`, row after row within a block. Columns of zeros pad the last block. */
export class ColumnBlocks {
  readonly data: LaneArray;
  readonly lanes: readonly number[];
  /** The determinant of all that they have been multiplied by is mantissa · 2^power. */
  private readonly mantissa: Tree;
  private readonly power: Tree;

  /** The first `height` of the `rows` rows are the solutions. The rest is room to work in. */
  constructor(
    private readonly k: KernelBuilder,
    private readonly shape: { size: Tree; blocks: Tree; height: Tree; rows: Tree; width: number },
  ) {
    this.data = k.scratch(math`${shape.blocks} * ${shape.rows} * ${shape.width}`);
    this.lanes = Array.from({ length: shape.width }, (_, lane) => lane);
    [this.mantissa, this.power] = [k.state(1), k.state(0)];
  }

  index(block: Term, row: Term, lane: Term): Tree {
    return math`(${block} * ${this.shape.rows} + ${row}) * ${this.shape.width} + ${lane}`;
  }

  /** From the input `start`, row after row. */
  load(): void {
    const start = this.k.inputArray('start', math`${this.shape.height} * ${this.shape.size}`);
    this.eachEntry((own, outer, isReal) => this.data.set(own, math`${isReal} * ${start.at(outer)}`));
  }

  /** To the outputs `end`, and those that `logScalesOf` reads. */
  store(): void {
    const end = this.k.outputArray('end', math`${this.shape.height} * ${this.shape.size}`);
    this.eachEntry((own, outer) => end.set(outer, this.data.at(own)));
    this.k.output('mantissa', this.mantissa);
    this.k.output('power', this.power);
  }

  /**
   * Makes a block's columns orthonormal to each other and to those of earlier blocks, by modified Gram-Schmidt.
   * They span the same solutions as before, and unlike a log-derivative they have no poles.
   */
  orthonormalise(block: Tree): void {
    const { k, data } = this;
    const { size, height, width } = this.shape;
    k.loop(block, (earlier) => k.loop(width, (lane) => this.project(earlier, lane, block, () => 1)));
    k.loop(width, (lane) => {
      const square = k.state(LEAST_SQUARE);
      k.loop(height, (row) => k.set(square, math`${square} + ${data.at(this.index(block, row, lane))}^2`));
      const factor = k.let(math`1 / sqrt(${square})`);
      k.loop(height, (row) => {
        const at = this.index(block, row, lane);
        data.set(at, math`${data.at(at)} * ${factor}`);
      });
      const product = k.let(math`${this.mantissa} * (${block} * ${width} + ${lane} < ${size} ? ${factor} : 1)`);
      const power = k.let(math`exponent(${product})`);
      k.setAll([this.mantissa, this.power], [math`${product} * twoTo(-${power})`, math`${this.power} + ${power}`]);
      if (width > 1) this.project(block, lane, block, (other) => math`${lane} < ${other}`);
    });
  }

  /** Takes one unit column out of those columns of a block that are `chosen`. */
  private project(unitBlock: Tree, unitLane: Tree, block: Tree, chosen: (lane: number) => Term): void {
    const { k, data, lanes } = this;
    const products = lanes.map(() => k.state(0));
    k.loop(this.shape.height, (row) => {
      const unit = data.at(this.index(unitBlock, row, unitLane));
      k.setAll(
        products,
        lanes.map((lane) => math`${products[lane]} + ${unit} * ${data.at(this.index(block, row, lane))}`),
      );
    });
    const shares = lanes.map((lane) => k.let(math`${products[lane]} * ${chosen(lane)}`));
    k.loop(this.shape.height, (row) => {
      const unit = data.at(this.index(unitBlock, row, unitLane));
      for (const lane of lanes) {
        const at = this.index(block, row, lane);
        data.set(at, math`${data.at(at)} - ${shares[lane]} * ${unit}`);
      }
    });
  }

  /** Padding maps to the last real column, and comes before it, so that a store of it is overwritten. */
  private eachEntry(visit: (own: Tree, outer: Tree, isReal: Tree) => void): void {
    const { size, blocks, height, width } = this.shape;
    this.k.loop(blocks, (block) =>
      this.k.loop(height, (row) => {
        for (const lane of [...this.lanes].reverse()) {
          const column = math`${block} * ${width} + ${lane}`;
          const outer = math`${row} * ${size} + min(${column}, ${size} - 1)`;
          visit(this.index(block, row, lane), outer, math`${column} < ${size}`);
        }
      }),
    );
  }
}

/** The logarithm of the determinant of all that each item's solutions have been divided by, `earlier` included. */
export function logScalesOf({ mantissa, power }: Record<string, Float64Array>, earlier?: Float64Array): Float64Array {
  return mantissa.map((value, at) => (earlier?.[at] ?? 0) - Math.log(value) - power[at] * Math.LN2);
}
