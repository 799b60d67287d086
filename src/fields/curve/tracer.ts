// Steps along the curve by arclength. A step is kept only if the curve is nearly straight over it.
import { largestEntry } from '../../numerics/dense.ts';
import { type Corrector, FORCING, type Station } from './corrector.ts';
import { parameterOf } from './family.ts';
import type { CheckedJob } from './schema.ts';
import { Segment, slopeOf } from './segment.ts';
import { stabilityOf, type Verdict } from './stability.ts';
import { combined, scaled } from './vectors.ts';

export type Judged = Station & Verdict;

/** What one step found, in order along the curve. */
export type Finding =
  | { readonly kind: 'point' | 'kept'; readonly station: Judged }
  | { readonly kind: 'fold' | 'bifurcation'; readonly station: Station };

/** `Segment.bend`: what a step aims at, and the most that is accepted. */
const BEND = { aim: 0.12, most: 0.3 } as const;
/** Steps, in units: the first as a share of the largest, and the least. */
const STEP = { first: 0.1, least: 1e-11 } as const;
/** The default steps. Where the nodes are many, a smoother picture is not worth the time. */
const SPACING = { usual: 0.05, large: 0.1, largeGrid: 20_000 } as const;
/** An unknown may change by this many times the parameter's share in one step. */
const UNKNOWN_SPACING = 3;
/** A solution more than this many steps away lies on another part of the curve. */
const OVERSHOOT = 3;
/** A step this short is kept though it bends, as at a kink of the source. */
const KINK = 1e-7;
/** The unit of an unknown starts at this share of its linear change over the range, and is at least that of its size. */
const UNIT = { change: 0.25, size: 1e-6 } as const;
/** A change of stability is bracketed by this many halvings of a step. */
const HALVINGS = 14;
/** The two sides of such a bracket are this many times too far apart if they lie on different branches. */
const TORN = 8;

export class Tracer {
  private readonly spacing: number;
  private step: number;
  private before: Station | undefined;
  private readonly origin: Float64Array;
  private readonly ends: readonly number[];

  private constructor(
    private readonly corrector: Corrector,
    private readonly job: CheckedJob,
    public here: Judged,
  ) {
    this.spacing = job.spacing ?? SPACING[corrector.family.nodeCount > SPACING.largeGrid ? 'large' : 'usual'];
    this.step = STEP.first * this.spacing;
    this.origin = here.state;
    this.ends = [job.vary.from, job.vary.to].toSorted((a, b) => a - b);
  }

  /** Sets the units from the first state and its rate of change. It gives nothing if the state has no single tangent. */
  static async from(corrector: Corrector, job: CheckedJob, state: Float64Array): Promise<Tracer | undefined> {
    const { family } = corrector;
    const range = job.vary.to - job.vary.from;
    const tangent = await corrector.tangent(state, scaled(range, corrector.parameterAxis), FORCING.tangent);
    if (!tangent) return undefined;
    const changes = family.sizesOf(scaled((UNIT.change * range) / parameterOf(tangent), tangent));
    const units = family
      .sizesOf(state)
      .map((size, own) => (changes[own] > UNIT.size * size ? Math.min(changes[own], size || changes[own]) : size));
    corrector.units = [...units.map((unit) => unit || Math.max(...units) || 1), Math.abs(range)];
    return new Tracer(corrector, job, { state, tangent, ...(await stabilityOf(corrector, { state, tangent })) });
  }

  get hasLeftRange(): boolean {
    return this.before !== undefined && this.ends.includes(parameterOf(this.here.state));
  }

  /** Takes one step. It gives nothing if even the shortest fails. */
  async advance(): Promise<Finding[] | undefined> {
    const { corrector, here } = this;
    const moved = corrector.family.sizesOf(combined(here.state, -1, this.origin));
    corrector.units = corrector.units.map((unit, own) => Math.max(unit, moved[own] ?? 0));
    const heading = scaled(1 / corrector.reach(here.tangent), here.tangent);
    const share = Math.abs(parameterOf(heading) / (this.ends[1] - this.ends[0]));
    this.step = Math.min(this.step, this.spacing * Math.min(UNKNOWN_SPACING, 1 / share));
    for (const first = this.step; this.step >= STEP.least; this.shorten(first)) {
      const next = await this.tryStep(heading);
      if (!next) continue;
      const segment = new Segment(corrector, here, next);
      const { bend } = segment;
      if (!(corrector.reach(segment.chord) <= OVERSHOOT * this.step)) continue;
      if (this.step > KINK && (!(bend <= BEND.most) || segment.mayHideFolds)) continue;
      const findings = await this.survey(segment);
      const last = findings?.at(-1);
      if (!last || !('isStable' in last.station)) continue;
      [this.before, this.here] = [here, last.station];
      this.step *= Math.max(0.5, Math.min(2, BEND.aim / bend));
      return findings;
    }
    return undefined;
  }

