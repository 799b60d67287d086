// The curve between two stations, and the search along it.
import { Bracket } from '../../numerics/bracket.ts';
import { type Corrector, FORCING, type Station } from './corrector.ts';
import { parameterOf } from './family.ts';
import { addTo, combined, scaled } from './vectors.ts';

const MOST_TRIALS = 60;
/** A search ends within this share of the segment at the finest. */
const FINEST = 1e-12;

/** The parameter's rate along the curve. It changes sign at a fold. */
export const slopeOf = ({ tangent }: Station): number => parameterOf(tangent);

export class Segment {
  readonly chord: Float64Array;
  readonly length: number;
  /** The tangents at the two ends, for a share that runs from 0 to 1 along the chord. */
  private readonly velocities: readonly Float64Array[];

  constructor(
    private readonly corrector: Corrector,
    readonly from: Station,
    readonly to: Station,
  ) {
    this.chord = combined(to.state, -1, from.state);
    this.length = corrector.length(this.chord);
    this.velocities = [from, to].map(({ tangent }) =>
      scaled(this.length ** 2 / Math.abs(corrector.inner(this.chord, tangent)), tangent),
    );
  }

  /** Hermite's cubic. */
  guess(share: number): Float64Array {
    const rest = 1 - share;
    const state = combined(this.from.state, share * share * (3 - 2 * share), this.chord);
    addTo(state, share * rest * rest, this.velocities[0]);
    return addTo(state, -share * share * rest, this.velocities[1]);
  }

  /** How far the direction of either tangent strays from that of the chord, at the worst node. */
  get bend(): number {
    const { corrector, chord } = this;
    const length = corrector.reach(chord);
    const strays = [this.from, this.to].map(({ tangent }) =>
      combined(chord, -length / corrector.reach(tangent), tangent),
    );
    return Math.max(...strays.map((stray) => corrector.reach(stray))) / length;
  }

  /** Whether the parameter's rate has one sign at both ends, but dips so far between them that it may have had the other. */
  get mayHideFolds(): boolean {
    const [first, last] = this.velocities.map(parameterOf);
    if (!(first * last > 0)) return false;
    // The cubic's rate is first·(1 - s) + last·s + bulge·s·(1 - s).
    const bulge = 6 * parameterOf(this.chord) - 3 * (first + last);
    const share = 0.5 + (last - first) / (2 * bulge);
    if (!(bulge * first < 0 && share > 0 && share < 1)) return false;
    const least = first * (1 - share) + last * share + bulge * share * (1 - share);
    return least / first < 0.5 * Math.min(1, last / first);
  }

  at(share: number, forcing?: number): Promise<Station | undefined> {
    return this.corrector.station(this.guess(share), this.chord, this.chord, forcing);
  }

  /** The station between the ends at which `measure` changes sign. */
  async find(measure: (station: Station) => number, forcing?: number): Promise<Station | undefined> {
    const { corrector, chord } = this;
    const bracket = new Bracket(0, measure(this.from), 1, measure(this.to));
    const scale = Math.max(1, ...corrector.units);
    const width = Math.max(FINEST, corrector.tolerance / (4 * scale * corrector.reach(chord)));
    let [station, share]: [Station | undefined, number] = [undefined, Number.NaN];
    for (let trial = 0; trial < MOST_TRIALS; trial++) {
      share = bracket.next(width / 2);
      const next = await this.at(share, forcing);
      if (!next) return undefined;
      station = next;
      bracket.update(share, measure(station));
      if (bracket.isWithin(width) || Math.abs(bracket.root - share) < width / 8) break;
    }
    return station;
  }

  fold(): Promise<Station | undefined> {
    return this.find(slopeOf, FORCING.fold);
  }

  /** The station at a value of the parameter that lies between those of the ends. */
  async landing(value: number): Promise<Station | undefined> {
    if (value === parameterOf(this.to.state)) return this.to;
    const near = await this.find(({ state }) => parameterOf(state) - value);
    if (!near) return undefined;
    const state = near.state.slice().fill(value, -1);
    // Close to a fold the parameter cannot be held, but there the search has already found it to rounding.
    return { ...near, state: (await this.corrector.correct(state, this.corrector.parameterAxis))?.state ?? state };
  }
}
