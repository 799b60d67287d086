// Newton's method on the equations together with one linear condition (Keller, 1977), which is regular at a fold.
import { InputError } from '../../errors.ts';
import { largestEntry } from '../../numerics/dense.ts';
import type { Session } from '../../scheduler/session.ts';
import { type Family, type Linearised, parameterOf } from './family.ts';
import { type Inverter, inverterFor } from './inverse.ts';
import { type LinearProblem, solveLinear } from './solve.ts';
import { addTo, combined, dot, type Operator, scaled } from './vectors.ts';

/** A solution, with the way that the curve goes there. */
export interface Station {
  readonly state: Float64Array;
  readonly tangent: Float64Array;
}

/** The share of its residual that a linear solve leaves. */
export const FORCING = { newton: 1e-3, tangent: 5e-4, fold: 1e-10 } as const;
/** Whatever the tolerance, a point is this close to the curve, in units, so that short chords are true. */
const LOOSEST = 1e-7;
const TIGHTENING = 0.01;
const MOST_ITERATIONS = 12;
/** Each correction must be below this share of the last, or the guess was too far off to trust where it leads. */
const CONTRACTION = 0.5;
/** No correction is trusted to gain more than this on the one before. */
const BEST_CONTRACTION = 0.01;
/** A change below this share of the value is rounding. One that stalls below the second is its magnified effect. */
const NOISE = { plain: 1e-14, magnified: 1e-10 } as const;

export class Corrector {
  /** The size of each unknown along the curve, and then that of the parameter. Lengths are measured in them. */
  units: number[];
  iterations = 0;
  /** The largest estimate of the distance from an accepted state to the curve. */
  error = 0;
  readonly inverter: Inverter;
  private strictness = 1;
  private lastInner: LinearProblem | undefined;

  constructor(
    session: Session,
    readonly family: Family,
    readonly tolerance: number,
    readonly pause: () => Promise<void>,
  ) {
    this.inverter = inverterFor(session, family);
    this.units = [...family.first.names.map(() => 1), Math.abs(family.vary.to - family.vary.from)];
  }

  /**
   * For when a step fails. A mode that is nearly free, such as the place of a sharp peak, hardly shows in the residual,
   * so an inexact solve leaves errors in it that no shorter step would cure.
   */
  tighten(): void {
    if (!this.inverter.isExact) this.strictness *= TIGHTENING;
  }

  /** The largest entry, in units. */
  reach(vector: Float64Array): number {
    return Math.max(...this.sizesOf(vector).map((size, own) => size / this.units[own]));
  }

  /** The vector whose dot product with another is their inner product: the mean over the nodes, in units. */
  dual(vector: Float64Array): Float64Array {
    const [result, weights] = [this.family.blank(), this.weights];
    const targets = this.pieces(result);
    for (const [own, piece] of this.pieces(vector).entries()) scaled(weights[own], piece, targets[own]);
    return result;
  }

  inner(a: Float64Array, b: Float64Array): number {
    const [others, weights] = [this.pieces(b), this.weights];
    return this.pieces(a).reduce((total, piece, own) => total + weights[own] * dot(piece, others[own]), 0);
  }

  length(vector: Float64Array): number {
    return Math.sqrt(this.inner(vector, vector));
  }

  /** The direction in which only the parameter changes. */
  get parameterAxis(): Float64Array {
    return this.spread([...this.family.first.names.map(() => 0), 1]);
  }

  /** The solution that differs from `guess` at right angles to `normal`, and its tangent, which points as `heading` does. */
  async station(
    guess: Float64Array,
    normal: Float64Array,
    heading = normal,
    forcing: number = FORCING.tangent,
  ): Promise<Station | undefined> {
    try {
      const found = await this.correct(guess, normal);
      if (!found) return undefined;
      // The last correction was tiny, so its Jacobian serves the tangent, unless that is to locate a fold.
      const isReusable = heading === normal && forcing === FORCING.tangent;
      const tangent = await this.tangent(found.state, heading, forcing, isReusable ? found.problem : undefined);
      return tangent && { state: found.state, tangent };
    } catch (error) {
      // A guess may have a parameter for which the data have no value.
      if (error instanceof InputError) return undefined;
      throw error;
    }
  }

  /** Of length 1. */
  async tangent(
    state: Float64Array,
    heading: Float64Array,
    forcing: number,
    known?: LinearProblem,
  ): Promise<Float64Array | undefined> {
    const problem = known ?? (await this.bordered(state, this.family.residual(state), heading));
    const right = problem?.times(heading).fill(0, -1);
    const change = problem && right && (await solveLinear(problem, right, this.strict(forcing)));
    const tangent = change && addTo(scaled(-1, change, change), 1, heading);
    const length = tangent ? this.length(tangent) : Number.NaN;
    return tangent && Number.isFinite(length) ? scaled(1 / length, tangent, tangent) : undefined;
  }

