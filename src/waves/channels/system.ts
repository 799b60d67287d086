// Y'' = (W(r) - ε) Y, where ε is the energy over `kinetic`, and W a sum of radial functions times constant matrices.

/** A radial function, and the entries of V that it adds to, on both sides of the diagonal. */
export interface RadialTerm {
  /** The field's name, for errors. */
  readonly label: string;
  readonly entries: readonly Entry[];
  readonly breakpoints: readonly number[];
  /** The limit of r times the function, which the matching takes care of. */
  readonly coulombTail?: number;
  /** Rising points that would reveal a narrow feature. */
  witnesses(from: number, to: number): Float64Array;
  /** A value that is not finite is passed on. */
  probe(points: Float64Array): Float64Array;
  /** A value that is not finite is an `InputError`. */
  sample(points: Float64Array): Float64Array;
  warningsFor(from: number, to: number): string[];
}

export interface Entry {
  readonly row: number;
  readonly column: number;
  readonly factor: number;
}

/** The problem in the job's own units. */
export interface Model {
  readonly l: readonly number[];
  readonly thresholds: readonly number[];
  readonly terms: readonly RadialTerm[];
}

/** The entries of W that may not be zero, row after row. Each row starts with its diagonal entry. */
export interface Pattern {
  /** One more than there are rows. */
  readonly rowStarts: Float64Array;
  readonly columns: Float64Array;
}

export class CoupledSystem {
  readonly size: number;
  readonly l: readonly number[];
  /** Those of the potential, with factors in the units of W. */
  readonly potentialTerms: readonly RadialTerm[];
  /** The same, and the centrifugal term. */
  readonly terms: readonly RadialTerm[];
  readonly pattern: Pattern;
  /** For each term, where its entries lie in the pattern, and their factors. */
  private readonly slots: Int32Array[];
  private readonly factors: Float64Array[];

  constructor(
    private readonly model: Model,
    readonly kinetic: number,
    readonly coulombTail = 0,
  ) {
    this.l = model.l;
    this.size = model.l.length;
    this.potentialTerms = model.terms.map((term) => ({
      ...term,
      entries: term.entries.map((entry) => ({ ...entry, factor: entry.factor / kinetic })),
    }));
    this.terms = [...this.potentialTerms, centrifugalTerm(model.l)];
    const rows = model.l.map((_, row) => new Set([row]));
    for (const { entries } of this.terms) for (const { row, column } of entries) rows[row].add(column);
    const lists = rows.map((row) => [...row]);
    const rowStarts = new Float64Array(this.size + 1);
    for (const [row, list] of lists.entries()) rowStarts[row + 1] = rowStarts[row] + list.length;
    this.pattern = { rowStarts, columns: Float64Array.from(lists.flat()) };
    this.factors = this.terms.map(({ entries }) => Float64Array.from(entries, ({ factor }) => factor));
    this.slots = this.terms.map(({ entries }) =>
      Int32Array.from(entries, ({ row, column }) => rowStarts[row] + lists[row].indexOf(column)),
    );
  }

  /** In the job's units. */
  get thresholds(): readonly number[] {
    return this.model.thresholds;
  }

  /** The square of each channel's wave number, at an energy in the job's units. */
  waveNumbersSquared(energy: number): number[] {
    return this.thresholds.map((threshold) => (energy - threshold) / this.kinetic);
  }

  /** The entries of the pattern, point after point, less `offset` over `kinetic` on the diagonal. */
  sparseAt(points: Float64Array, offset: number): Float64Array {
    const { rowStarts, columns } = this.pattern;
    const count = columns.length;
    const values = new Float64Array(points.length * count);
    for (const [term, { sample }] of this.terms.entries()) {
      const [radial, slots, factors] = [sample(points), this.slots[term], this.factors[term]];
      for (let point = 0; point < points.length; point++) {
        const first = point * count;
        const value = radial[point];
        for (let at = 0; at < slots.length; at++) values[first + slots[at]] += factors[at] * value;
      }
    }
    for (const [row, squared] of this.waveNumbersSquared(offset).entries()) {
      for (let at = rowStarts[row]; at < values.length; at += count) values[at] -= squared;
    }
    return values;
  }

  /** The full matrix at one of the points of `sparseAt`. */
  expand(values: Float64Array, point: number): Float64Array {
    const { rowStarts, columns } = this.pattern;
    const matrix = new Float64Array(this.size ** 2);
    for (let row = 0; row < this.size; row++) {
      for (let at = rowStarts[row]; at < rowStarts[row + 1]; at++) {
        matrix[row * this.size + columns[at]] = values[point * columns.length + at];
      }
    }
    return matrix;
  }

  /** Gershgorin's bounds on the eigenvalues at one of the points of `sparseAt`, and his largest radius. */
  discs(values: Float64Array, point: number): { lowest: number; highest: number; radius: number } {
    const { rowStarts, columns } = this.pattern;
    const first = point * columns.length;
    const bounds = { lowest: Number.POSITIVE_INFINITY, highest: Number.NEGATIVE_INFINITY, radius: 0 };
    for (let row = 0; row < this.size; row++) {
      let radius = 0;
      for (let at = rowStarts[row] + 1; at < rowStarts[row + 1]; at++) radius += Math.abs(values[first + at]);
      bounds.lowest = Math.min(bounds.lowest, values[first + rowStarts[row]] - radius);
      bounds.highest = Math.max(bounds.highest, values[first + rowStarts[row]] + radius);
      bounds.radius = Math.max(bounds.radius, radius);
    }
    return bounds;
  }
}

/** The largest factor of a term. */
export function weightOf({ entries }: RadialTerm): number {
  return entries.reduce((largest, { factor }) => Math.max(largest, Math.abs(factor)), 0);
}

function centrifugalTerm(l: readonly number[]): RadialTerm {
  const sample = (points: Float64Array): Float64Array => points.map((r) => 1 / (r * r));
  const entries = l.map((value, row) => ({ row, column: row, factor: value * (value + 1) }));
  return {
    label: 'l',
    entries,
    breakpoints: [],
    witnesses: () => new Float64Array(0),
    probe: sample,
    sample,
    warningsFor: () => [],
  };
}
