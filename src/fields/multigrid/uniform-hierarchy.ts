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
  readonly gaps: Float64Array;
  readonly masses: Float64Array;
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
  const [gaps, masses] = [new Float64Array(count + 1).fill(1), new Float64Array(count).fill(1)];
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
function halve(chain: Chain): {
  coarse: Chain;
  first: number;
  interpolation: Float64Array[];
  restriction: Float64Array[];
} {
  const { gaps, masses, isPeriodic } = chain;
  const [count, first] = [masses.length, firstKept(chain)];
  const [kept, hasLongJoin] = [Math.ceil((count - first) / 2), isPeriodic && first === 1];
  const interpolation = [0, 1].map(() => new Float64Array(count - kept));
  const restriction = [0, 1, 2].map(() => new Float64Array(kept));
  const [below, above, [fromBelow, fromOwn, fromAbove]] = [interpolation[0], interpolation[1], restriction];
  for (let at = 0; at < below.length; at++) {
    const node = 2 * at + 1 - first;
    const down = gaps[node] + (hasLongJoin && node === 0 ? gaps[count - 1] : 0);
    const up = gaps[node + 1] + (hasLongJoin && node === count - 1 ? gaps[1] : 0);
    below[at] = 1 / (1 + down / up);
    above[at] = 1 - below[at];
    // A node in a long join is next to one kept node only, which takes all its residual.
    const isInJoin = hasLongJoin && (node === 0 || node === count - 1);
    const next = isPeriodic && !hasLongJoin ? (at + 1) % kept : at + 1 - first;
    if (at >= first) fromAbove[at - first] = masses[node] * (isInJoin ? 1 : below[at]);
    if (next < kept) fromBelow[next] = masses[node] * (isInJoin ? 1 : above[at]);
  }

  const coarse = { gaps: new Float64Array(kept + 1), masses: new Float64Array(kept), isPeriodic };
  for (let at = 0; at < kept; at++) {
    const node = 2 * at + first;
    const mass = fromBelow[at] + masses[node] + fromAbove[at];
    coarse.masses[at] = mass;
    coarse.gaps[at] = gaps[node] + (node > 0 ? gaps[node - 1] : 0);
    fromBelow[at] /= mass;
    fromOwn[at] = masses[node] / mass;
    fromAbove[at] /= mass;
  }
  coarse.gaps[kept] = gaps[count] + (2 * kept + first - 1 < count ? gaps[count - 1] : 0);
  if (isPeriodic) coarse.gaps[0] = coarse.gaps[kept] = coarse.gaps[0] + coarse.gaps[kept] - gaps[0];
  return { coarse, first, interpolation, restriction };
}
