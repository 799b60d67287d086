// The discrete equations of one unknown. Row i is
//
//     Σ flow·(u(i) - u(column)) + absorption·u(i) - inflow - Σ mass·source(site) = 0.
//
// The differences keep the digits that the expanded form would lose.
import { wholeZeros, zeros } from '../../numerics/pool.ts';
import { cellIntegrals, PER_CELL, PER_END, parabolaWeight } from './cell-integrals.ts';
import type { LineEnd, LineEquation } from './line-problem.ts';
import { nearestOf } from './profile.ts';

export interface Scheme {
  /** Whether each cell has a point at its middle, and a parabola of its own. Otherwise a row's parabola is centred on it. */
  readonly midpoints: boolean;
  /** Whether a row takes the source at its own point alone, which is of second order. */
  readonly lumped: boolean;
}

/** The points that carry unknowns. A break has two, one for each side, so that the source has a value on each. */
export interface Layout {
  readonly scheme: Scheme;
  readonly points: Float64Array;
  /** The first point of each stretch between breaks, and then the number of points. */
  readonly stretches: readonly number[];
}

export interface Rows {
  /** Row i has the entries from `starts[i]` up to `starts[i + 1]`. */
  readonly starts: Int32Array;
  readonly sites: Int32Array;
  /** The same as the site, unless that is a copy of the row's own point. */
  readonly columns: Int32Array;
  readonly flows: Float64Array;
  readonly masses: Float64Array;
  /** For the first row and for the last. All others have none. */
  readonly absorption: readonly number[];
  readonly inflow: readonly number[];
  /** The points whose values are given. */
  readonly fixed: readonly { readonly point: number; readonly value: number }[];
  /** The points that repeat another: across a break, or round a period. */
  readonly copies: readonly { readonly point: number; readonly of: number }[];
  /** How far a row reaches, leaving aside ties and the way round a period. */
  readonly reach: number;
}

/** The first of the three points through which a row's parabola runs over a cell, in the stretch [first, last]. */
export function parabolaStart({ midpoints }: Scheme, row: number, cell: number, first: number, last: number): number {
  return midpoints ? cell - ((cell - first) & 1) : Math.max(first, Math.min(row - 1, last - 2));
}

/** A row's own point is at this place in a window, which reaches two points each way. */
const CENTRE = 2;

export function buildRows(layout: Layout, equation: LineEquation, margin: number): Rows {
  return new RowWriter(layout, equation, margin).rows();
}

class RowWriter {
  private readonly integrals: Float64Array;
  private readonly starts: Int32Array;
  private readonly sites: Int32Array;
  private readonly columns: Int32Array;
  private readonly flows: Float64Array;
  private readonly masses: Float64Array;
  private readonly flowWindow = zeros(2 * CENTRE + 1);
  private readonly massWindow = zeros(2 * CENTRE + 1);
  private readonly fixed: { point: number; value: number }[] = [];
  private readonly copies: { point: number; of: number }[] = [];
  private count = 0;

  constructor(
    private readonly layout: Layout,
    private readonly equation: LineEquation,
    margin: number,
  ) {
    const { points, stretches, scheme } = layout;
    this.integrals = cellIntegrals(equation, points, points.subarray(1), margin);
    const ties = equation.ends.reduce((total, end) => total + (end.kind === 'dirichlet' ? end.ties.length : 0), 0);
    const capacity = (scheme.midpoints ? 4 : 3) * points.length + 4 * stretches.length + ties;
    this.starts = wholeZeros(points.length + 1);
    this.sites = wholeZeros(capacity);
    this.columns = wholeZeros(capacity);
    this.flows = zeros(capacity);
    this.masses = zeros(capacity);
  }

  rows(): Rows {
    const { stretches, scheme } = this.layout;
    const { ends } = this.equation;
    const { starts, sites, columns, flows, masses, fixed, copies } = this;
    const final = stretches.length - 2;
    for (let stretch = 0; stretch <= final; stretch++) {
      const [first, last] = [stretches[stretch], stretches[stretch + 1] - 1];
      if (stretch === 0) this.writeEnd(0);
      else this.writeCopy(first, first - 1);
      for (let row = first + 1; row < last; row++) {
        starts[row] = this.count;
        this.addSide(row, -1, first, last);
        this.addSide(row, 1, first, last);
        this.flush(row, row);
      }
      starts[last] = this.count;
      if (stretch === final) this.writeEnd(1);
      else {
        this.writeFlux(stretch, 1, last);
        this.writeFlux(stretch + 1, 0, last);
      }
    }
    starts[starts.length - 1] = this.count;
    const isOneSided = final > 0 || ends.some(({ kind }) => kind !== 'dirichlet');
    const reach = (!scheme.lumped && (scheme.midpoints || isOneSided) ? 2 : 1) + Number(final > 0);
    const [absorption, inflow] = [ends.map(absorptionOf), ends.map(inflowOf)];
    return { starts, sites, columns, flows, masses, absorption, inflow, fixed, copies, reach };
  }

