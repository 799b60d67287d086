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

  // With u = √r·w and x = log r, w'' = rate²·w (Langer). So u goes as r^(1/2 + rate) wherever the rate is steady.
  const { points, values } = trusted(terrain.scanTo(outer));
  const squareAt = (at: number): number => (values[at] - highest) * points[at] ** 2 + (l + 0.5) ** 2;
  let turning = 0;
  while (turning < points.length - 1 && !(squareAt(turning + 1) < 0)) turning++;
  if (squareAt(0) < -1e-9 && rMin === 0) {
    throw new InputError(
      'potential: at the origin it falls below -kinetic·(l + 1/2)²/r², so no solution is regular there. Give rMin.',
    );
  }
  if (squareAt(0) < 0 && rMin > 0) return atWall;
  const actions = new Float64Array(turning + 1);
  const slack = (r: number): number => {
    let at = turning;
    while (at > 0 && points[at - 1] >= r) at--;
    return Math.min(MOST_SLACK, Math.exp(2 * actions[at]));
  };
  let [at, rate, drift] = [turning, Math.sqrt(squareAt(turning)), 1];
  while (at > 0 && Math.exp(-2 * actions[at]) * drift > tolerance) {
    const inner = Math.sqrt(Math.max(0, squareAt(at - 1)));
    if (!Number.isFinite(inner)) break;
    const step = Math.log(points[at] / points[at - 1]);
    actions[at - 1] = actions[at] + Math.min(rate, inner) * step;
    // How far the rate is from steady, and from being the same at every energy, as a share of itself.
    const change =
      step > 1e-3 ? (4 * Math.abs(rate - inner)) / step + (highest * points[at] ** 2) / inner : drift * inner;
    [at, rate, drift] = [at - 1, inner, Math.min(1, change / inner) || Number(inner === 0)];
  }
  if (at === 0 && (rMin > 0 || Number.isFinite(edge))) return { ...atWall, slack };
  // A wall that is infinite stops the solution where it begins.
  const radius = points[Math.min(at, points.length - 2)];
  if (values[at - 1] === Number.POSITIVE_INFINITY) return { ...atWall, radius, slack };
  return { radius, value: radius, slope: 0.5 + rate, doubt: radius * rate * drift, slack };
}
