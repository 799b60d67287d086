// The rows' derivative as a band matrix, point after point. The few rows that reach outside the band, for a tie or a
// period, are put right by Woodbury's formula.

import { BandMatrix } from '../../numerics/banded.ts';
import { zeros } from '../../numerics/pool.ts';
import type { Fields } from '../system.ts';
import type { LineSystem } from './line-system.ts';
import { type Rows, rowTotal } from './rows.ts';

export interface Variant {
  /** Added to each unknown's own rate of decay, as a step in time does. */
  readonly shift?: number;
  /** Makes every entry off the diagonal negative: Ostrowski's comparison matrix. */
  readonly comparison?: boolean;
  /** Leaves the ties out, so that an end takes its sum from the old iterate. */
  readonly lagged?: boolean;
}

interface FarRow {
  readonly row: number;
  readonly entries: { readonly column: number; readonly value: number }[];
}

export class Jacobian {
  private readonly band: BandMatrix;
  private readonly count: number;
  private readonly packed: Float64Array;
  private far: FarRow[] = [];
  private responses: Float64Array[] = [];
  private capacitance: BandMatrix | undefined;
  /** The first point whose row has a positive entry off the diagonal, or -1. */
  firstPositive = -1;

  constructor(private readonly system: LineSystem) {
    const { rows, points } = system;
    this.count = rows.length;
    const reach = Math.max(...rows.map((own) => own.reach));
    this.band = new BandMatrix(this.count * points.length, this.count * (reach + 1) - 1);
    this.packed = zeros(this.count > 1 ? this.band.size : 0);
  }

  /** `slopes` has a field for each of the reaction's first links. It gives false if the matrix is singular. */
  factor(slopes: Fields, variant: Variant = {}): boolean {
    const { rows, problem } = this.system;
    this.band.entries.fill(0);
    this.far = [];
    this.firstPositive = -1;
    for (let link = 0; link < slopes.length; link++) {
      const { own, other } = problem.reaction.links[link];
      if (own === other) this.addOwn(own, rows[own], slopes[link], variant);
      else this.addCross(own, other, slopes[link], variant);
    }
    return this.band.factor() && (this.far.length === 0 || this.factorFar());
  }

  /** Turns right-hand sides into the solution. */
  solve(fields: Fields): void {
    const { count, packed } = this;
    if (count === 1) {
      this.solvePacked(fields[0]);
      return;
    }
    for (const [own, field] of fields.entries()) {
      for (let point = 0; point < field.length; point++) packed[count * point + own] = field[point];
    }
    this.solvePacked(packed);
    for (const [own, field] of fields.entries()) {
      for (let point = 0; point < field.length; point++) field[point] = packed[count * point + own];
    }
  }

  private addOwn(own: number, rows: Rows, slope: Float64Array, { shift, comparison, lagged }: Variant): void {
    const { band, count } = this;
    const { starts, sites, columns, flows, masses, absorption } = rows;
    const last = slope.length - 1;
    for (let point = 0; point <= last; point++) {
      const row = count * point + own;
      const side = point === 0 ? 0 : point === last ? 1 : -1;
      const skips = lagged === true && side >= 0 && this.system.problem.equations[own].ends[side].kind === 'dirichlet';
      let diagonal = (side < 0 ? 0 : absorption[side]) + (shift ? shift * rowTotal(rows, masses, point) : 0);
      for (let at = starts[point], end = starts[point + 1]; at < end; at++) {
        const reaction = masses[at] * slope[sites[at]];
        if (columns[at] === point) diagonal -= reaction;
        else {
          diagonal += flows[at];
          if (!skips) this.add(row, count * columns[at] + own, -flows[at] - reaction, comparison);
        }
      }
      band.entries[band.place(row, row)] = diagonal;
    }
  }

  private addCross(own: number, other: number, slope: Float64Array, { comparison }: Variant): void {
    const { count } = this;
    const { starts, sites, masses } = this.system.rows[own];
    for (let point = 0; point < slope.length; point++) {
      for (let at = starts[point]; at < starts[point + 1]; at++) {
        this.add(count * point + own, count * sites[at] + other, -masses[at] * slope[sites[at]], comparison);
      }
    }
  }

  private add(row: number, column: number, entry: number, comparison?: boolean): void {
    const { band } = this;
    if (entry > 0 && this.firstPositive < 0) this.firstPositive = Math.floor(row / this.count);
    const value = comparison ? -Math.abs(entry) : entry;
    if (Math.abs(row - column) <= band.reach) band.entries[band.place(row, column)] += value;
    else this.addFar(row, column, value);
  }

  private addFar(row: number, column: number, value: number): void {
    const known = this.far.find((far) => far.row === row);
    if (known) known.entries.push({ column, value });
    else this.far.push({ row, entries: [{ column, value }] });
  }

  private factorFar(): boolean {
    const { band, far } = this;
    const capacitance = new BandMatrix(far.length, far.length - 1);
    this.capacitance = capacitance;
    this.responses = far.map(({ row }, column) => {
      const response = zeros(band.size);
      response[row] = 1;
      band.solve(response);
      for (const [at, sum] of this.farSums(response).entries()) {
        capacitance.entries[capacitance.place(at, column)] = Number(at === column) + sum;
      }
      return response;
    });
    return capacitance.factor();
  }

  private farSums(x: Float64Array): Float64Array {
    return Float64Array.from(this.far, ({ entries }) =>
      entries.reduce((total, { column, value }) => total + value * x[column], 0),
    );
  }

  private solvePacked(x: Float64Array): void {
    this.band.solve(x);
    if (this.far.length === 0) return;
    const amounts = this.farSums(x);
    this.capacitance?.solve(amounts);
    for (const [at, response] of this.responses.entries()) {
      for (let index = 0; index < x.length; index++) x[index] -= amounts[at] * response[index];
    }
  }
}
