// Cuts a stretch into runs. The method marches each long run from a fresh start; the starter crosses the short ones,
// which lie where W is singular, jumps, or is too steep for the method.
import { InputError } from '../../errors.ts';
import { type Method, oscillationLimit, STEEPEST } from '../../integrators/method.ts';
import { schemeOf } from '../../integrators/scheme.ts';
import { stableStep, unstableStep } from '../../integrators/stability.ts';
import { STARTER_REACH } from '../../integrators/starter.ts';
import type { Stretch } from './marcher.ts';
import { type Cell, cellsOf } from './survey.ts';

/** A cell with the step that it gets on the coarsest mesh. */
interface Part extends Cell {
  readonly step: number;
}

export interface Run {
  readonly parts: readonly Part[];
  readonly by: 'method' | 'starter';
  /** On the coarsest mesh. */
  readonly steps: number;
}

/** The least and the greatest energy. */
export type Energies = readonly [number, number];

/** With over half a wavelength in a step, nodes cannot be counted, nor u' found from two values of u. */
const MOST_PHASE = 2.9;
/** The coarsest mesh has at least this many steps, and at most this phase in each. */
const LEAST_STEPS = 128;
const FIRST_PHASE = 2;
/** Fewer steps do not pay for a fresh start. */
const SHORTEST_RUN = 24;
/** A run of equal steps ends where it would take this many times the steps that its cells need. */
const MOST_WASTE = 2;
/** A graded run ends where the step changes by this factor at once, or by this factor in all. */
const SHARPEST_GRADE = 4;
const WIDEST_GRADE = 1e4;

const stepFor = (limit: number, squared: number): number => Math.sqrt(limit / Math.max(squared, 0));
const widthOf = ({ from, to }: Cell): number => to - from;
const spanOf = (parts: readonly Part[]): number => parts[parts.length - 1].to - parts[0].from;
/** Forgives the rounding in a step that divides its interval. */
export const wholeSteps = (count: number): number => Math.max(1, Math.ceil(count * (1 - 1e-12)));

/** The W that the frequency is taken from, in each cell. */
function fittedLevels(stretch: Stretch, cells: readonly Cell[]): ArrayLike<number> {
  return stretch.fitted?.(Float64Array.from(cells, ({ from, to }) => (from + to) / 2)) ?? cells.map(({ low }) => low);
}

/** The longest step with which the method can cross a cell's shape and its wall. */
function shapeLimit(
  { sharpestChange = Number.POSITIVE_INFINITY }: Method,
  cell: Cell,
  level: number,
  least: number,
): number {
  const { low, high, resolved } = cell;
  const gentle = Math.cbrt((sharpestChange * widthOf(cell)) / (high - low));
  return Math.min(resolved, gentle, stepFor(STEEPEST, Math.max(high, level) - least));
}

function starterRun(cells: readonly Cell[], [least, most]: Energies): Run {
  const parts = cells.map((cell) => {
    const reach = stepFor(STARTER_REACH ** 2, Math.max(most - cell.low, cell.high - least));
    return { ...cell, step: Math.min(cell.resolved, reach) };
  });
  return {
    parts,
    by: 'starter',
    steps: parts.reduce((total, part) => total + wholeSteps(widthOf(part) / part.step), 0),
  };
}

/** Groups neighbours for which `joins` holds, and gives to the method each group that is long enough. */
function toRuns(
  parts: readonly Part[],
  energies: Energies,
  joins: (group: Tally, part: Part) => boolean,
  stepsOf: (group: Tally) => number | undefined,
): Run[] {
  const groups: Tally[] = [];
  for (const part of parts) {
    let group = groups.at(-1);
    if (!group || group.parts[0].segment !== part.segment || !joins(group, part)) {
      group = { parts: [], needed: 0, finest: part.step };
      groups.push(group);
    }
    group.parts.push(part);
    group.needed += widthOf(part) / part.step;
    group.finest = Math.min(group.finest, part.step);
  }
  return groups.map((group) => {
    const steps = stepsOf(group);
    return steps ? { parts: group.parts, by: 'method', steps } : starterRun(group.parts, energies);
  });
}

interface Tally {
  readonly parts: Part[];
  /** The steps that the parts would take, each at its own. */
  needed: number;
  finest: number;
}

