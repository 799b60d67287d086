// Between a level and the next: residuals and reactions go down, corrections come up.
import { apply, sum, type Term, type Tree } from '../../formula/tree.ts';
import { type Triple, triple } from '../grid.ts';
import { type BoundPass, type Machine, moved, read, type View } from '../machine/machine.ts';
import { allocateOn, combinations, type Sublattice, sublattice, wrap } from './lattice.ts';
import { type Coarsening, gradeOf, type Level, residualOf } from './level.ts';
import type { Smoother } from './smoother.ts';

export interface Transfer {
  readonly restrictReaction: readonly BoundPass[];
  readonly restrictResidual: readonly BoundPass[];
  readonly addCorrection: readonly BoundPass[];
  /** For a full cycle: r itself goes down, and the coarse solution comes up as the first guess. */
  nested(): { down: BoundPass[]; up: BoundPass[] };
}

export function transferFor(machine: Machine, level: Level, coarsening: Coarsening, smoother: Smoother): Transfer {
  const { halvings, coarse } = coarsening;
  const axes = halvings.map(({ axis }) => axis);
  const coarseFirst = triple((axis) => halvings.find((halving) => halving.axis === axis)?.first ?? 0);
  const nodesOf = (kind: Triple): Sublattice =>
    sublattice(
      level.counts,
      axes,
      triple((axis) => kind[axis] ^ coarseFirst[axis]),
    );
  const kinds = combinations(axes, [0, 1]);
  const kept = nodesOf(kinds[0]);
  const around = combinations(axes, [-1, 0, 1]);

  const restricted = (own: number, view: View, offsets: readonly Triple[]): Tree =>
    sum(
      offsets.map((by) => {
        const shares = halvings.map(({ axis, weights }) => weights[own].restriction[by[axis] + 1]);
        return apply('mul', product(shares), read(kept.of(view, by)));
      }),
    );

  const restrict = (own: number, view: View, target: View, offsets = around): BoundPass[] => [
    ...wrap(machine, level, [view]),
    machine.bind({ counts: coarse.counts, writes: [[target, restricted(own, view, offsets)]] }),
  ];
  const restrictReaction = level.reaction.flatMap((row, own) =>
    row.flatMap((view, other) => (view ? restrict(own, view, coarse.reaction[own][other] as View) : [])),
  );

  const isUnsettled = (by: Triple): boolean => smoother.turnOf(triple((axis) => Math.abs(by[axis]))) !== 'last';
  const residual = allocateOn(machine, level, gradeOf(level));
  const restrictResidual = level.z.flatMap((_, own) => [
    ...kinds.filter(isUnsettled).map((kind) => {
      const nodes = nodesOf(kind);
      return machine.bind({ counts: nodes.counts, writes: [[nodes.of(residual), residualOf(level, own, nodes)]] });
    }),
    ...restrict(own, residual, coarse.r[own], around.filter(isUnsettled)),
  ]);

  const correct = (isAdded: boolean): BoundPass[] => [
    ...kinds
      .filter((kind) => smoother.turnOf(kind) !== 'first')
      .map((kind) => {
        const { counts, of } = nodesOf(kind);
        const value = (z: View, own: number): Tree =>
          apply('add', isAdded ? read(of(z)) : 0, interpolated(coarsening, own, kind));
        return machine.bind({ counts, writes: level.z.map((z, own) => [of(z), value(z, own)]) });
      }),
    ...wrap(machine, level, level.z),
  ];
  const nested: Transfer['nested'] = () => ({
    down: level.r.flatMap((r, own) => restrict(own, r, coarse.r[own])),
    up: correct(false),
  });
  return { restrictReaction, restrictResidual, addCorrection: correct(true), nested };
}

/** The coarse correction at the nodes of one kind. */
function interpolated({ halvings, coarse }: Coarsening, own: number, kind: Triple): Tree {
  const between = halvings.filter(({ axis }) => kind[axis] === 1);
  const corners = combinations(
    between.map(({ axis }) => axis),
    [0, 1],
  );
  const below = triple((axis) => -(between.find((halving) => halving.axis === axis)?.first ?? 0));
  return sum(
    corners.map((corner) => {
      const shares = between.map(({ axis, weights }) => weights[own].interpolation[corner[axis]]);
      return apply('mul', product(shares), read(moved(moved(coarse.z[own], below), corner)));
    }),
  );
}

function product(views: readonly (View | undefined)[]): Term {
  return views.reduce<Term>((total, view) => (view ? apply('mul', total, read(view)) : total), 1);
}
