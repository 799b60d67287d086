// Where to stop when rMax is absent. The "excess" is what W has beyond its Coulomb tail.
import { InputError } from '../../errors.ts';
import { Fit, SAMPLE_POINTS } from '../sector/fit.ts';
import type { Span } from './problem.ts';
import type { Scan, Terrain } from './terrain.ts';

/** What is left out by matching at `radius`. */
export interface Cut {
  readonly radius: number;
  /** |excess| there, and a bound on its integral from there on. */
  readonly height: number;
  readonly area: number;
  /** ∫excess from there on, if it falls steadily. Phases are then corrected for it. */
  readonly integral?: number;
  /** The excess there and its rate of decay, if poles are to be corrected for it. */
  readonly fall?: { readonly excess: number; readonly rate: number };
}

/** A cut past which there is nothing. */
export function plainCut(radius: number): Cut {
  return { radius, height: 0, area: 0 };
}

/** An excess must fall faster than this power of r, or its integral is too slow to sum. */
const SLOWEST_POWER = 1.2;
/** The power is measured over this factor in r, so that an oscillation does not hide it. */
const MEASURED_OVER = 256;
const MOST_OCTAVES = 80;

/** About how far the square of the free wave's amplitude is from 1 at the cut. */
function unsettled({ radius }: Cut, l: number, coulomb: number, k: number): number {
  return ((l * (l + 1) + 1) / radius + Math.abs(coulomb)) / (radius * k * k);
}

/** What the tail past a cut adds to a phase, to first order. It fades out where the wave has not begun to swing. */
export function cutShift(cut: Cut, l: number, coulomb: number, k: number): number {
  return cut.integral ? -cut.integral / (2 * k * (1 + unsettled(cut, l, coulomb, k) ** 2)) : 0;
}

/** The error that is then left: from the part of sin² that oscillates, and from the amplitude. */
export function cutError(cut: Cut, l: number, coulomb: number, k: number): number {
  const { height, area, integral } = cut;
  if (integral === undefined) return area / k;
  return Math.min(area / k, height / (2 * k * k) + (unsettled(cut, l, coulomb, k) * area) / k);
}

/** Rounding is all that is left where W is its Coulomb tail, and counts as nothing. */
export function excessOf({ points, values }: Scan, coulomb: number): Float64Array {
  return values.map((value, at) => {
    const excess = value - coulomb / points[at];
    return Math.abs(excess) <= 64 * Number.EPSILON * Math.abs(value) && Number.isFinite(value) ? 0 : excess;
  });
}

export class Tail {
  private readonly points: Float64Array;
  private readonly excess: Float64Array;
  private readonly areas: Float64Array;
  /** From this point on, the excess keeps its sign and falls. */
  private readonly steadyFrom: number;
  /** It falls as r to minus this power. */
  readonly power: number;

  constructor(
    private readonly terrain: Terrain,
    scan: Scan,
    lastBreak: number,
  ) {
    // A formula may overflow far out, long after it has died away.
    const count = scan.values.findLastIndex(Number.isFinite) + 1;
    if (count === 0) terrain.effective(0)(scan.points);
    const points = scan.points.subarray(0, count);
    const excess = excessOf(scan, terrain.problem.coulomb).subarray(0, count);
    [this.points, this.excess] = [points, excess];
    this.power = this.measurePower();
    const last = count - 1;
    this.areas = new Float64Array(count).fill((Math.abs(excess[last]) * points[last]) / (this.power - 1), last);
    // A jump or a kink reflects, even where the fall goes on past it.
    const smoothFrom = Math.max(lastBreak, terrain.problem.potential.extent?.[1] ?? 0);
    let steadyFrom = last;
    for (let at = last - 1; at >= 0; at--) {
      const height = Math.max(Math.abs(excess[at]), Math.abs(excess[at + 1]));
      this.areas[at] = this.areas[at + 1] + height * (points[at + 1] - points[at]);
      const isFalling = excess[at] * excess[at + 1] >= 0 && Math.abs(excess[at]) >= Math.abs(excess[at + 1]);
      if (steadyFrom === at + 1 && isFalling && points[at] > smoothFrom) steadyFrom = at;
    }
    this.steadyFrom = steadyFrom;
  }

