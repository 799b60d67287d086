// Newton's method, damped by Deuflhard's test: a step is kept if the same matrix then asks for a shorter one.

import { largestEntry } from '../../numerics/dense.ts';
import { copyOf } from '../../numerics/pool.ts';
import type { Fields } from '../system.ts';
import { Jacobian } from './jacobian.ts';
import {
  constrain,
  emptyFields,
  type Linearised,
  type LineSystem,
  largestResidual,
  linearise,
  residualOf,
  type Solution,
  watchedAt,
} from './line-system.ts';
import { place } from './mesh.ts';
import { rowTotal } from './rows.ts';

/** What the steps of one run share. */
export interface Effort {
  iterations: number;
  /** The most steps of one solve. */
  readonly maxIterations?: number;
  /** Awaited at each step, so that the run can be cancelled. */
  pause(): Promise<void>;
}

export interface Target {
  readonly tolerance: number;
  /** If given, the largest residual decides instead. */
  readonly residual?: number;
}

/** The last iterate, and why it is not a solution if it is not. */
export interface Outcome extends Solution {
  readonly failure?: string;
  /** Whether it failed with only a short step to go, as it does by a corner of the source. A finer mesh may then do. */
  readonly isNear?: boolean;
}

/** From too high on an exponential, Newton's method descends one e-fold a step, and f64 holds about 700. */
const MOST_STEPS = 800;
/** After this many steps that did not contract in full, the iteration is lost, as it is where no solution exists. */
const MOST_SETBACKS = 40;
/** A point that still strays after its step has been halved this often stays where it was. */
const MOST_HALVINGS = 40;
const SHORTEST_STEP = 1e-8;
/** The iteration aims this far below the error allowed, so that the mesh may have the rest. */
export const AIM = 0.02;
/** After a step as short as this, relative to the unknown, the old matrix still measures the error well. */
const SHORT_STEP = 1e-3;
const NEAR = 0.01;
/** The share of the largest flux that the rows of a solution may leave over. */
const IMBALANCE = 0.01;
/** Above this size an absolute tolerance gives way to a relative one, before it can fall under rounding. */
export const LARGE = 1000;
/** Below this size it does too, so that an unknown in small units keeps its digits. */
export const SMALL = 0.1;
/** An unknown counts as at least this share of the largest, or of 1, since it may be zero but for rounding. */
const NEGLIGIBLE = 1e-9;
/** A solution smaller than this is taken to be zero. */
export const SMALLEST = 1e-30;

/** The error that an unknown of some size may have: absolute from 0.1 to 1000, and in proportion outside that. */
export function allowedError(tolerance: number, size: number): number {
  return tolerance * Math.min(size / SMALL, Math.max(1, size / LARGE));
}

export function sizesOf(fields: Fields, floor = 0): number[] {
  const sizes = fields.map(largestEntry);
  const least = Math.max(NEGLIGIBLE * Math.min(1, Math.max(floor, ...sizes)), SMALLEST);
  return sizes.map((size) => Math.max(size, least));
}

function scaledLength(steps: Fields, scales: readonly number[]): number {
  return steps.reduce((longest, step, own) => Math.max(longest, largestEntry(step) / scales[own]), 0);
}

function stepInto(system: LineSystem, out: Fields, fields: Fields, steps: Fields, share: number): Fields {
  for (let own = 0; own < out.length; own++) {
    const [target, field, step] = [out[own], fields[own], steps[own]];
    for (let at = 0; at < target.length; at++) target[at] = field[at] - share * step[at];
  }
  return constrain(system, out);
}

function firstNotFinite({ problem, points }: LineSystem, sources: Fields): string | undefined {
  for (const [own, source] of sources.entries()) {
    const point = source.findIndex((value) => !Number.isFinite(value));
    if (point >= 0)
      return `the source of ${problem.equations[own].name} is ${source[point]} at ${place(points[point])}`;
  }
  return undefined;
}

