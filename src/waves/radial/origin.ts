// Where the regular solution starts. Under a wall or a centrifugal barrier it grows so fast that the start hardly matters.
import { InputError } from '../../errors.ts';
import type { Scan, Terrain } from './terrain.ts';

export interface Origin {
  readonly radius: number;
  readonly value: number;
  readonly slope: number;
  /** The error of the start, as |u δu' - u' δu|. */
  readonly doubt: number;
  /** By how much an error at r counts for less than one at the turning point. */
  slack(r: number): number;
}

/** An action under this is cheaper to cross than to look at. */
const THIN_WALL = 10;
/** A sector cannot use more slack than this, and more would hide how large the solution gets inside it. */
const MOST_SLACK = 1e12;
/** Over a shorter step in log r, a change in the rate may be rounding. */
const SHORTEST_STEP = 1e-3;

/** Very near the origin a formula may divide by a difference that has rounded to 0, as in 1/(1 - exp(-r)). */
function trusted({ points, values }: Scan): Scan {
  const first = Math.max(
    0,
    values.findIndex((value) => value > Number.NEGATIVE_INFINITY),
  );
  return { points: points.subarray(first), values: values.subarray(first) };
}

/** A start good to `tolerance` in the phase, for every k² up to `highest`. */
export function originOf(terrain: Terrain, l: number, outer: number, highest: number, tolerance: number): Origin {
  const { rMin } = terrain.problem;
  const atWall = { radius: rMin, value: 0, slope: 1, doubt: 0, slack: (): number => 1 };
  const [first] = terrain.scan(Float64Array.of(rMin)).values;
  const edge = first + (l && (l * (l + 1)) / rMin ** 2);
  if (Number.isFinite(edge) && (edge - highest) * (outer - rMin) ** 2 < THIN_WALL ** 2) return atWall;

  const scan = trusted(terrain.scanTo(outer));
  const { points } = scan;
  const squares = scan.values.map((value, at) => (value - highest) * points[at] ** 2 + (l + 0.5) ** 2);
  if (squares[0] < 0 && rMin > 0) return atWall;
  if (squares[0] < -Number.EPSILON) {
    throw new InputError(
      'potential: at the origin it falls below -kinetic·(l + 1/2)²/r², so no solution is regular there. Give rMin.',
    );
  }
  const { at, rate, drift, slack } = descend(points, squares, highest, tolerance);
  if (at === 0 && (rMin > 0 || Number.isFinite(edge))) return { ...atWall, slack };
  if (!Number.isFinite(rate)) {
    throw new InputError(`potential: it is ${scan.values[at]} at r = ${points[at]}. For a hard wall, give rMin.`);
  }
  const radius = points[Math.min(at, points.length - 2)];
  return { radius, value: radius, slope: 0.5 + rate, doubt: radius * rate * drift, slack };
}

interface Descent extends Pick<Origin, 'slack'> {
  /** The place in the scan to start from, and the rate there. */
  readonly at: number;
  readonly rate: number;
  /** How far that rate is from steady, and from being the same at every energy, as a share of itself. */
  readonly drift: number;
}

/**
 * With u = √r·w and x = log r, w'' = rate²·w (Langer), so u goes as r^(1/2 + rate) wherever the rate is steady.
 * This walks in from the innermost turning point until the error of that start would have died away.
 */
function descend(points: Float64Array, squares: Float64Array, highest: number, tolerance: number): Descent {
  const allowed = squares.findIndex((square, at) => at > 0 && square < 0);
  const turning = (allowed < 0 ? points.length : allowed) - 1;
  const actions = new Float64Array(turning + 1);
  let [at, rate, drift] = [turning, Math.sqrt(Math.max(0, squares[turning])), 1];
  while (at > 0 && Number.isFinite(rate) && Math.exp(-2 * actions[at]) * drift > tolerance) {
    const [inner, step] = [Math.sqrt(Math.max(0, squares[at - 1])), Math.log(points[at] / points[at - 1])];
    actions[at - 1] = actions[at] + Math.min(rate, inner) * step;
    const change = (4 * Math.abs(rate - inner)) / step + (highest * points[at] ** 2) / inner;
    if (step > SHORTEST_STEP) drift = change < inner ? change / inner : 1;
    [at, rate] = [at - 1, inner];
  }
  const slack = (r: number): number => {
    let place = turning;
    while (place > at && points[place - 1] >= r) place--;
    return Math.min(MOST_SLACK, Math.exp(2 * actions[place] || 0));
  };
  return { at, rate, drift, slack };
}
