// Counts the poles in a strip under the real axis by the argument principle, and cuts the strip until it has found as many.
// Along the real axis the Jost function turns by -δ, which the nodes give exactly: no pole is too narrow to count.
import { type Complex, complex, minus, modulus, over } from '../../numerics/complex.ts';
import type { Session } from '../../scheduler/session.ts';
import type { Span } from '../radial/problem.ts';
import type { LogFunction } from './jost.ts';
import { type Footstep, follow, type Path, zeroNear } from './zeros.ts';

export interface Strip {
  readonly span: Span;
  /** How far below the real axis it reaches at each k². */
  depth(energy: number): number;
  readonly jost: LogFunction;
  phase(energy: number): number;
  /** The radius of the cut. The Jost function swings no faster than exp(2ik·radius). */
  readonly radius: number;
}

/** A cut across the strip. */
interface Station {
  readonly energy: number;
  /** The poles to the left of it, plus a constant. */
  readonly turns: number;
  /** Where Newton's rule puts the nearest pole. */
  readonly hint: Complex;
}

/** The longest step, in units of 1/radius in k. */
const STRIDE = 4;
/** Zeros closer than this share of their size are one zero, found twice. */
const SAME = 1e-11;
/** A cell with more poles than this is cut before any is sought. */
const FEW = 2;

export class PoleSearch {
  readonly found: Complex[] = [];
  /** How many there are, by the argument principle. */
  count = 0;
  private readonly floor: Path;
  private readonly trail: Pick<Footstep, 't' | 'log'>[];

  constructor(
    private readonly session: Session,
    private readonly strip: Strip,
  ) {
    const [lowest, highest] = strip.span;
    const at = (energy: number): Complex => complex(energy, -strip.depth(energy));
    this.floor = { at, stride: (energy) => Math.min(this.strideAt(at(energy)), (highest - lowest) / 8) };
    this.trail = [{ t: lowest, log: strip.jost(at(lowest)) }];
  }

  async run(): Promise<void> {
    const { session, strip, trail } = this;
    const [lowest, highest] = strip.span;
    for (const { t, log } of follow(strip.jost, this.floor, lowest, highest, trail[0].log)) {
      if (trail.push({ t, log }) % 64 === 0) await session.progress('counting poles', t - lowest, highest - lowest);
    }
    const [first, last] = strip.span.map((energy) => this.stationAt(energy));
    this.count = Math.floor(last.turns - first.turns + 0.5);
    await this.searchCell(first, last);
    this.found.sort((a, b) => a.re - b.re);
  }

  /** Near threshold the function changes on the scale of the energy itself. */
  private strideAt(point: Complex): number {
    const size = modulus(point);
    return Math.min(size, (2 * STRIDE * Math.sqrt(size)) / this.strip.radius);
  }

  private stationAt(energy: number): Station {
    const { jost, depth, phase } = this.strip;
    const start = this.trail.findLast(({ t }) => t <= energy) ?? this.trail[0];
    let { log } = start;
    for (const footstep of follow(jost, this.floor, start.t, energy, log)) log = footstep.log;
    const at = (height: number): Complex => complex(energy, height);
    let [hint, steepest] = [at(0), 0];
    const upward = { at, stride: (height: number): number => this.strideAt(at(height)) / 2 };
    for (const footstep of follow(jost, upward, -depth(energy), 0, log)) {
      const { point, slope } = footstep;
      if (modulus(slope) > steepest) [hint, steepest] = [minus(point, over(complex(1), slope)), modulus(slope)];
      log = footstep.log;
    }
    return { energy, turns: (log.im + phase(energy)) / (2 * Math.PI), hint };
  }

  private async searchCell(left: Station, right: Station): Promise<void> {
    const count = Math.round(right.turns - left.turns);
    const inside = (): Complex[] => this.found.filter(({ re }) => re >= left.energy && re < right.energy);
    const [width, middle] = [right.energy - left.energy, ((Math.sqrt(left.energy) + Math.sqrt(right.energy)) / 2) ** 2];
    const isNarrow = width <= this.strip.depth(middle) / 8;
    for (const seed of count <= FEW || isNarrow ? [complex(middle), left.hint, right.hint] : []) {
      const known = inside();
      if (known.length >= count) return;
      if (seed.re > 0)
        this.keep(zeroNear(this.strip.jost, seed, Math.max(width, 2 * this.strip.depth(middle)), known)?.point);
    }
    if (inside().length >= count || width <= SAME * middle) return;
    await this.session.progress('finding poles', this.found.length, this.count);
    const station = this.stationAt(middle);
    await this.searchCell(left, station);
    await this.searchCell(station, right);
  }

  private keep(zero: Complex | undefined): void {
    const { span, depth } = this.strip;
    if (!zero || zero.re < span[0] || zero.re > span[1] || Math.abs(zero.im) > depth(zero.re)) return;
    // Rounding blurs a deep pole over a small share of its depth.
    const blur = SAME * zero.re + 1e-5 * Math.abs(zero.im);
    if (this.found.every((other) => modulus(minus(zero, other)) > blur)) this.found.push(zero);
  }
}
