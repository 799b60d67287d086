// The hierarchy for any coefficients. One axis is halved at a time, and the smoother solves lines along the others.
// The transfers follow the operator (Dendy, 1982 and 1983), and each coarse operator is restriction·operator·interpolation.
import { math } from '../../formula/template.ts';
import { apply, constant, sum, type Term, type Tree } from '../../formula/tree.ts';
import { type Triple, triple } from '../grid.ts';
import { type Grade, type Machine, moved, pointsIn, read, type View } from '../machine/machine.ts';
import { allocateOn, along, type Lattice, layerOf, near, runAll, sublattice, withCount, wrap } from './lattice.ts';
import { type Coarsening, gradeOf, type Hierarchy, type Level, levelLike, type Operator } from './level.ts';

/** Keeps a node with no links along an axis from dividing by zero. The operator is scaled to about 1. */
const TINY = 1e-30;

/** Between axes of like strength x goes first: lines along y then lie side by side in memory. */
const CLEARLY_STRONGER = 1.2;

/** For each dropped node; entry f is for the node between the kept nodes f and f + 1. */
interface Shares {
  /** Of the corrections below and above, in its own. */
  readonly interpolation: readonly [View, View];
  /** Of its residual, in those below and above. */
  readonly restriction: readonly [View, View];
  /** 1 less the two shares of interpolation, kept apart so that it is exactly zero where there is no sink. */
  readonly deficit: View;
}

/** `strengths` holds a typical weight along each axis: the strongest is halved first. */
export function galerkinHierarchy(
  machine: Machine,
  finest: Level,
  strengths: readonly number[],
  coarsestSize: number,
): Hierarchy {
  const coarsenings: Coarsening[] = [];
  const present = [...strengths];
  const grade = gradeOf(finest);
  for (let level = finest; pointsIn(level.counts) * level.z.length > coarsestSize; ) {
    const fine = level;
    const active = [0, 1, 2].filter((axis) => fine.counts[axis] > 1);
    const axis = active.reduce((best, other) => (present[other] > CLEARLY_STRONGER * present[best] ? other : best));
    present[axis] /= 4;
    const lattice = { counts: withCount(fine.counts, axis, Math.ceil(fine.counts[axis] / 2)), periodic: fine.periodic };
    const shares = fine.operators.map((operator) => sharesOf(machine, fine, operator, axis, lattice, grade));
    const operators = fine.operators.map((operator, own) => product(machine, operator, shares[own], axis, lattice));
    level = levelLike(machine, fine, lattice.counts, operators);
    const weights = shares.map(({ interpolation, restriction: [down, up] }) => ({
      interpolation,
      restriction: [moved(up, along(axis, -1)), undefined, down] as const,
    }));
    const lines = active.filter((other) => other !== axis);
    coarsenings.push({ halvings: [{ axis, first: 0, weights }], lines, coarse: level });
  }
  return { finest, coarsenings };
}

/**
 * Interpolation comes from the operator's row, summed across the axis. Restriction is the mean of that and the same from
 * the column: under convection, the column alone makes the coarse operators unstable, and the row alone too diffusive.
 */