  /** The nearest cut that keeps the error of a phase within `tolerance`, or else the best that rounding allows. */
  cutFor(l: number, [lowest, highest]: Span, tolerance: number): Cut {
    const { coulomb } = this.terrain.problem;
    const [slowest, fastest] = [Math.sqrt(lowest), Math.sqrt(highest)];
    return this.nearestCut(
      (cut) => cutError(cut, l, coulomb, slowest) <= Math.max(tolerance, (Number.EPSILON * fastest * cut.radius) / 8),
    );
  }

  nearestCut(isEnough: (cut: Cut) => boolean): Cut {
    const { points, excess, areas, steadyFrom } = this;
    const cutAt = (at: number): Cut => ({
      radius: points[at],
      height: Math.abs(excess[at]),
      area: areas[at],
      integral: at >= steadyFrom ? 0 : undefined,
    });
    let at = points.length - 1;
    while (at > 1 && isEnough(cutAt(at - 1))) at--;
    const cut = cutAt(at);
    return cut.integral === undefined ? cut : { ...cut, integral: this.integral(cut.radius, () => 1) };
  }

  /** A cut for poles. If the excess is falling steadily there, they are corrected for the rest of it. */
  fallingCut(radius: number): Cut {
    const [cut, step] = [plainCut(radius), 1e-4 * radius];
    if (radius < this.points[this.steadyFrom]) return cut;
    const scan = this.terrain.scan(Float64Array.of(radius - step, radius, radius + step));
    const [before, excess, after] = excessOf(scan, this.terrain.problem.coulomb);
    const rate = Math.log(before / after) / (2 * step);
    return Number.isFinite(rate) && rate > 0 ? { ...cut, fall: { excess, rate } } : cut;
  }

  /** ∫ excess · weight from `radius` on, an octave at a time. What is left at the end is a geometric series. */
  integral(radius: number, weight: (r: number) => number): number {
    const fit = new Fit();
    let [total, part, ratio] = [0, 0, 0];
    for (let octave = 0, from = radius; octave < MOST_OCTAVES; octave++, from *= 2) {
      const points = SAMPLE_POINTS.map((t) => from * (1 + t));
      const samples = excessOf(this.terrain.scan(points), this.terrain.problem.coulomb).map(
        (value, at) => value * weight(points[at]),
      );
      const next = from * fit.load(samples).series[0];
      if (!Number.isFinite(next) || next === 0) break;
      [total, part, ratio] = [total + next, next, part && next / part];
      if (Math.abs(part) <= Number.EPSILON * Math.abs(total)) break;
    }
    return Math.abs(ratio) < 1 ? total + (part * ratio) / (1 - ratio) : total;
  }

  /** The place of the largest excess in the two octaves up to `end`. */
  private peakBelow(end: number): number {
    const { points, excess } = this;
    let peak = Math.max(
      0,
      points.findLastIndex((r) => r <= end),
    );
    for (let at = peak; 4 * points[at] >= end; at--) if (Math.abs(excess[at]) > Math.abs(excess[peak])) peak = at;
    return peak;
  }

  private measurePower(): number {
    const { points, excess } = this;
    const { coulomb, kinetic } = this.terrain.problem;
    // Beside a Coulomb tail, a power law is lost in rounding before the scan ends.
    const seen = excess.findLastIndex((value) => value !== 0);
    const isLost = coulomb !== 0 && Math.abs(excess[seen] * points[seen]) < 1e-12 * Math.abs(coulomb);
    const last = isLost ? seen : points.length - 1;
    if (excess[last] === 0) return Number.POSITIVE_INFINITY;
    const [far, near] = [points[last], points[last] / MEASURED_OVER].map((end) => this.peakBelow(end));
    const power = Math.log(Math.abs(excess[near] / excess[far])) / Math.log(points[far] / points[near]);
    if (power >= SLOWEST_POWER) return power;
    if (isLost) return Number.POSITIVE_INFINITY;
    const [r, value] = [points[last], (excess[last] + coulomb / points[last]) * kinetic];
    const rounded = (x: number): number => Number(x.toPrecision(15));
    let advice = `it is ${value.toPrecision(3)} at r = ${r.toPrecision(3)}. Give rMax to cut it off`;
    if (Math.abs(power - 1) < 0.01)
      advice = `r·V tends to ${rounded(r * value)}. Set coulombTail to that, or give rMax`;
    if (Math.abs(power) < 0.01) advice = `it tends to ${rounded(value)}. Subtract that, or give rMax`;
    throw new InputError(
      `potential: it does not die away${coulomb ? ' to coulombTail/r' : ''} fast enough: ${advice}.`,
    );
  }
}
