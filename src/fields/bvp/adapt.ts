// Mesh control. Each solution is compared with the one on the same mesh with every cell halved.

import { largestEntry } from '../../numerics/dense.ts';
import { zeros } from '../../numerics/pool.ts';
import type { Fields } from '../system.ts';
import { discretise, type LineSystem, linearise, SCHEMES, type Solution, transfer, watchedAt } from './line-system.ts';
import { refine, subdivide } from './mesh.ts';
import { allowedError, type Effort, newton, type Outcome, sizesOf, type Target } from './newton.ts';
import { complianceAt } from './search.ts';
import { mostCells } from './statement.ts';

export interface Measured extends Outcome {
  /** The estimate of the largest distance to the solution of the differential equation. */
  readonly meshError?: number;
  /** Whether the failure is the mesh's, so that another start would not help. */
  readonly isFinal?: boolean;
}

/** A new mesh aims at this share of the error allowed, so that it seldom falls just short. */
const AIM = 0.7;
const LEAST_ORDER = 0.125;
const MOST_PIECES = 8;
const MOST_PASSES = 100;
/** A coarse mesh may have this share of the most cells: the fine one has twice as many, each with a midpoint. */
const COARSE_SHARE = 1 / 32;
/** Past this many cells, an error that is within the tolerance itself will do, however small the unknown. */
const AMPLE_CELLS = 4096;
/** An error that a mesh so many times larger has not halved is rounding, or there is no limit to converge to. */
const FUTILE_GROWTH = 16;

/**
 * The error of the finer solution, as a share of the difference. At order 4 it is a fifteenth, but a stiff problem may
 * have only order 2, and a singular one less. That shows in the mesh: the error of its narrowest cell is width^order.
 */
export function fineShare(nodes: Float64Array, tolerance: number): number {
  const length = nodes[nodes.length - 1] - nodes[0];
  let narrowest = length;
  for (let at = 1; at < nodes.length; at++) narrowest = Math.min(narrowest, nodes[at] - nodes[at - 1]);
  const order = Math.log(tolerance) / Math.log(narrowest / length);
  return 1 / (2 ** Math.max(LEAST_ORDER, Math.min(2, order)) - 1);
}

async function solveOn(start: Solution, system: LineSystem, target: Target, effort: Effort): Promise<Outcome> {
  return newton(system, transfer(start, system), target, effort);
}

export function halved({ problem, nodes, scheme }: LineSystem): LineSystem {
  return discretise(
    problem,
    subdivide(nodes, () => 2),
    scheme,
  );
}

/** For each unknown, fine less coarse at the points of the coarse mesh. */
export function differences(coarse: Solution, fine: Solution): Float64Array[] {
  const { nodePoints, scheme } = coarse.system;
  const finePoints = fine.system.nodePoints;
  return coarse.fields.map((field, own) => {
    const gap = zeros(field.length);
    for (let node = 0; node < nodePoints.length; node++) {
      const point = nodePoints[node];
      gap[point] = fine.fields[own][finePoints[2 * node]] - field[point];
      if (scheme.midpoints && node > 0) gap[point - 1] = fine.fields[own][finePoints[2 * node - 1]] - field[point - 1];
    }
    for (const { point, of } of coarse.system.rows[own].copies) gap[point] = gap[of];
    return gap;
  });
}

/**
 * For each unknown, the error from each cell in which a source jumps as the unknowns pass a threshold. Two meshes may
 * misplace such a jump alike, so their difference says nothing: it is taken as the jump times the cell's width, spread
 * by diffusion over the whole line.
 */
function jumpErrors({ system, fields }: Solution): Fields {
  const { nodes, nodePoints, points, problem } = system;
  if (problem.reaction.jumping < 0) return [];
  const switches = watchedAt(system, problem.reaction.switches, fields);
  return linearise(system, fields).sources.map((source, own) => {
    const diffusion = problem.equations[own].diffusion.at(nodes.subarray(1).map((x, cell) => (x + nodes[cell]) / 2));
    return diffusion.map((spread, cell) => {
      let error = 0;
      for (let point = nodePoints[cell]; point < nodePoints[cell + 1]; point++) {
        if (switches.every((values) => Math.sign(values[point]) === Math.sign(values[point + 1]))) continue;
        error += Math.abs(source[point + 1] - source[point]) * (points[point + 1] - points[point]);
      }
      return (error * (problem.to - problem.from)) / spread;
    });
  });
}

const totalOf = (values?: Float64Array): number => values?.reduce((total, value) => total + value) ?? 0;

/** The mesh error of a solution on a mesh that the user chose. It is infinite if the finer mesh has no solution. */
export async function meshErrorOf(coarse: Solution, tolerance: number, effort: Effort): Promise<number> {
  const fine = await solveOn(coarse, halved(coarse.system), { tolerance }, { ...effort, maxIterations: undefined });
  if (fine.failure) return Number.POSITIVE_INFINITY;
  const gain = coarse.system.scheme.lumped ? 4 : 16;
  const jumps = jumpErrors(coarse);
  return Math.max(
    ...differences(coarse, fine).map((gap, own) => (largestEntry(gap) * gain) / (gain - 1) + totalOf(jumps.at(own))),
  );
}