function sharesOf(
  machine: Machine,
  fine: Lattice,
  { links, sink }: Operator,
  axis: number,
  coarse: Lattice,
  grade: Grade,
): Shares {
  runAll(wrap(machine, fine, [...links.map(({ weight }) => weight), ...(sink ? [sink] : [])]));
  const { counts, of } = sublattice(fine.counts, [axis], along(axis, 1));
  const loss = math`max(${sink ? read(of(sink)) : 0}, 0) + ${TINY}`;
  const normalised = (weightsTowards: (step: number) => Tree[]): Tree[] => {
    const parts = [...[-1, 1].map((step) => math`max(${sum(weightsTowards(step))}, 0)`), loss];
    return parts.map((part) => apply('div', part, sum(parts)));
  };
  const row = normalised((step) => links.filter(({ by }) => by[axis] === step).map(({ weight }) => read(of(weight))));
  const column = normalised((step) =>
    links
      .filter(({ by }) => by[axis] === -step)
      .map(({ by, weight }) =>
        read(
          of(
            weight,
            triple((at) => -by[at]),
          ),
        ),
      ),
  );
  const values = [...row, ...[0, 1].map((side) => math`(${row[side]} + ${column[side]}) * 0.5`)];
  const views = values.map(() => allocateOn(machine, coarse, grade));
  machine.bind({ counts, writes: views.map((view, at) => [view, values[at]]) }).run();
  runAll(wrap(machine, coarse, views));
  const [below, above, deficit, down, up] = views;
  if (fine.periodic[axis] && fine.counts[axis] % 2 === 1) {
    // Two kept nodes meet at the join: each sees the other where a dropped node would be.
    const { counts: layer, at } = layerOf(coarse, axis);
    const ghosts = [moved(below, at(-1)), moved(above, at(coarse.counts[axis] - 1))];
    machine.bind({ counts: layer, writes: ghosts.map((view) => [view, constant(1)]) }).run();
  }
  return { interpolation: [below, above], restriction: [down, up], deficit };
}

function product(machine: Machine, { links, sink }: Operator, shares: Shares, axis: number, coarse: Lattice): Operator {
  const fineAt = (view: View, step: number): Tree => read(moved(view, along(axis, step), along(axis, 2, 1)));
  // A fine node is named by its offset from the kept node: an odd one along the axis is dropped.
  const shareAt = (view: View, by: Triple): Tree => near(view, withCount(by, axis, (by[axis] - 1) / 2));
  const deficitAt = (by: Triple): Term => (by[axis] % 2 === 0 ? 0 : shareAt(shares.deficit, by));
  const terms = new Map<string, { by: Triple; parts: Tree[] }>();
  const link = (end: Triple, step: number, weight: Tree): void => {
    const by = withCount(end, axis, coarse.counts[axis] > 1 ? step : 0);
    if (by.every((distance) => distance === 0)) return;
    const term = terms.get(String(by)) ?? { by, parts: [] };
    terms.set(String(by), term);
    term.parts.push(weight);
  };
  const spread = (end: Triple, weight: Tree): void => {
    if (end[axis] % 2 === 0) link(end, end[axis] / 2, weight);
    else {
      for (const [side, view] of shares.interpolation.entries())
        link(end, (end[axis] - 1) / 2 + side, apply('mul', weight, shareAt(view, end)));
    }
  };

  const losses = [-1, 0, 1].map((step) => {
    const node = along(axis, step);
    const share = step === 0 ? 1 : shareAt(shares.restriction[step < 0 ? 1 : 0], node);
    const [own, weights] = [sink ? fineAt(sink, step) : 0, links.map(({ weight }) => fineAt(weight, step))];
    const ends = links.map(({ by }) => triple((at) => node[at] + by[at]));
    for (const [at, end] of ends.entries()) spread(end, apply('mul', share, weights[at]));
    spread(node, math`-${share} * ${sum([...weights, own])}`);
    const leaks = ends.map((end, at) => math`${weights[at]} * (${deficitAt(end)} - ${deficitAt(node)})`);
    return math`${share} * (${own} * (1 - ${deficitAt(node)}) + ${sum(leaks)})`;
  });

  const fill = (value: Tree): View => {
    const view = allocateOn(machine, coarse, shares.deficit.store.grade);
    writes.push([view, value]);
    return view;
  };
  const writes: [View, Tree][] = [];
  const sorted = [...terms.keys()].sort().flatMap((key) => terms.get(key) ?? []);
  const operator = {
    links: sorted.map(({ by, parts }) => ({ by, weight: fill(sum(parts)) })),
    sink: fill(sum(losses)),
  };
  machine.bind({ counts: coarse.counts, writes }).run();
  return operator;
}