/** One solve's state. `fields` is the iterate, and the other arrays belong to the last fields that were tried. */
class Iteration {
  fields: Fields;
  readonly state: Linearised;
  readonly residual: Fields;
  private readonly jacobian: Jacobian;
  private trial: Fields;

  constructor(
    readonly system: LineSystem,
    start: Fields,
  ) {
    this.fields = constrain(
      system,
      start.map((field) => copyOf(field)),
    );
    this.trial = emptyFields(system, start.length);
    this.jacobian = new Jacobian(system);
    this.state = linearise(system, this.fields);
    this.residual = residualOf(system, this.fields, this.state.sources);
  }

  factor(shift?: number): boolean {
    return this.jacobian.factor(this.state.slopes, { shift });
  }

  /** Writes the step that the last factors ask for. It is to be subtracted. */
  correct(out: Fields): Fields {
    for (let own = 0; own < out.length; own++) out[own].set(this.residual[own]);
    this.jacobian.solve(out);
    return out;
  }

  /** Tries a share of a step. A point that would leave the source's domain, or cross a pole, goes less far. */
  attempt(step: Fields, share: number): void {
    const { system, trial, fields, state } = this;
    stepInto(system, trial, fields, step, share);
    const { poles } = system.problem.reaction;
    const before = watchedAt(system, poles, fields);
    for (let halving = 0; halving <= MOST_HALVINGS; halving++) {
      linearise(system, trial, state);
      const strayed = strayedPoints(state.sources, before, watchedAt(system, poles, trial));
      if (strayed.length === 0) break;
      const kept = halving < MOST_HALVINGS - 1 ? 0.5 : 0;
      for (const [own, field] of fields.entries()) {
        for (const point of strayed) trial[own][point] = field[point] + kept * (trial[own][point] - field[point]);
      }
    }
    residualOf(system, trial, state.sources, this.residual);
  }

  /** Whether the residual is small too. After wild steps, an iterate may be so large that any step looks short. */
  isBalanced(allowed: readonly number[]): boolean {
    return this.system.rows.every((rows, own) => {
      const [field, slope] = [this.fields[own], this.state.slopes[own]];
      const flows = field.map((_, row) => Math.abs(rowTotal(rows, rows.flows, row)));
      const flux = largestEntry(flows.map((flow, row) => flow * (field[row] - field[Math.max(0, row - 1)])));
      return this.residual[own].every((residual, row) => {
        const stiffness = flows[row] + Math.abs(rowTotal(rows, rows.masses, row) * slope[row]);
        const blur = allowed[own] * (flows[row] || 1) + stiffness * Math.min(allowed[own], 1e-6 * Math.abs(field[row]));
        return Math.abs(residual) <= IMBALANCE * flux + blur;
      });
    });
  }

  accept(): void {
    [this.fields, this.trial] = [this.trial, this.fields];
  }
}

function strayedPoints(sources: Fields, before: Fields, after: Fields): number[] {
  const points: number[] = [];
  for (const source of sources) {
    for (let at = 0; at < source.length; at++) if (!Number.isFinite(source[at])) points.push(at);
  }
  for (const [pole, was] of before.entries()) {
    for (let at = 0; at < was.length; at++) if (was[at] * after[pole][at] < 0) points.push(at);
  }
  return points;
}

/**
 * Damped steps first, which keep to the solution nearest the start. If they fail, full ones: those converge from
 * anywhere on a stable problem whose source is convex or concave, however much its stiffness changes on the way.
 */
export async function newton(system: LineSystem, start: Fields, target: Target, effort: Effort): Promise<Outcome> {
  const damped = await iterate(new Iteration(system, start), target, effort, true);
  if (!damped.failure || effort.maxIterations !== undefined) return damped;
  const full = await iterate(new Iteration(system, start), target, effort, false);
  return full.failure ? damped : full;
}

