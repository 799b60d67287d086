// Red-black relaxation of nodes, and zebra relaxation of lines. The unknowns of a node are solved for together.
import { apply, sum, type Tree } from '../../formula/tree.ts';
import { type Triple, triple } from '../grid.ts';
import { type BoundPass, type Machine, read, type View } from '../machine/machine.ts';
import { combinations, type Sublattice, sublattice, wrap } from './lattice.ts';
import { type Coarsening, diagonalBlock, inverseOf, type Level, times } from './level.ts';
import { lineRelaxation } from './line-solver.ts';

export interface Smoother {
  /** To be run when the reaction has changed. */
  readonly factorise: readonly BoundPass[];
  /** A sweep that starts from z = 0, whatever z holds. */
  readonly start: readonly BoundPass[];
  readonly sweep: readonly BoundPass[];
  /**
   * For the nodes that are coarse (0) or fine (1) along each halved axis: whether a sweep relaxes them first, and so
   * ignores their old values, or last, and so leaves them no residual. It is undefined where neither can be relied on.
   */
  turnOf(kind: Triple): 'first' | 'last' | undefined;
}

const colourOf = (kind: Triple): number => (kind[0] + kind[1] + kind[2]) & 1;

export function smootherFor(machine: Machine, level: Level, { halvings, lines }: Coarsening): Smoother {
  const active = [0, 1, 2].filter((axis) => level.counts[axis] > 1);
  const coarseFirst = triple((axis) => halvings.find((halving) => halving.axis === axis)?.first ?? 0);
  const refresh = wrap(machine, level, level.z);
  const solvers = lines.map((axis) => lineRelaxation(machine, level, axis));
  const coloured = (line: number): number[] => active.filter((axis) => axis !== line);
  // Without links between nodes of one colour, a sweep's first colour needs no neighbours.
  const isTwoColoured = refresh.length === 0 && (lines.length === 0 || active.length === 2);

  const sweep = (isFromZero: boolean): BoundPass[] =>
    (solvers.length > 0 ? solvers : [undefined]).flatMap((solver) => {
      const axes = coloured(solver?.axis ?? -1);
      const kinds = combinations(axes, [0, 1]).sort((a, b) => colourOf(a) - colourOf(b));
      return kinds.flatMap((kind) => {
        const first = triple((axis) => (axes.includes(axis) ? kind[axis] ^ coarseFirst[axis] : 0));
        const nodes = sublattice(level.counts, axes, first);
        const right = knownSide(level, nodes, solver?.axis ?? -1, isFromZero && colourOf(kind) === 0);
        return [...(solver ? solver.relax(nodes, right) : [relaxNodes(machine, level, nodes, right)]), ...refresh];
      });
    });

  const plain = sweep(false);
  const clear = (): BoundPass => machine.bind({ counts: level.counts, writes: level.z.map((z) => [z, sum([])]) });
  const isAligned = isTwoColoured && coloured(lines.at(0) ?? -1).length === halvings.length;
  return {
    factorise: solvers.flatMap(({ factorise }) => factorise),
    start: isTwoColoured ? sweep(true) : [clear(), ...refresh, ...plain],
    sweep: plain,
    turnOf: (kind) => (isAligned ? (colourOf(kind) === 0 ? 'first' : 'last') : undefined),
  };
}

/** r, and what the neighbours that are not on the same line contribute. */
function knownSide(level: Level, { of }: Sublattice, line: number, areNeighboursZero: boolean): Tree[] {
  return level.operators.map(({ links }, own) => {
    const across = links.filter(({ by }) => !areNeighboursZero && by.some((step, axis) => step && axis !== line));
    const flows = across.map(({ by, weight }) => apply('mul', read(of(weight)), read(of(level.z[own], by))));
    return sum([read(of(level.r[own])), ...flows]);
  });
}

function relaxNodes(machine: Machine, level: Level, { counts, of }: Sublattice, right: readonly Tree[]): BoundPass {
  const values = times(inverseOf(diagonalBlock(level, of)), right);
  return machine.bind({ counts, writes: level.z.map((z, own): [View, Tree] => [of(z), values[own]]) });
}