  private writeEnd(side: number): void {
    const { points, stretches } = this.layout;
    const end = this.equation.ends[side];
    const [point, final] = [side * (points.length - 1), stretches.length - 2];
    if (end.kind === 'dirichlet') {
      if (end.ties.length === 0) this.fixed.push({ point, value: end.value });
      for (const { at, weight } of end.ties) this.push(nearestOf(points, at), nearestOf(points, at), weight, 0);
    } else if (end.kind === 'robin') this.writeFlux(side * final, side, point);
    else if (side === 1) this.writeCopy(point, 0);
    else {
      this.writeFlux(0, 0, 0);
      this.writeFlux(final, 1, 0);
    }
  }

  private writeCopy(point: number, of: number): void {
    this.starts[point] = this.count;
    this.copies.push({ point, of });
    this.push(of, of, 1, 0);
  }

  /** Adds to a row the flux through one end of a stretch. */
  private writeFlux(stretch: number, side: number, row: number): void {
    const [first, last] = [this.layout.stretches[stretch], this.layout.stretches[stretch + 1] - 1];
    const point = side === 0 ? first : last;
    this.addSide(point, side === 0 ? 1 : -1, first, last);
    this.flush(point, row);
  }

  /** Adds the terms of the cell on one side of a point to the windows. */
  private addSide(point: number, direction: number, first: number, last: number): void {
    const { integrals, flowWindow } = this;
    const { scheme } = this.layout;
    const cell = direction > 0 ? point : point - 1;
    const own = PER_CELL * cell + (direction > 0 ? 0 : PER_END);
    flowWindow[CENTRE + direction] += integrals[own];
    if (scheme.lumped) {
      this.massWindow[CENTRE] += integrals[own + 1];
      return;
    }
    const start = parabolaStart(scheme, point, cell, first, last);
    this.addMasses(point, cell, own, start, 1);
    if (!scheme.midpoints || start + 1 === point) return;
    // A share of the midpoint's row leaves the solution as it is, and gives the far node a flow. That outweighs its
    // negative mass, so the maximum principle holds for a source that rises with the unknown too.
    const below = PER_CELL * start + PER_END;
    const above = PER_CELL * (start + 1);
    const total = integrals[below] + integrals[above];
    const share = 0.5 * Math.min(1, integrals[own] / total);
    if (!(share > 0)) return;
    flowWindow[CENTRE + direction] -= share * total;
    flowWindow[CENTRE + 2 * direction] += share * integrals[direction > 0 ? above : below];
    this.addMasses(point, start, below, start, share);
    this.addMasses(point, start + 1, above, start, share);
  }

  private addMasses(point: number, cell: number, at: number, start: number, share: number): void {
    const { integrals, massWindow } = this;
    const { points } = this.layout;
    const scale = 1 / (points[cell + 1] - points[cell]);
    const a = (points[start] - points[cell]) * scale;
    const b = (points[start + 1] - points[cell]) * scale;
    const c = (points[start + 2] - points[cell]) * scale;
    const slot = CENTRE + start - point;
    massWindow[slot] += share * parabolaWeight(integrals, at, a, b, c);
    massWindow[slot + 1] += share * parabolaWeight(integrals, at, b, a, c);
    massWindow[slot + 2] += share * parabolaWeight(integrals, at, c, a, b);
  }

  private flush(point: number, row: number): void {
    const { flowWindow, massWindow } = this;
    for (let slot = 0; slot < flowWindow.length; slot++) {
      if (flowWindow[slot] === 0 && massWindow[slot] === 0) continue;
      const site = point + slot - CENTRE;
      this.push(site, slot === CENTRE ? row : site, flowWindow[slot], massWindow[slot]);
      flowWindow[slot] = 0;
      massWindow[slot] = 0;
    }
  }

  private push(site: number, column: number, flow: number, mass: number): void {
    const at = this.count++;
    this.sites[at] = site;
    this.columns[at] = column;
    this.flows[at] = flow;
    this.masses[at] = mass;
  }
}

function absorptionOf(end: LineEnd): number {
  if (end.kind === 'dirichlet') return end.ties.reduce((rest, { weight }) => rest - weight, 1);
  return end.kind === 'robin' ? end.absorption : 0;
}

export function inflowOf(end: LineEnd): number {
  return end.kind === 'dirichlet' ? end.value : end.kind === 'robin' ? end.inflow : 0;
}

/** Writes the rows' left sides. With `homogeneous` the inflow is left out, for a change in u and in the source. */
export function applyRows(
  { starts, sites, columns, flows, masses, absorption, inflow }: Rows,
  u: Float64Array,
  source: Float64Array,
  out: Float64Array,
  homogeneous = false,
): void {
  const last = u.length - 1;
  for (let row = 0; row <= last; row++) {
    const own = u[row];
    let flow = 0;
    let load = 0;
    for (let at = starts[row], end = starts[row + 1]; at < end; at++) {
      flow += flows[at] * (own - u[columns[at]]);
      if (masses[at] !== 0) load += masses[at] * source[sites[at]];
    }
    out[row] = flow - load;
  }
  out[0] += absorption[0] * u[0] - (homogeneous ? 0 : inflow[0]);
  out[last] += absorption[1] * u[last] - (homogeneous ? 0 : inflow[1]);
}

/** The sum of one row's flows or masses. */
export function rowTotal({ starts }: Rows, entries: Float64Array, row: number): number {
  let total = 0;
  for (let at = starts[row]; at < starts[row + 1]; at++) total += entries[at];
  return total;
}