async function iterate(iteration: Iteration, target: Target, effort: Effort, damps: boolean): Promise<Outcome> {
  const { system, residual } = iteration;
  const [step, next] = [emptyFields(system, residual.length), emptyFields(system, residual.length)];
  let length = Number.POSITIVE_INFINITY;
  const end = (failure?: string): Outcome => ({ system, fields: iteration.fields, failure, isNear: length <= NEAR });
  const startSize = Math.max(...iteration.fields.map(largestEntry));
  const byTolerance = target.residual === undefined;
  for (let steps = 0, setbacks = 0, share = 1; ; steps++) {
    if (target.residual !== undefined && largestResidual(system, residual) <= target.residual) return end();
    if (steps >= (effort.maxIterations ?? MOST_STEPS) || setbacks > MOST_SETBACKS) {
      return end(`Newton's method did not settle in ${steps} steps`);
    }
    await effort.pause();
    if (!iteration.factor()) return end('the linearised equations are singular');
    effort.iterations++;
    iteration.correct(step);
    const scales = sizesOf(iteration.fields, startSize);
    const sizes = scales.map((size, own) => Math.max(size, largestEntry(step[own])));
    const allowed = scales.map((size) => allowedError(target.tolerance, size));
    length = scaledLength(step, sizes);
    const isTrusted = (damps && setbacks === 0) || iteration.isBalanced(allowed);
    const error = isTrusted ? scaledLength(step, allowed) : Number.POSITIVE_INFINITY;
    if (!Number.isFinite(length))
      return end(firstNotFinite(system, iteration.state.sources) ?? 'the iterate overflowed');
    for (share = Math.min(1, 4 * share); ; share /= 4) {
      iteration.attempt(step, share);
      if (scaledLength(iteration.correct(next), sizes) <= (1 - share / 4) * length) break;
      // No step helps once rounding is all that is left.
      if (error <= 1) return end(byTolerance ? undefined : 'rounding keeps the residual above its target');
      if (share === 1) setbacks++;
      if (!damps) break;
      if (share < SHORTEST_STEP) return end("Newton's method found no step that brings it closer");
    }
    iteration.accept();
    if (share < 1) setbacks++;
    else if (
      byTolerance &&
      isTrusted &&
      (error <= AIM || (length <= SHORT_STEP && scaledLength(next, allowed) <= AIM))
    ) {
      // The last correction is too small to matter if it would take a source out of its domain, as √u at 0.
      if (system.problem.reaction.isEntire) stepInto(system, iteration.fields, iteration.fields, next, 1);
      return end();
    }
  }
}

const MOST_TIME_STEPS = 250;
/** A step in time is refused if it changes an unknown by more than this share of max(1, its size). */
const LARGEST_CHANGE = 0.3;

/** Follows u_t = source - L u by backward Euler with growing steps, towards a stable solution if there is one. */
export async function relax(system: LineSystem, start: Fields, effort: Effort): Promise<Fields> {
  const [iteration, step] = [new Iteration(system, start), emptyFields(system, start.length)];
  const [rows] = system.rows;
  const slowest = rowTotal(rows, rows.flows, 1) / rowTotal(rows, rows.masses, 1) / system.points.length ** 2;
  let shift = 4 * Math.max(slowest, ...iteration.state.slopes.map(largestEntry));
  for (let steps = 0; steps < MOST_TIME_STEPS && shift > Number.EPSILON * slowest; steps++) {
    await effort.pause();
    effort.iterations++;
    const scales = iteration.fields.map((field) => Math.max(1, largestEntry(field)));
    const change = iteration.factor(shift) ? scaledLength(iteration.correct(step), scales) : Number.NaN;
    if (change <= LARGEST_CHANGE) {
      iteration.attempt(step, 1);
      iteration.accept();
    }
    shift *= change < LARGEST_CHANGE / 3 ? 0.5 : change <= LARGEST_CHANGE ? 1 : 4;
  }
  return iteration.fields;
}