  async correct(
    guess: Float64Array,
    normal: Float64Array,
  ): Promise<{ state: Float64Array; problem: LinearProblem } | undefined> {
    const isPinned = largestEntry(normal.subarray(0, -1)) === 0;
    let [state, before] = [guess, Number.POSITIVE_INFINITY];

    for (let iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
      const residual = this.family.residual(state);
      const problem = await this.bordered(state, residual, normal, iteration > 0);
      const step = problem && (await solveLinear(problem, residual, this.strict(FORCING.newton)));
      if (!problem || !step) return undefined;
      this.iterations++;
      this.family.recycle([residual]);
      state = combined(state, -1, isPinned ? step.fill(0, -1) : step);
      const [size, changes, values] = [this.reach(step), this.sizesOf(step), this.sizesOf(state)];
      const ratio = iteration === 0 ? 1 : size / before;
      const isStalled = iteration > 0 && !(ratio <= CONTRACTION);
      const left = changes.map((change) => change * Math.min(1, Math.max(2 * ratio, BEST_CONTRACTION)));
      const noise = NOISE[isStalled ? 'magnified' : 'plain'];
      const allowed = (own: number): number =>
        Math.max(
          Math.min(this.tolerance / 4, Math.min(this.tolerance, LOOSEST) * this.units[own]),
          noise * values[own],
        );
      // The Jacobian goes on to give the tangent, and may be in proportion to a parameter that is tiny.
      const isCurrent = isStalled || Math.abs(parameterOf(step)) <= FORCING.tangent * Math.abs(parameterOf(state));
      if ((isCurrent || iteration >= 3) && left.every((amount, own) => amount <= allowed(own))) {
        this.error = Math.max(this.error, ...left);
        return { state, problem };
      }
      if (isStalled) return undefined;
      before = size;
    }
    return undefined;
  }

  /** Jacobian + shift, at a fixed parameter. */
  async shifted(jacobian: Linearised, shift: number): Promise<LinearProblem | undefined> {
    const precondition = await this.invert(jacobian, shift);
    const times = (x: Float64Array): Float64Array => this.family.times(jacobian, x, shift);
    return (
      precondition && {
        times,
        precondition,
        rowWeights: this.rowWeights(jacobian),
        pool: this.family,
        pause: this.pause,
      }
    );
  }

  /** One number for each unknown and one for the parameter, as a vector. */
  spread(values: readonly number[]): Float64Array {
    const vector = this.family.blank();
    for (const [own, part] of this.family.parts(vector).entries()) part.fill(values[own]);
    return vector.fill(values[values.length - 1], -1);
  }

  /** The Jacobian with a column for the parameter, and a row for the condition. */
  private async bordered(
    state: Float64Array,
    residual: Float64Array,
    normal: Float64Array,
    isNearLast = false,
  ): Promise<LinearProblem | undefined> {
    const { family, inverter, units } = this;
    if (!Number.isFinite(largestEntry(residual))) return undefined;
    const jacobian = family.linearise(state);
    // A cycle is only approximate, so that of the last Newton step serves. Exact factors are renewed.
    const inner = isNearLast && !inverter.isExact ? this.lastInner : await this.shifted(jacobian, 0);
    this.lastInner = inner;
    if (!inner) return undefined;
    const [column, row] = [family.drift(state, residual), this.dual(normal)];
    scaled(1 / this.length(normal), row, row);

    // Exact factors give the bordered solution by block elimination, whose rounding near a fold GMRES then repairs.
    const along = inverter.isExact ? scaled(-1, await inner.precondition(column)).fill(1, -1) : undefined;
    const precondition: Operator = async (right) => {
      const x = await inner.precondition(right);
      if (along) return addTo(x, (parameterOf(right) - dot(row, x)) / dot(row, along), along);
      return x.fill(parameterOf(right) * units[units.length - 1], -1);
    };
    const times = (x: Float64Array): Float64Array =>
      addTo(family.times(jacobian, x), parameterOf(x), column).fill(dot(row, x), -1);
    return { ...inner, times, precondition };
  }

  /** Factors that are exactly singular are replaced by those of a matrix close by. */
  private async invert(jacobian: Linearised, shift: number): Promise<Operator | undefined> {
    const nudge = NOISE.magnified * Math.min(...jacobian.rows.map(({ diagonal }) => largestEntry(diagonal)));
    return (await this.inverter.invert(jacobian, shift)) ?? this.inverter.invert(jacobian, shift + nudge);
  }

  /** A smooth change of one unit in an unknown makes a weighted residual of about 1. */
  private rowWeights({ rows, slopes }: Linearised): Float64Array {
    const { family, units } = this;
    const span = Math.max(...family.problem.grid.shape) ** 2;
    const weights = rows.map(({ diagonal }, own) => {
      const reactions = slopes[own].map((slope, other) => (slope ? meanSize(slope) * units[other] : 0));
      const effect = (meanSize(diagonal) / span) * units[own] + Math.max(...reactions);
      return 1 / (effect * Math.sqrt(family.nodeCount));
    });
    return this.spread([...weights, 1]);
  }

  private strict(forcing: number): number {
    return Math.max(FORCING.fold, forcing * this.strictness);
  }

  private get weights(): number[] {
    const { family, units } = this;
    return units.map((unit, own) => 1 / (unit * unit * (own < units.length - 1 ? family.nodeCount : 1)));
  }

  private pieces(vector: Float64Array): Float64Array[] {
    return [...this.family.parts(vector), vector.subarray(-1)];
  }

  private sizesOf(vector: Float64Array): number[] {
    return this.pieces(vector).map(largestEntry);
  }
}

function meanSize(values: Float64Array): number {
  let total = 0;
  for (let at = 0; at < values.length; at++) total += Math.abs(values[at]);
  return total / values.length;
}