/** Refines the mesh of a start until the error allowed is met. */
export async function adapt(start: Solution, tolerance: number, effort: Effort): Promise<Measured> {
  const { problem } = start.system;
  const most = COARSE_SHARE * mostCells(start.fields.length);
  let [latest, { nodes }] = [start, start.system];
  let best = { excess: Number.POSITIVE_INFINITY, cells: 0 };
  for (let pass = 1; ; pass++) {
    const coarse = await solveOn(latest, discretise(problem, nodes, SCHEMES.midpoint), { tolerance }, effort);
    if (coarse.failure && !coarse.isNear) return coarse;
    const fine = await solveOn(coarse, halved(coarse.system), { tolerance }, effort);
    if (fine.failure && !fine.isNear) return fine;
    const gaps = differences(coarse, fine);
    const share = fineShare(nodes, tolerance);
    const jumps = jumpErrors(fine);
    const errors = gaps.map((gap, own) => share * largestEntry(gap) + totalOf(jumps.at(own)));
    const floor = nodes.length > AMPLE_CELLS ? tolerance : 0;
    const allowed = sizesOf(fine.fields).map((size) => Math.max(floor, allowedError(tolerance, size)));
    const unsettled = coarse.failure || fine.failure ? 2 : 0;
    const excess = Math.max(unsettled, ...errors.map((error, own) => error / allowed[own]));
    const measured = { ...fine, meshError: Math.max(...errors) };
    if (excess <= 1) return measured;

    const isFalling = excess < best.excess / 2;
    if (isFalling) best = { excess, cells: nodes.length };
    const smooth = Math.max(unsettled, ...gaps.map((gap, own) => (share * largestEntry(gap)) / allowed[own]));
    const pieces = piecesFor(localErrors(coarse, fine, gaps, allowed), smooth, isFalling);
    const hasJump = (cell: number): boolean => jumps.some((own) => own[2 * cell] + own[2 * cell + 1] > 0);
    const finer = refine(nodes, (cell) => (hasJump(cell) ? MOST_PIECES : smooth > AIM ? pieces(cell) : 1));
    const isFutile = nodes.length > (unsettled ? AMPLE_CELLS : FUTILE_GROWTH * Math.max(best.cells, AMPLE_CELLS));
    if (isFutile || finer.length === nodes.length || finer.length > most || pass >= MOST_PASSES) {
      const state = `the mesh error is ${measured.meshError.toExponential(1)} on ${2 * nodes.length - 2} cells`;
      const causes = 'the problem may be singular or at resonance, or rounding sets a floor';
      return {
        ...measured,
        failure: fine.failure ?? `${state}, against a tolerance of ${tolerance}: ${causes}`,
        isFinal: true,
      };
    }
    [latest, nodes] = [fine, finer];
  }
}

/** For each coarse cell, the error that arises in it, up to a factor. It goes as the fifth power of the width. */
function localErrors(coarse: Solution, fine: Solution, gaps: Float64Array[], allowed: number[]): Float64Array {
  const { sources, slopes } = linearise(fine.system, fine.fields);
  const errors = zeros(coarse.system.nodes.length - 1);
  for (const [own, f] of sources.entries()) {
    const gap = gaps[own];
    for (let cell = 0; cell < errors.length; cell++) {
      const middle = coarse.system.nodePoints[cell + 1] - 1;
      const centre = fine.system.nodePoints[2 * cell + 1];
      // What the cell's parabola misses of the source at the two quarter points.
      const early = f[centre - 1] - (3 * f[centre - 2] + 6 * f[centre] - f[centre + 2]) / 8;
      const late = f[centre + 1] - (3 * f[centre + 2] + 6 * f[centre] - f[centre - 2]) / 8;
      const missed = (Math.abs(early) + Math.abs(late)) * complianceAt(coarse.system, own, middle, slopes[own][centre]);
      const bend = Math.abs(gap[middle - 1] - 2 * gap[middle] + gap[middle + 1]);
      errors[cell] += (missed + bend) / allowed[own];
    }
  }
  return errors;
}

/** The fewest pieces that bring the sum of the local errors down by `excess`: each piece then has about the same. */
function piecesFor(errors: Float64Array, excess: number, isFalling: boolean): (cell: number) => number {
  const roots = zeros(errors.length);
  let [total, rootTotal] = [0, 0];
  for (let cell = 0; cell < errors.length; cell++) {
    roots[cell] = errors[cell] ** 0.2;
    total += errors[cell];
    rootTotal += roots[cell];
  }
  // If the last pass brought little, the local errors are a poor guide, and the net is cast wider.
  const target = ((isFalling ? AIM : AIM / 16) * total) / excess;
  const remaining = (scale: number): number => {
    let sum = 0;
    for (let cell = 0; cell < errors.length; cell++) {
      const pieces = Math.max(1, Math.ceil(scale * roots[cell]));
      sum += errors[cell] / (pieces * pieces * pieces * pieces);
    }
    return sum;
  };
  // This scale would do if pieces could be fractions. Since they are rounded up, a smaller one may.
  let scale = (rootTotal / target) ** 0.25;
  if (!Number.isFinite(scale)) return () => 2;
  for (let tries = 0; tries < 10 && remaining(0.93 * scale) <= target; tries++) scale *= 0.93;
  // While the worst cells need far more than one pass gives, the error is no guide to what the others need.
  scale = Math.min(scale, (2 * MOST_PIECES) / largestEntry(roots));
  return (cell) => Math.min(MOST_PIECES, Math.ceil(scale * roots[cell]));
}
