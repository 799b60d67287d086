// The steps of the default propagator. The model of the error here only shapes the mesh: `refine` checks the result.
import { type Cell, HIGHEST_DERIVATIVE, resolveCells } from './cells.ts';
import { chooseStart, innermost, type Start } from './ends.ts';
import { LONGEST_TURN } from './splitting-kernel.ts';
import type { CoupledSystem } from './system.ts';

/** A step adds about this times h⁷ Σ |W⁽ᵐ⁾| ω⁵⁻ᵐ to the error of S. Fitted so that a first mesh mostly suffices. */
const ERROR_CONSTANT = 1e-5;
/** The most e-foldings by which a closed channel may outgrow an open one before they are separated again. */
export const LONGEST_GROWTH = 4;
/** The most that h² times the kicks' part of W may be. Beyond it a step is no longer even roughly right. */
const STRONGEST_KICK = 4;
/** How fast the step may lengthen with distance. */
const GRADING = 0.4;

/** A cell, with the step that suits it, and the fastest that any solution grows or turns in it. */
export interface Pace {
  readonly from: number;
  readonly to: number;
  length: number;
  readonly growth: number;
  readonly turn: number;
}

/** A part of the range on which W is smooth. */
export type Stretch = readonly Pace[];

export interface Course {
  readonly start: Start;
  readonly end: number;
  readonly stretches: readonly Stretch[];
  /** The least and the greatest energy that it serves. */
  readonly energies: readonly number[];
}

export function planCourse(
  system: CoupledSystem,
  [rMin, end]: readonly number[],
  energies: readonly number[],
  tolerance: number,
): Course {
  const all = resolveCells(system, rMin > 0 ? rMin : innermost(system, end), end, tolerance);
  const start = chooseStart(system, all, energies, rMin > 0);
  const skipped = all.findIndex(({ to }) => to > start.radius);
  const cells = all.slice(skipped).map((cell) => ({ ...cell, from: Math.max(cell.from, start.radius) }));
  const stretches: Pace[][] = [];
  for (const [at, cell] of cells.entries()) {
    if (at === 0 || cell.isBreak) stretches.push([]);
    const allowed = tolerance * Math.exp(2 * start.depths[skipped + at]);
    stretches[stretches.length - 1].push(paceOf(system, cell, energies, allowed));
  }
  stretches.forEach(grade);
  return { start, end, stretches, energies };
}

function paceOf(system: CoupledSystem, cell: Cell, [least, most]: readonly number[], allowed: number): Pace {
  const { from, to, derivatives } = cell;
  const values = system.sparseAt(Float64Array.of(from, (from + to) / 2, to), least);
  const discs = [0, 1, 2].map((point) => system.discs(values, point));
  const growth = Math.sqrt(Math.max(0, ...discs.map(({ highest }) => highest)));
  const turn = Math.sqrt(Math.max(0, ...discs.map(({ lowest }) => (most - least) / system.kinetic - lowest)));
  const coupling = Math.max(...discs.map(({ radius }) => radius));
  const rate = Math.max(growth, turn, 1 / to);
  // In units of 1/rate, so that no power overflows.
  let error = coupling / rate ** 2;
  for (let order = 1; order <= HIGHEST_DERIVATIVE; order++) error += derivatives[order] / rate ** (order + 2) || 0;
  const length = Math.min(
    (allowed / (ERROR_CONSTANT * error)) ** (1 / 7) / rate,
    LONGEST_TURN / turn,
    LONGEST_GROWTH / growth,
    Math.sqrt(STRONGEST_KICK / coupling),
    Math.cbrt(STRONGEST_KICK / derivatives[1]),
    to,
  );
  return { from, to, length, growth, turn };
}

/** Keeps a long step from reaching into a neighbouring cell that needs short ones. */
function grade(stretch: Stretch): void {
  const limit = (pace: Pace, neighbour: Pace): void => {
    pace.length = Math.min(pace.length, neighbour.length + GRADING * (pace.to - pace.from));
  };
  for (let at = 1; at < stretch.length; at++) limit(stretch[at], stretch[at - 1]);
  for (let at = stretch.length - 2; at >= 0; at--) limit(stretch[at], stretch[at + 1]);
}

function stepsIn({ from, to, length }: Pace): number {
  return (to - from) / length;
}

/** Not rounded to a whole number. */
export function stepsNeeded(stretch: Stretch): number {
  return stretch.reduce((total, pace) => total + stepsIn(pace), 0);
}

/** Every stretch gains steps whenever `fineness` grows by half, so that no part of the error hides from a comparison. */
export function countSteps(stretches: readonly Stretch[], fineness: number): number {
  return stretches.reduce((total, stretch) => total + Math.ceil(Math.ceil(stepsNeeded(stretch)) * fineness), 0);
}

/** The ends of the steps. */
export function meshOf(stretches: readonly Stretch[], fineness: number): Float64Array {
  const mesh = [stretches[0][0].from];
  for (const stretch of stretches) {
    const count = countSteps([stretch], fineness);
    const share = stepsNeeded(stretch) / count;
    for (let step = 1, cell = 0, passed = 0; step < count; step++) {
      while (passed + stepsIn(stretch[cell]) < step * share) passed += stepsIn(stretch[cell++]);
      mesh.push(stretch[cell].from + (step * share - passed) * stretch[cell].length);
    }
    mesh.push(stretch[stretch.length - 1].to);
  }
  return Float64Array.from(mesh);
}
