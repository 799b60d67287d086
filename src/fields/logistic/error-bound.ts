// Bounds on the distance to the solution of the differential equation (González de la Aleja, 2021, chapters 2 and 4).
// They are for -w'' = c w - a w² on [0, 1], to which the drift is first removed and the line scaled. The norms that
// they need come from interval arithmetic on the formulas, and those of w from its constant bounds.

import { derivative } from '../../formula/derivative.ts';
import { columnEvaluator } from '../../formula/evaluate.ts';
import { boundsOf } from '../../formula/interval.ts';
import { math } from '../../formula/template.ts';
import { constant, substitute, switchesOf, type Tree, variable, variablesOf } from '../../formula/tree.ts';
import { linspace } from '../../job/values.ts';
import { largestEntry } from '../../numerics/dense.ts';
import type { Session } from '../../scheduler/session.ts';
import type { Datum } from '../problem.ts';
import { residualOf } from './elements.ts';
import { constantDiffusion, driftFactor, type Habitat, type Population } from './habitat.ts';
import { driftCost, lineFormOf } from './line-form.ts';
import { solveOnLine } from './on-line.ts';
import type { CheckedJob } from './schema.ts';

/**
 * Bounds on the distance from the piecewise linear result to the solution of the differential equation: the largest,
 * and the root mean square. Where a hypothesis fails there are none, and `reason` names it.
 *
 * @example
 * const { largest, rms, reason }: ErrorBound = (await logistic({ growth: 'x + 1' })).errorBound;
 */
export interface ErrorBound {
  readonly largest?: number;
  readonly rms?: number;
  readonly reason?: string;
}

/** The formulas are bounded on this many pieces of the line. */
const PIECES = 256;
/** The span of drift/diffusion past which the constants, which hold its exponential, are useless. */
const MOST_DRIFT = 20;

interface Norms {
  readonly least: number;
  readonly most: number;
  readonly largest: number;
  readonly rms: number;
}

/** Over the line, with w anywhere in a range. */
function normsOf(tree: Tree, [from, to]: readonly number[], [low, high]: readonly number[] = [0, 0]): Norms {
  const ranges = {
    x: { lower: variable('left'), upper: variable('right') },
    w: { lower: constant(low), upper: constant(high) },
  };
  const bounds = boundsOf(tree, ranges);
  const [xs, lower, upper] = [linspace(from, to, PIECES + 1), new Float64Array(PIECES), new Float64Array(PIECES)];
  columnEvaluator([bounds.lower, bounds.upper], ['left', 'right'])([xs, xs.subarray(1)], [lower, upper]);
  const sizes = upper.map((value, at) => Math.max(value, -lower[at]));
  return {
    least: Math.min(...lower),
    most: Math.max(...upper),
    largest: largestEntry(sizes),
    rms: Math.hypot(...sizes) / Math.sqrt(PIECES),
  };
}

function smoothTree({ problem }: Habitat, { form }: Datum): Tree | undefined {
  const tree = typeof form === 'function' ? undefined : substitute(form, problem.parameters);
  const isSmooth = tree && Object.values(switchesOf(tree)).flat().length === 0;
  return isSmooth && [...variablesOf(tree)].every((name) => name === 'x') ? tree : undefined;
}

