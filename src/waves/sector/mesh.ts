// Cuts an interval into sectors, each as wide as its error allows. The mesh serves every energy.
import { SolveError } from '../../errors.ts';
import { findBreak, noiseIn, ROUGH, type Sampler } from './find-break.ts';
import { SAMPLE_POINTS } from './fit.ts';
import type { Landmarks } from './landmarks.ts';
import { mirrorRow, ROW, TOP_ETA } from './row.ts';
import { Sector } from './sector.ts';

export interface Mesh {
  /** One more than there are sectors. */
  readonly edges: Float64Array;
  /** A row for each sector: see `ROW`. */
  readonly table: Float64Array;
  /** The jumps and kinks that it was given or has found. */
  readonly breakpoints: readonly number[];
}

/** For u'' = (W - ε) u on [from, to]. W is not evaluated at the ends. */
export interface MeshRequest {
  readonly from: number;
  readonly to: number;
  readonly effective: Sampler;
  readonly landmarks: Landmarks;
  /** The error allowed to a sector, as ∫|δW| over it. To allow δW everywhere, use `evenAllowance`. */
  allowance(from: number, to: number): number;
}

const NODES = SAMPLE_POINTS.length;
/** A second or two of work, which is enough for 100,000 sectors or 1000 unmarked jumps. */
const MOST_SAMPLES = 4e6;
/** Roughness up to this share of the mean |W| may be rounding: that of terms a million times larger, as in a total energy. */
const MOST_NOISE = 1e-9;
/** A sector's error may be this many times the noise that was seen in it. */
const NOISE_MARGIN = 16;

/** A sector far narrower than `length` gets more than its share, so that the mesh can close in on a singular point. */
export function evenAllowance(error: number, length: number): MeshRequest['allowance'] {
  return (from, to) => error * Math.max(to - from, length / 100);
}

export function buildMesh(request: MeshRequest): Mesh {
  return new MeshBuilder(request).build();
}

/** A mesh with these edges, which should include those of one that `buildMesh` made. */
export function meshOver(edges: Float64Array, effective: Sampler): Mesh {
  const count = edges.length - 1;
  const nodes = new Float64Array(count * NODES).map((_, at) => {
    const sector = Math.floor(at / NODES);
    return edges[sector] + (edges[sector + 1] - edges[sector]) * SAMPLE_POINTS[at % NODES];
  });
  const [samples, table, sector] = [effective(nodes), new Float64Array(count * ROW.length), new Sector()];
  for (let at = 0; at < count; at++) {
    sector.load(samples, edges[at], edges[at + 1] - edges[at], at * NODES).write(table, at * ROW.length);
  }
  return { edges, table, breakpoints: [] };
}

/** The same mesh in the coordinate -x, for solutions that run backwards. Their slopes change sign. */
export function mirrored({ edges, table, breakpoints }: Mesh): Mesh {
  const turned = new Float64Array(table.length);
  for (let row = 0; row < table.length; row += ROW.length) {
    turned.set(table.subarray(table.length - row - ROW.length, table.length - row), row);
    mirrorRow(turned, row);
  }
  return { edges: edges.map((x) => -x).reverse(), table: turned, breakpoints: breakpoints.map((x) => -x).reverse() };
}

// Every builder runs to its end at once, so they can all use the same scratch.
let trial: Sector | undefined;
/** The sample points, then one just inside each end: a jump there lies outside the others. */
const points = new Float64Array(NODES + 2);

class MeshBuilder {
  private readonly sector: Sector;
  private readonly witnessed: Float64Array;
  private readonly edges: number[];
  private readonly breakpoints: number[] = [];
  private table = new Float64Array(20 * ROW.length);
  private witness = 0;
  private knot = 0;
  /** The error allowed to the sector on trial, as a change in Z. */
  private allowed = 0;
  /** The noise that was seen in the sector on trial. It is tolerated, and stays in the sector's error. */
  private noise = 0;
  private meanSize: number | undefined;
  private samplesLeft: number;

  constructor(private readonly request: MeshRequest) {
    const { from, to, landmarks } = request;
    const all = landmarks.witnesses;
    const witnesses = all.subarray(all.findLastIndex((x) => x <= from) + 1, all.findLastIndex((x) => x < to) + 1);
    this.request = { ...request, landmarks: { ...landmarks, witnesses } };
    this.witnessed = request.effective(witnesses);
    this.edges = [from];
    trial ??= new Sector();
    this.sector = trial;
    this.samplesLeft = MOST_SAMPLES + 4 * NODES * (landmarks.knots.length + landmarks.breakpoints.length);
  }

