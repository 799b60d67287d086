import { columnEvaluator } from '../../formula/evaluate.ts';
import { math } from '../../formula/template.ts';
import { substitute, sum, switchesOf, type Tree, variablesOf } from '../../formula/tree.ts';
import { linspace } from '../../job/values.ts';
import { Bracket } from '../../numerics/bracket.ts';
import { wholeSteps } from '../marching/mesh.ts';
import { cellsOf } from '../marching/survey.ts';
import type { Problem } from './problem.ts';

/** A span of time that the method crosses from a fresh start. */
export interface Piece {
  readonly from: number;
  readonly to: number;
  readonly steps: number;
  /** The trajectory is kept after every so many steps, and at the end. */
  readonly stride: number;
  /** The nodes, if they are not evenly spaced. */
  readonly nodes?: Float64Array;
}

export type Mesh = readonly Piece[];
export type Span = Pick<Piece, 'from' | 'to'>;

/** Switches are looked for between so many times, and the shape of a force in so many surveys. */
const [SCAN_POINTS, SURVEYS] = [8193, 4];
/** A singular force asks for steps without end; past this many, halving decides. */
const MOST_SURVEYED_STEPS = 2 ** 16;

const isOfTime = (tree: Tree): boolean => [...variablesOf(tree)].every((name) => name === 't');

/** The interval, cut where a formula jumps or bends at a time that all members share. */
export function spansOf({ accelerations }: Problem, [start, end]: readonly [number, number]): Span[] {
  const { jumps, kinks } = switchesOf(sum(accelerations));
  const switches = [...kinks, ...jumps].filter(isOfTime);
  const found = new Set<number>();
  let times = switches.length > 0 ? linspace(start, end, SCAN_POINTS).sort() : new Float64Array(0);
  for (const tree of switches) {
    const evaluate = columnEvaluator([tree], ['t']);
    const valuesAt = (points: Float64Array): Float64Array => {
      const values = new Float64Array(points.length);
      evaluate([points], [values]);
      return values;
    };
    const values = valuesAt(times);
    for (let at = 1; at < times.length; at++) {
      if (Math.sign(values[at - 1]) === Math.sign(values[at]) || Number.isNaN(values[at - 1] + values[at])) continue;
      found.add(
        new Bracket(times[at - 1], values[at - 1], times[at], values[at]).solve((t) => valuesAt(Float64Array.of(t))[0]),
      );
    }
    // The edges of a narrow pulse, abs(t - 1) < 1e-6, lie either side of a kink.
    times = Float64Array.from(new Set([...times, ...found])).sort();
  }
  const apart = (a: number, b: number): boolean =>
    Math.abs(a - b) > 1e-13 * Math.max(Math.abs(a), Math.abs(b), Math.abs(end - start));
  const cuts = [...found]
    .sort((a, b) => (a - b) * (end - start))
    .filter((t, at, all) => apart(t, all[at - 1] ?? start) && apart(t, end));
  return start === end ? [] : [...cuts, end].map((to, at) => ({ from: cuts[at - 1] ?? start, to }));
}

/** The order that is left to a method by switches that depend on the member, which no mesh can follow. */
export function orderOf({ accelerations, method }: Problem): number {
  const { jumps, kinks } = switchesOf(sum(accelerations));
  return Math.min(method.order, jumps.every(isOfTime) ? (kinks.every(isOfTime) ? method.order : 2) : 1);
}

/** The longest step that follows the forces' own dependence on time, so that no run steps over a pulse. */
export function forcingStep(
  { accelerations, names, start, parameters }: Problem,
  { from, to }: Span,
  length: number,
): number {
  // The first member is moved off its start, where a factor of the forcing may vanish.
  const values = [...start.y.map(([y]) => 1.1 * y + 0.1), ...parameters.map(([value]) => value)];
  const frozen = Object.fromEntries(values.map((value, at) => [names[at + 1], value]));
  const forcing = substitute(sum(accelerations.map((tree, at) => math`${Math.sqrt(at + 1)} * ${tree}`)), frozen);
  if (!variablesOf(forcing).has('t')) return length;
  const evaluate = columnEvaluator([forcing], ['t']);
  const effective = (points: Float64Array): Float64Array => {
    const found = new Float64Array(points.length);
    evaluate([points], [found]);
    return found.map((value) => (Number.isFinite(value) ? value : 0));
  };
  const edges = linspace(from, to, 1 + Math.ceil((SURVEYS * Math.abs(to - from)) / length)).sort();
  const cells = [...edges.subarray(1)].flatMap((edge, at) =>
    cellsOf({ from: edges[at], to: edge, breakpoints: [], effective }),
  );
  return Math.max(
    length / MOST_SURVEYED_STEPS,
    cells.reduce((least, { resolved }) => Math.min(least, resolved), length),
  );
}

/** A span's share of the gaps between the samples of the trajectory. */
function slotsFor({ from, to }: Span, length: number, samples: number): number {
  return Math.max(1, Math.round(((samples - 1) * Math.abs(to - from)) / length));
}

/** Equal steps no longer than `step`. With `isFree` they are shortened until the samples are evenly spaced. */
export function evenPiece(span: Span, step: number, length: number, samples: number, isFree: boolean): Piece {
  const [steps, slots] = [wholeSteps(Math.abs(span.to - span.from) / step), slotsFor(span, length, samples)];
  const stride = Math.ceil(steps / slots);
  return { ...span, steps: isFree ? stride * slots : steps, stride };
}

export function gradedPiece(nodes: Float64Array, length: number, samples: number): Piece {
  const [span, steps] = [{ from: nodes[0], to: nodes[nodes.length - 1] }, nodes.length - 1];
  return { ...span, steps, stride: Math.ceil(steps / slotsFor(span, length, samples)), nodes };
}

export function halved(mesh: Mesh): Mesh {
  return mesh.map(({ nodes, ...piece }) => ({
    ...piece,
    steps: 2 * piece.steps,
    stride: 2 * piece.stride,
    nodes: nodes && new Float64Array(2 * piece.steps + 1).map((_, at) => (nodes[at >> 1] + nodes[(at + 1) >> 1]) / 2),
  }));
}

export function stepsOf(mesh: Mesh): number {
  return mesh.reduce((total, { steps }) => total + steps, 0);
}

/** The times at which a piece's trajectory is kept. */
export function sampleTimes({ from, to, steps, stride, nodes }: Piece): number[] {
  return Array.from({ length: Math.ceil(steps / stride) }, (_, slot) => {
    const node = (slot + 1) * stride;
    return node >= steps ? to : (nodes?.[node] ?? from + ((to - from) * node) / steps);
  });
}
