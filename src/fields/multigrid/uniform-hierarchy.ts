// The hierarchy for constant diffusion without convection. Each axis is coarsened by itself on the host, so no level
// stores a coefficient for each node, and all axes of about the same strength are halved at once.
import { triple } from '../grid.ts';
import { type Machine, pointsIn } from '../machine/machine.ts';
import { along, axisTable } from './lattice.ts';
import {
  type Coarsening,
  gradeOf,
  type Halving,
  type Hierarchy,
  type Level,
  levelLike,
  type Operator,
} from './level.ts';

export type EndKind = 'fixed' | 'closed' | 'periodic';

/** The free nodes of one axis, in units of the finest step. */
interface Chain {
  /** gaps[i] lies below node i. An end without flux has an infinite one; a periodic axis has its join at both ends. */
  readonly gaps: readonly number[];
  readonly masses: readonly number[];
  readonly isPeriodic: boolean;
}

/** Red-black relaxation smooths along an axis whose weights are at least this share of the strongest. */
const SMOOTHED_STRENGTH = 0.5;

/** `strengths` holds diffusion/step² for each unknown and axis, and `ends` the kind of each side. */
export function uniformHierarchy(
  machine: Machine,
  frame: Omit<Level, 'operators'>,
  strengths: readonly (readonly number[])[],
  ends: readonly EndKind[],
  coarsestSize: number,
): Hierarchy {
  let chains = frame.periodic.map((_, axis) => chainOf(frame.counts[axis], ends[2 * axis], ends[2 * axis + 1]));
  const grade = gradeOf(frame);
  const operators = (): Operator[] =>
    strengths.map((strength) => ({
      links: chains.flatMap(({ gaps, masses, isPeriodic }, axis) =>
        (isPeriodic && masses.length === 1 ? [] : [0, 1]).map((end) => {
          const weights = masses.map((mass, node) => strength[axis] / (gaps[node + end] * mass));
          return { by: along(axis, 2 * end - 1), weight: axisTable(machine, weights, axis, grade) };
        }),
      ),
    }));

  const finest = { ...frame, operators: operators() };
  const coarsenings: Coarsening[] = [];
  const spacings = chains.map(() => 1);
  for (let level: Level = finest; pointsIn(level.counts) * level.z.length > coarsestSize; ) {
    const present = spacings.map((spacing, axis) => (level.counts[axis] > 1 ? strengths[0][axis] / spacing ** 2 : 0));
    const halvings: Halving[] = [];
    chains = chains.map((chain, axis) => {
      if (present[axis] < SMOOTHED_STRENGTH * Math.max(...present)) return chain;
      const { coarse, first, interpolation, restriction } = halve(chain);
      const [below, above, ...shares] = [...interpolation, ...restriction].map((values) =>
        axisTable(machine, values, axis, grade),
      );
      const weights = { interpolation: [below, above], restriction: [shares[0], shares[1], shares[2]] } as const;
      halvings.push({ axis, first, weights: strengths.map(() => weights) });
      spacings[axis] *= 2;
      return coarse;
    });
    const counts = triple((axis) => chains.at(axis)?.masses.length ?? 1);
    level = levelLike(machine, level, counts, operators());
    coarsenings.push({ halvings, lines: [], coarse: level });
  }
  return { finest, coarsenings };
}

function chainOf(count: number, low: EndKind, high: EndKind): Chain {
  const [gaps, masses] = [Array<number>(count + 1).fill(1), Array<number>(count).fill(1)];
  if (low === 'closed') [gaps[0], masses[0]] = [Number.POSITIVE_INFINITY, 0.5];
  if (high === 'closed') [gaps[count], masses[count - 1]] = [Number.POSITIVE_INFINITY, 0.5];
  return { gaps, masses, isPeriodic: low === 'periodic' };
}

/**
 * The first node to keep. A fixed end counts as kept. On a periodic axis with an odd count, the join either stays one
 * gap or becomes three, whichever keeps it nearer the others in length.
 */
function firstKept({ gaps, masses, isPeriodic }: Chain): number {
  return Number(isPeriodic ? masses.length % 2 === 1 && gaps[0] < gaps[1] : Number.isFinite(gaps[0]));
}

/** Interpolation is linear in the true positions, and restriction is its transpose, weighted by the masses. */
function halve(chain: Chain): { coarse: Chain; first: number; interpolation: number[][]; restriction: number[][] } {
  const { gaps, masses, isPeriodic } = chain;
  const [count, first] = [masses.length, firstKept(chain)];
  const everySecond = (start: number): number[] =>
    Array.from({ length: Math.ceil((count - start) / 2) }, (_, at) => start + 2 * at);
  const [kept, dropped] = [everySecond(first), everySecond(1 - first)];
  const isLastDropped = kept[kept.length - 1] < count - 1;
  const hasLongJoin = isPeriodic && first === 1;

  const reach = (node: number): [number, number] => [
    gaps[node] + (hasLongJoin && node === 0 ? gaps[count - 1] : 0),
    gaps[node + 1] + (hasLongJoin && node === count - 1 ? gaps[1] : 0),
  ];
  const shareBelow = (node: number): number => 1 / (1 + reach(node)[0] / reach(node)[1]);
  const gathered = (node: number, share: (below: number) => number): number => {
    const source = isPeriodic && count % 2 === 0 ? (node + count) % count : node;
    if (source < 0 || source >= count) return 0;
    // A node in a long join is next to one kept node only, which takes all its residual.
    return masses[source] * (hasLongJoin && (source === 0 || source === count - 1) ? 1 : share(shareBelow(source)));
  };
  const parts = [
    kept.map((node) => gathered(node - 1, (below) => 1 - below)),
    kept.map((node) => masses[node]),
    kept.map((node) => gathered(node + 1, (below) => below)),
  ];
  const coarseMasses = kept.map((_, at) => parts[0][at] + parts[1][at] + parts[2][at]);

  const [low, high] = [gaps[0] + (first ? gaps[1] : 0), gaps[count] + (isLastDropped ? gaps[count - 1] : 0)];
  const outer = isPeriodic ? [low + high - gaps[0], low + high - gaps[0]] : [low, high];
  const inner = kept.slice(1).map((node) => gaps[node - 1] + gaps[node]);
  return {
    coarse: { gaps: [outer[0], ...inner, outer[1]], masses: coarseMasses, isPeriodic },
    first,
    interpolation: [dropped.map(shareBelow), dropped.map((node) => 1 - shareBelow(node))],
    restriction: parts.map((part) => part.map((mass, at) => mass / coarseMasses[at])),
  };
}