  build(): Mesh {
    const { from, to, landmarks } = this.request;
    const stops = [...landmarks.breakpoints.filter((x) => x > from && x < to), to].reverse();
    let [start, width] = [from, to - from];
    while (stops.length > 0) {
      const stop = stops[stops.length - 1];
      const end = this.endOf(start, width, stop);
      const growth = this.judge(start, end);
      // A sector a few roundings wide cannot be cut again. Its error is on record.
      if (growth < 1 && end - start > 64 * Number.EPSILON * Math.abs(start) + 1e-100) {
        const isRough = this.sector.fit.roughness > ROUGH && !(landmarks.knots[this.knot] < end);
        if (isRough && this.findsNoise(start, end)) continue;
        const found = isRough && this.sector.strain < 100 ? findBreak((at) => this.sample(at), start, end) : undefined;
        if (found !== undefined && found > start && found < end) stops.push(found);
        else width = (end - start) * Math.max(0.1, 0.92 * growth);
        continue;
      }
      this.accept(end);
      this.noise = 0;
      const grown = (end - start) * Math.min(4, Math.max(1, 0.95 * growth));
      width = end === stop ? Math.max(width, grown) : grown;
      start = end;
      if (end === stop && stops.pop() !== to) this.breakpoints.push(stop);
    }
    const { edges, table, breakpoints } = this;
    return { edges: Float64Array.from(edges), table: table.subarray(0, (edges.length - 1) * ROW.length), breakpoints };
  }

  private findsNoise(start: number, end: number): boolean {
    const { tail } = this.sector.fit;
    if (this.noise > 0) return false;
    const { from, to, landmarks } = this.request;
    const cell = (at: number): number => landmarks.witnesses[at] - (landmarks.witnesses[at - 1] ?? from);
    this.meanSize ??= this.witnessed.reduce((total, value, at) => total + Math.abs(value) * cell(at), 0) / (to - from);
    const seen = tail < MOST_NOISE * this.meanSize ? noiseIn((at) => this.sample(at), start, end) : 0;
    this.noise = seen && NOISE_MARGIN * Math.max(seen, tail);
    return this.noise > 0;
  }

  private sample(at: Float64Array): Float64Array {
    this.samplesLeft -= at.length;
    if (this.samplesLeft >= 0) return this.request.effective(at);
    throw new SolveError(
      `The potential cannot be followed past ${this.edges.at(-1)}, after ${this.edges.length - 1} sectors. ` +
        'It is noisy, singular, very deep or never stops oscillating: smooth it, end the range short of there or loosen the tolerance.',
    );
  }

  private endOf(start: number, width: number, stop: number): number {
    if (1.05 * width >= stop - start) return stop;
    const end = start + Math.max(Math.min(width, (stop - start) / 2), 32 * Number.EPSILON * Math.abs(start));
    const { knots } = this.request.landmarks;
    while (knots[this.knot] <= start) this.knot++;
    let last = this.knot;
    while (knots[last + 1] <= end) last++;
    return Math.min(stop, end, knots[last] ?? end);
  }

  /** The factor by which the sector could be wider. Below 1, it fails. */
  private judge(start: number, end: number): number {
    const { sector, request } = this;
    const width = end - start;
    const inset = Math.min(width / 1000, 8 * Number.EPSILON * Math.max(Math.abs(start), Math.abs(end), 1000 * width));
    for (let at = 0; at < NODES; at++) points[at] = start + width * SAMPLE_POINTS[at];
    points[NODES] = start + inset;
    points[NODES + 1] = end - inset;
    const samples = this.sample(points);
    sector.load(samples, start, width);
    const allowed = width * Math.max(request.allowance(start, end), width * Math.max(sector.fit.noise / 8, this.noise));
    this.allowed = allowed;
    const growth = Math.min(sector.strain ** (-1 / 3), (allowed / sector.error) ** (1 / (2 * TOP_ETA - 2)));
    if (!(growth >= 1)) return growth || 0;
    const atEnds = this.misfit(inset / width, samples[NODES]) + this.misfit(1 - inset / width, samples[NODES + 1]);
    sector.error += width * (atEnds * width * SAMPLE_POINTS[0] + this.unseen(start + inset, end - inset, start, width));
    return sector.error <= allowed ? growth : 0.5;
  }

  /** How much further W is from the fit than the fit's own tail explains. */
  private misfit(t: number, value: number): number {
    const { fit } = this.sector;
    return Math.max(0, Math.abs(value - fit.at(t)) - 3 * fit.tail - 16 * fit.noise);
  }

  /** ∫|W - fit| as the witnesses in (from, to) see it. */
  private unseen(from: number, to: number, start: number, width: number): number {
    const { witnesses } = this.request.landmarks;
    let total = 0;
    while (witnesses[this.witness] <= start) this.witness++;
    for (let at = this.witness; witnesses[at] < to; at++) {
      if (witnesses[at] <= from) continue;
      const cell = Math.min(to, witnesses[at + 1] ?? to) - Math.max(from, witnesses[at - 1] ?? from);
      total += (this.misfit((witnesses[at] - start) / width, this.witnessed[at]) * cell) / 2;
    }
    return total;
  }

  private accept(end: number): void {
    const row = (this.edges.length - 1) * ROW.length;
    this.edges.push(end);
    if (row === this.table.length) {
      const larger = new Float64Array(2 * row);
      larger.set(this.table);
      this.table = larger;
    }
    this.sector.write(this.table, row, this.allowed);
  }
}
