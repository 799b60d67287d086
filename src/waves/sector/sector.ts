import { DEGREE, Fit } from './fit.ts';
import { addParts, products } from './perturbation.ts';
import { ROW } from './row.ts';

/**
 * The count of nodes needs the Dirichlet levels of a sector within π/2, in ω, of those for ΔW = 0.
 * That holds while h²|ΔW| is under (3π/2)² - π². A slope moves them in second order only, and counts half.
 */
const MOST_VARIATION = 12;

/** A product with less effect than this share of the error is not worth adding. */
const NEGLIGIBLE = 1 / 300;

/** A sector on trial: `load` judges it, and `write` makes its row. One object serves for sector after sector. */
export class Sector {
  readonly fit = new Fit();
  width = 0;
  /** Above 1, W varies too much for the nodes to be counted, and the sector must be narrower. It goes as h³. */
  strain = 0;
  /** A change in Z = h²(W - ε) that outweighs the truncation error, at any energy. */
  error = 0;
  private readonly scaled = new Float64Array(DEGREE + 1);
  private readonly values = new Float64Array(products().count);

  /** Takes W at the `SAMPLE_POINTS` of [start, start + width], from `offset` on. */
  load(samples: Float64Array, start: number, width: number, offset = 0): this {
    const { series, tail, roughness } = this.fit.load(samples, offset, Math.abs(start) / width);
    const { scaled, values } = this;
    const { count, parent, factor, effect, firstOfTop } = products();
    let variation = 0;
    for (let n = 1; n <= DEGREE; n++) {
      scaled[n] = series[n] * width * width;
      variation += Math.abs(scaled[n]);
    }
    this.width = width;
    this.strain = (variation - Math.abs(scaled[1]) / 2) / MOST_VARIATION;
    values[0] = 1;
    for (let place = 1; place < count; place++) values[place] = values[parent[place]] * scaled[factor[place]];
    let top = 0;
    for (let place = firstOfTop; place < count; place++) top += Math.abs(values[place]) * effect[place];
    // A Legendre term that is left out acts with about 1/50 of its size. If the series is rough, the mean is in doubt too.
    this.error = top / 2 + tail * width * width * Math.min(1, 0.02 + 10 * roughness ** 2);
    return this;
  }

  /** Writes the row that starts at `row`. Terms that are slight beside the error `allowed` are left out, and added to its error. */
  write(table: Float64Array, row: number, allowed = 0): void {
    table[row + ROW.width] = this.width;
    table[row + ROW.mean] = this.fit.series[0];
    table[row + ROW.error] = this.error + addParts(this.values, NEGLIGIBLE * Math.max(this.error, allowed), table, row);
  }
}
