// Looks at W once, whatever the energy and the method, to learn how fine a mesh must be and where.
import type { Stretch } from './marcher.ts';

export interface Cell {
  readonly from: number;
  readonly to: number;
  /** The cells between two breakpoints share this number. */
  readonly segment: number;
  /** The least and the greatest W. */
  readonly low: number;
  readonly high: number;
  /** The largest step that follows the shape of W. */
  readonly resolved: number;
}

type Span = Pick<Cell, 'from' | 'to' | 'segment'>;

const FIRST_CELLS = 64;
const GAPS = 16;
/** A step follows W if its eighth difference is below this share of its size: about a fifth of the way to a pole. */
const ROUGHNESS = 0.05;
/** Halving stops at a jump when the cell is this narrow next to its position, or after so many rounds or cells. */
const NARROWEST = 1e-12;
const MOST_ROUNDS = 80;
const MOST_CELLS = 20_000;
/** A breakpoint is known only to rounding, so W is read this far inside it. */
const MARGIN = 1e-14;

const surveys = new WeakMap<Stretch, Cell[]>();

/** Keeps a point on its own side of a jump at either end. */
export function inside(point: number, from: number, to: number): number {
  return Math.min(Math.max(point, from + MARGIN * Math.abs(from)), Math.max(from, to - MARGIN * Math.abs(to)));
}

export function cellsOf(stretch: Stretch): Cell[] {
  const cells = surveys.get(stretch) ?? survey(stretch);
  surveys.set(stretch, cells);
  return cells;
}

function split({ from, to, segment }: Span, count: number): Span[] {
  const edge = (at: number): number => (at === count ? to : from + ((to - from) * at) / count);
  return Array.from({ length: count }, (_, at) => ({ from: edge(at), to: edge(at + 1), segment }));
}

function survey(stretch: Stretch): Cell[] {
  const edges = [stretch.from, ...stretch.breakpoints, stretch.to];
  const length = stretch.to - stretch.from;
  if (!(length > 0)) return [];
  let open = edges
    .slice(1)
    .flatMap((to, at) =>
      split({ from: edges[at], to, segment: at }, Math.ceil((FIRST_CELLS * (to - edges[at])) / length)),
    );
  const cells: Cell[] = [];
  for (let round = 0; open.length > 0; round++) {
    const points = new Float64Array(open.length * (GAPS + 1));
    for (const [at, { from, to }] of open.entries()) {
      for (let i = 0; i <= GAPS; i++) points[at * (GAPS + 1) + i] = inside(from + ((to - from) * i) / GAPS, from, to);
    }
    const values = stretch.effective(points);
    const mayGoOn = round < MOST_ROUNDS && cells.length + 2 * open.length < MOST_CELLS + edges.length;
    open = open.flatMap((span, at) => {
      const cell = measure(span, values.slice(at * (GAPS + 1), (at + 1) * (GAPS + 1)), length);
      const width = span.to - span.from;
      const isCoarse = cell.resolved < (2 * width) / GAPS;
      if (isCoarse && mayGoOn && width > NARROWEST * Math.abs(span.to)) return split(span, 2);
      cells.push(cell);
      return [];
    });
  }
  return cells.sort((a, b) => a.from - b.from);
}

function measure(span: Span, values: Float64Array, length: number): Cell {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  // A W below 1/length² hardly moves the solution, however rough it is.
  const size = Math.max(-low, high) + length ** -2;
  for (let order = 1; order <= 8; order++) for (let i = 0; i <= GAPS - order; i++) values[i] -= values[i + 1];
  const roughness = Math.max(...values.subarray(0, GAPS - 7).map(Math.abs)) / size;
  const isRounding = roughness < 2 ** 12 * Number.EPSILON;
  const resolved = isRounding ? length : ((span.to - span.from) / GAPS) * (ROUGHNESS / roughness) ** (1 / 8);
  return { ...span, low, high, resolved };
}