/** With a drift, the direct method's bound is that of the transformed one, plus the distance between the two. */
export async function errorBoundOf(
  session: Session,
  habitat: Habitat,
  job: CheckedJob,
  found: Population,
): Promise<ErrorBound> {
  if (found.extinct) return { reason: 'the bounds are for a positive solution' };
  if (!found.enclosure.verified) return { reason: found.enclosure.reason };
  const { drift, problem } = habitat;
  const [growth, crowding] = [habitat.growth, habitat.crowding].map((datum) => smoothTree(habitat, datum));
  const diffusion = constantDiffusion(habitat);
  if (!growth || !crowding || (drift && !smoothTree(habitat, { label: '', form: drift }))) {
    return { reason: 'growth, crowding and drift must be formulas without jumps or corners' };
  }
  if (diffusion === undefined) return { reason: 'the diffusion must be a number' };
  const { from, to } = problem.grid.axes[0];
  if (drift && normsOf(drift, [from, to]).most - normsOf(drift, [from, to]).least > MOST_DRIFT * diffusion) {
    return { reason: 'the drift is so strong against the diffusion that the bounds would say nothing' };
  }
  const { elements, factors } = lineFormOf(habitat, 'transformed');
  if (!elements.leaks.every((leak) => leak >= 0 && Number.isFinite(leak))) {
    return { reason: 'each end must be a Robin end with b/a >= 0, and the drift must not point out of the line there' };
  }
  const unpaired = {
    ...habitat,
    problem: { ...problem, equations: [{ ...problem.equations[0], lower: undefined, upper: undefined }] },
  };
  const transformed =
    drift && job.method === 'direct' ? await solveOnLine(session, unpaired, { ...job, method: 'transformed' }) : found;
  if (!transformed.enclosure.verified || transformed.extinct) {
    return { reason: transformed.enclosure.reason ?? 'the transformed problem has no positive solution' };
  }

  const [length, factor] = [to - from, drift ? driftFactor(habitat, drift, 0.5) : constant(1)];
  const scale = length ** 2 / diffusion;
  const c = math`(${growth} - ${drift ? driftCost(drift, diffusion) : 0}) * ${scale}`;
  const a = math`${crowding} * ${factor} * ${scale}`;
  const w = transformed.u.map((value, at) => value / factors[at]);
  const defect = (Math.sqrt(residualOf(elements, w).reduce((total, row) => total + row * row, 0)) * length) / diffusion;
  const bounds = unitBounds({
    c,
    a,
    line: [from, to],
    w,
    defect,
    isClosed: elements.leaks.every((leak) => leak === 0),
  });
  if (!Number.isFinite(bounds.largest))
    return { reason: 'the crowding and the solution must stay clear of 0, and the curvatures be bounded' };
  const rise = normsOf(derivative(factor, 'x'), [from, to]).largest * elements.step * largestEntry(w);
  const extra = rise + found.enclosure.width + largestEntry(found.u.map((value, at) => value - transformed.u[at]));
  const { largest } = normsOf(factor, [from, to]);
  return { largest: largest * bounds.largest + extra, rms: largest * bounds.rms + extra };
}

interface UnitProblem {
  readonly c: Tree;
  readonly a: Tree;
  readonly line: readonly number[];
  readonly w: Float64Array;
  /** The Euclidean norm of the rows. */
  readonly defect: number;
  readonly isClosed: boolean;
}

function unitBounds({ c, a, line, w, defect, isClosed }: UnitProblem): { largest: number; rms: number } {
  const [h, exact] = [1 / (w.length - 1), variable('w')];
  const [capacity, crowding] = [normsOf(math`${c} / ${a}`, line), normsOf(a, line)];
  const range = [isClosed ? Math.max(0, capacity.least) : 0, capacity.most];
  const curvatureOf = (tree: Tree): number =>
    normsOf(derivative(derivative(tree, 'x'), 'x'), line).rms * (line[1] - line[0]) ** 2;
  const rate = normsOf(math`${c} - ${a} * ${exact}`, line, range);
  const bend = range[1] * rate.rms;
  const most = largestEntry(w);
  const consistency =
    (rate.largest + crowding.largest * most) * bend + most * curvatureOf(c) + most ** 2 * curvatureOf(a);
  const damping = Math.max(0, crowding.least * w.reduce((least, value) => Math.min(least, value)));
  const coercivity = Math.min(1, damping / (1 + Math.max(0, rate.most)));
  const forcing = consistency * h ** 2 + Math.sqrt(6 / h) * defect;
  const rms = forcing / damping + bend * h ** 2;
  return { rms, largest: rms + forcing / coercivity + h * Math.hypot(1, h) * bend };
}