  private shorten(first: number): void {
    this.step /= 2;
    // One halving is usual where the curve begins to bend.
    if (this.step < first / 2) this.corrector.tighten();
  }

  private async tryStep(heading: Float64Array): Promise<Station | undefined> {
    const { corrector, here, before, step, ends } = this;
    const straight = combined(here.state, step, heading);
    const end = Math.max(ends[0], Math.min(ends[1], parameterOf(straight)));
    if (end !== parameterOf(straight)) {
      // Beyond the range the data may have no value.
      const short = combined(here.state, (end - parameterOf(here.state)) / parameterOf(heading), heading);
      return corrector.station(short.fill(end, -1), corrector.parameterAxis, heading);
    }
    const last = before && new Segment(corrector, before, here);
    const curved = last?.guess(1 + (step * corrector.length(heading)) / last.length);
    const isSound = curved && corrector.reach(combined(curved, -1, straight)) <= BEND.most * step;
    return corrector.station(isSound ? curved : straight, heading);
  }

  /** All that lies on a segment, up to its end or that of the range. It gives nothing if the step has to be shorter. */
  private async survey(segment: Segment): Promise<Finding[] | undefined> {
    const { corrector, here } = this;
    if (slopeOf(here) * slopeOf(segment.to) >= 0) {
      const findings = await this.surveyPiece(segment);
      const last = findings?.at(-1)?.station;
      if (!findings || !last || !('isStable' in last) || last.isStable === here.isStable) return findings;
      const change = await this.changeOfStability(new Segment(corrector, here, last));
      return change && [{ kind: 'bifurcation', station: change }, ...findings];
    }
    // Where the curve turns as it meets another, the equations are singular, and only a short step locates the turn.
    const fold = (await segment.fold()) ?? (this.step <= Math.sqrt(KINK) ? nearerEnd(segment) : undefined);
    if (!fold) return undefined;
    const isInRange = this.isInRange(fold);
    const first = await this.surveyPiece(new Segment(corrector, here, fold), !isInRange);
    if (!first || !isInRange) return first;
    const second = await this.surveyPiece(new Segment(corrector, fold, segment.to));
    return second && [...first, { kind: 'fold', station: fold }, ...second];
  }

  /** The same for a piece along which the parameter moves one way. */
  private async surveyPiece(piece: Segment, hasEndPoint = true): Promise<Finding[] | undefined> {
    const { corrector, job, ends } = this;
    const [from, to] = [piece.from, piece.to].map(({ state }) => parameterOf(state));
    const end = Math.max(ends[0], Math.min(ends[1], to));
    const passed = job.at.filter((value) => value !== from && (value - from) * (end - value) >= 0);
    const values = [...new Set(hasEndPoint ? [...passed, end] : passed)];
    const findings: Finding[] = [];
    for (const value of values.sort((a, b) => (a - b) * (to - from))) {
      const station = await piece.landing(value);
      if (!station) return undefined;
      const verdict = await stabilityOf(corrector, station);
      findings.push({ kind: passed.includes(value) ? 'kept' : 'point', station: { ...station, ...verdict } });
    }
    return findings;
  }

  /**
   * Stability may change without a fold because another branch or an oscillation sets in, or because the step has
   * jumped to a branch close by. Bisection tells them apart: it gives nothing if the curve is torn.
   */
  private async changeOfStability(segment: Segment): Promise<Station | undefined> {
    const { corrector, here } = this;
    const sides = [segment.from, segment.to];
    for (let halving = 1; halving <= HALVINGS; halving++) {
      const part = new Segment(corrector, sides[0], sides[1]);
      const middle = await part.at(0.5);
      if (!middle || (this.step > KINK && !(part.bend <= 2 * BEND.most))) return undefined;
      sides[Number((await stabilityOf(corrector, middle)).isStable !== here.isStable)] = middle;
    }
    const last = new Segment(corrector, sides[0], sides[1]);
    const isWhole = last.length <= (TORN * segment.length) / 2 ** HALVINGS && Number.isFinite(largestEntry(last.chord));
    return isWhole ? { ...sides[0], state: combined(sides[0].state, 0.5, last.chord) } : undefined;
  }

  private isInRange({ state }: Station): boolean {
    return this.ends[0] <= parameterOf(state) && parameterOf(state) <= this.ends[1];
  }
}

function nearerEnd({ from, to }: Segment): Station {
  return Math.abs(slopeOf(from)) < Math.abs(slopeOf(to)) ? from : to;
}
