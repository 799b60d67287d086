// Eigenfunctions by inverse iteration. Unlike shooting, it gives orthogonal functions for levels that agree to rounding.
import { SolveError } from '../../errors.ts';
import { seededRandom } from '../../numerics/random.ts';
import { countUpTo } from '../../numerics/sorted.ts';
import type { Session } from '../../scheduler/session.ts';
import type { Chain } from './chain.ts';
import { Elements, interpolate } from './collocation.ts';
import { gapTo, inward, type Level, SIDES } from './problem.ts';

/** Levels closer than this share of their size are made orthogonal explicitly. */
const CLUSTER_GAP = 1e-5;
const ITERATIONS = 3;
/** The most radians, or e-foldings, across an element. Its polynomial is then good to about 1e-10. */
const WIDEST_PHASE = 3;
/** E-foldings past which nothing is left to resolve. */
const VANISHED = 40;
/** The sign is taken from the first lobe that reaches this share of the largest. */
const FIRST_LOBE = 1e-6;

/** Each level's function at the points, with ∫ w y² dx = 1 and its first lobe positive. */
export async function eigenfunctionsAt(
  session: Session,
  chain: Chain,
  levels: readonly Level[],
  points: Float64Array,
): Promise<Float64Array[]> {
  const { problem, bottom, unit } = chain.survey;
  const sizeOf = ({ energy }: Level): number => Math.abs(energy) + Math.abs(bottom) + unit;
  const functions: Float64Array[] = [];
  for (let first = 0, end = 1; first < levels.length; first = end++) {
    while (end < levels.length && levels[end].energy - levels[end - 1].energy < CLUSTER_GAP * sizeOf(levels[end]))
      end++;
    const edges = elementEdges(chain, levels[first].energy, levels[end - 1].energy);
    const elements = new Elements(problem, edges, problem.ends === 'periodic' ? undefined : chain.starts);
    const cluster: Float64Array[] = [];
    for (const level of levels.slice(first, end)) {
      cluster.push(inverseIteration(elements, level, sizeOf(level), cluster));
      functions.push(valuesAt(chain, elements, cluster[cluster.length - 1], points));
      await session.progress('eigenfunctions', functions.length, levels.length);
    }
  }
  return functions;
}

/** Waves get even elements. A decay gets elements that grow from each edge of its sector. */
function elementEdges({ sectors }: Chain, lowest: number, highest: number): number[] {
  const edges = [sectors[0].from];
  for (const { from, to, width, height } of sectors) {
    const phase = (excess: number): number => width * Math.sqrt(Math.max(0, excess));
    const [wave, fastest, slowest] = [highest - height, height - lowest, height - highest].map(phase);
    const divide = (a: number, b: number): void => {
      const depth = Math.min(a, 1 - b);
      const isResolved = fastest * (b - a) <= WIDEST_PHASE || b - a <= depth / 2 || slowest * depth > VANISHED;
      if (!isResolved)
        for (const [start, stop] of [
          [a, (a + b) / 2],
          [(a + b) / 2, b],
        ])
          divide(start, stop);
      const parts = isResolved ? Math.max(1, Math.ceil((wave * (b - a)) / WIDEST_PHASE)) : 0;
      for (let part = 1; part <= parts; part++)
        edges.push(to - (to - from) * (1 - b + ((b - a) * (parts - part)) / parts));
    };
    divide(0, 1);
  }
  return edges.filter((edge, at) => at === 0 || edge > edges[at - 1]);
}

function inverseIteration(
  elements: Elements,
  level: Level,
  size: number,
  others: readonly Float64Array[],
): Float64Array {
  const { mass } = elements;
  const overlap = (a: Float64Array, b: Float64Array): number => {
    let total = 0;
    for (let at = 0; at < mass.length; at++) total += mass[at] * a[at] * b[at];
    return total;
  };
  // A shift that is exact to rounding would favour one member of a double level without bound.
  const offset = 64 * Number.EPSILON * size;
  const resolvent =
    elements.resolvent(level.energy - offset, Math.sqrt(size)) ??
    elements.resolvent(level.energy + offset, Math.sqrt(size));
  const random = seededRandom(level.index + 1);
  let y: Float64Array = mass.map((_, node) => (random() - 0.5) * elements.amplitude(node));
  let growth = 0;
  for (let turn = 0; resolvent && turn < ITERATIONS; turn++) {
    y = resolvent(y);
    for (const other of [...others, ...others]) {
      const shared = overlap(y, other);
      for (let at = 0; at < y.length; at++) y[at] -= shared * other[at];
    }
    growth = Math.sqrt(overlap(y, y));
    for (let at = 0; at < y.length; at++) y[at] /= growth;
  }
  // 1/growth is the residual, so this checks the energy by a second method too.
  if (!(1 / growth <= 100 * level.error + 1e-3 * CLUSTER_GAP * size)) {
    throw new SolveError(
      `The eigenfunction of level ${level.index} did not converge: its residual is ${(1 / growth).toExponential(1)}.`,
    );
  }
  const lobes = y.map((value, node) => value / elements.amplitude(node));
  const largest = lobes.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  const sign = Math.sign(lobes.find((value) => Math.abs(value) > FIRST_LOBE * largest) ?? 1);
  return y.map((value) => sign * value);
}

function valuesAt(
  { starts, survey }: Chain,
  { edges, count }: Elements,
  y: Float64Array,
  points: Float64Array,
): Float64Array {
  const inside = (x: number): number => {
    const element = Math.min(count - 1, Math.max(0, countUpTo(edges, x) - 1));
    return interpolate(y, element, (x - edges[element]) / (edges[element + 1] - edges[element]));
  };
  const norm = Math.sqrt(starts.reduce((total, { mass, position }) => total + mass * inside(position) ** 2, 1));
  return points.map((x) => {
    const side = SIDES.find((side) => (x - starts[side].position) * inward(side) <= 0);
    if (side === undefined || survey.problem.ends === 'periodic') return inside(x) / norm;
    const [{ position, power = 0, value }, end] = [starts[side], survey.problem.interval[side]];
    const shrinking = (gapTo(end, x) / gapTo(end, position)) ** (Number.isFinite(end) ? power : -power);
    return value === 0 ? 0 : (inside(position) * shrinking) / norm;
  });
}