/** The coarsest mesh that is stable and follows W. A graded method's is scaled so that no step exceeds `longest`. */
export function adaptedRuns(method: Method, stretch: Stretch, energies: Energies, longest?: number): Run[] {
  const cells = cellsOf(stretch);
  const levels = fittedLevels(stretch, cells);
  const stable = Math.min(oscillationLimit(method), (stretch.fitted && method.unfittedPeriodicity) || Infinity);
  const needs = cells.map((cell, at) =>
    Math.min(
      shapeLimit(method, cell, levels[at], energies[0]),
      (stretch.to - stretch.from) / LEAST_STEPS,
      stepFor(Math.min(stable, FIRST_PHASE ** 2), energies[1] - Math.min(cell.low, levels[at])),
    ),
  );
  const scale = longest ? Math.min(1, longest / needs.reduce((a, b) => Math.max(a, b), 0)) : 1;
  const { isGraded } = schemeOf(method);
  const isWithin = (a: number, b: number, factor: number): boolean => a < factor * b && b < factor * a;
  return toRuns(
    cells.map((cell, at) => ({ ...cell, step: scale * needs[at] })),
    energies,
    ({ parts, needed, finest }, part) =>
      isGraded
        ? isWithin(part.step, parts[parts.length - 1].step, SHARPEST_GRADE) &&
          isWithin(part.step, parts[0].step, WIDEST_GRADE)
        : (part.to - parts[0].from) / Math.min(finest, part.step) <= MOST_WASTE * (needed + widthOf(part) / part.step),
    ({ parts, needed, finest }) => {
      const steps = wholeSteps(isGraded ? needed : spanOf(parts) / finest);
      return steps >= SHORTEST_RUN ? steps : undefined;
    },
  );
}

/** Equal steps no longer than `step`, wherever they can follow W. */
export function fixedRuns(method: Method, stretch: Stretch, energies: Energies, step: number): Run[] {
  const { isGraded, steps: backValues } = schemeOf(method);
  if (isGraded) return adaptedRuns(method, stretch, energies, step);
  const cells = cellsOf(stretch);
  const levels = fittedLevels(stretch, cells);
  const fits = (cell: Cell, at: number): boolean => step <= shapeLimit(method, cell, levels[at], energies[0]);
  return toRuns(
    cells.map((cell, at) => ({ ...cell, step: fits(cell, at) ? step : 0 })),
    energies,
    ({ finest }, part) => finest === part.step,
    ({ parts, finest }) => {
      const steps = finest && wholeSteps(spanOf(parts) / step);
      return steps >= backValues ? steps : undefined;
    },
  );
}

/** Refuses a step that the oscillation rules out. Where W's own shape asks for less, the starter takes over instead. */
export function checkStep(method: Method, stretches: readonly Stretch[], most: number, step: number): void {
  let largest = step;
  for (const stretch of stretches) {
    const cells = cellsOf(stretch);
    const levels = fittedLevels(stretch, cells);
    const smoothest = cells.reduce((best, { resolved }) => Math.max(best, resolved), 0);
    for (const [at, { low, resolved }] of cells.entries()) {
      const countable = Math.min(largest, stepFor(MOST_PHASE ** 2, most - low));
      const stable = stableStep(method, countable, most - low, most - levels[at]);
      if (stable <= resolved || resolved === smoothest) largest = stable;
    }
  }
  if (largest < step) {
    throw new InputError(unstableStep(method, step, largest, 'or spans half a wavelength, at the highest energy'));
  }
}

/** The steps of a run when the mesh has been refined so many times. The starter's order is high, so it refines slowly. */
export function stepsAt({ by, steps }: Run, level: number): number {
  return by === 'method' ? steps * 2 ** level : steps * (1 + level);
}

/** A run's nodes, both ends included. */
export function nodesOf(run: Run, level: number, isGraded: boolean): Float64Array {
  const { parts, by } = run;
  const steps = stepsAt(run, level);
  const nodes = new Float64Array(steps + 1);
  const even = by === 'method' && !isGraded;
  const spans = even ? [{ ...parts[0], to: parts[parts.length - 1].to }] : parts;
  const shares = spans.map((part) =>
    by === 'starter' ? wholeSteps(widthOf(part) / part.step) : widthOf(part) / part.step,
  );
  const scale = steps / shares.reduce((total, share) => total + share);
  let [node, passed] = [0, 0];
  for (const [at, part] of spans.entries()) {
    const count = even ? steps : scale * shares[at];
    const gap = widthOf(part) / count;
    for (; node < Math.min(steps, passed + count); node++) nodes[node] = part.from + (node - passed) * gap;
    passed += count;
  }
  nodes[steps] = parts[parts.length - 1].to;
  return nodes;
}
