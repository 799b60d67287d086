// Block tridiagonal solves along one axis, by Thomas's algorithm: the papers' block solve, as a smoother.
import { apply, constant, type Tree } from '../../formula/tree.ts';
import type { Triple } from '../grid.ts';
import { type BoundPass, type Machine, moved, read, type View } from '../machine/machine.ts';
import {
  allocateOn,
  along,
  near,
  ORIGIN,
  type Sublattice,
  sublattice,
  type Vector,
  withCount,
  wrap,
} from './lattice.ts';
import { type Block, diagonalBlock, gradeOf, inverseOf, type Level, residualOf, times } from './level.ts';

type Writes = [View, Tree][];
type Walk = Pick<Sublattice, 'of'>;

export interface LineRelaxation {
  readonly axis: number;
  /** To be run when the reaction has changed. */
  readonly factorise: readonly BoundPass[];
  /** Solves the lines through some nodes, given the right side of each unknown. */
  relax(nodes: Sublattice, right: readonly Tree[]): BoundPass[];
}

export function lineRelaxation(machine: Machine, level: Level, axis: number): LineRelaxation {
  const bindLines = machine.bindLines?.bind(machine);
  if (!bindLines || level.z.length > 1) return new LineSolver(machine, level, axis);
  const [{ links, sink }] = level.operators;
  const across = { links: links.filter(({ by }) => by.some((step, at) => step && at !== axis)), sink };
  const relax: LineRelaxation['relax'] = ({ counts, of }, [right]) => {
    const [[below], [above]] = [-1, 1].map((step) => weightsAlong(level, along(axis, step), { of }));
    const [[excess]] = diagonalBlock({ ...level, operators: [across] }, of);
    return [
      bindLines({
        counts,
        axis,
        below,
        above,
        excess,
        right,
        solution: of(level.z[0]),
        isCyclic: level.periodic[axis],
      }),
    ];
  };
  return { axis, factorise: [], relax };
}

function weightsAlong({ operators }: Level, direction: Triple, { of }: Walk): Tree[] {
  return operators.map(({ links }) => {
    const link = links.find(({ by }) => String(by) === String(direction));
    return link ? read(of(link.weight)) : constant(0);
  });
}

/**
 * On a periodic line the last node is held while the others are solved. It is then corrected through its Schur
 * complement, and the others follow by their known `responses` to it.
 */
class LineSolver implements LineRelaxation {
  readonly factorise: BoundPass[];
  /** The inverse of each pivot block, by row and column. */
  private readonly pivots: readonly Vector[];
  /** For each unknown of the last node, how a periodic line moves with it. */
  private readonly responses: readonly Vector[];
  private readonly changes: Vector;
  /** The nodes of a line that are eliminated in order. */
  private readonly length: number;

  constructor(
    private readonly machine: Machine,
    private readonly level: Level,
    readonly axis: number,
  ) {
    const { z, counts, periodic } = level;
    const fresh = (): Vector => z.map(() => allocateOn(machine, level, gradeOf(level)));
    this.length = counts[axis] - Number(periodic[axis]);
    this.pivots = z.map(fresh);
    this.responses = periodic[axis] ? z.map(fresh) : [];
    const layer = { counts: withCount(counts, axis, 1), periodic };
    this.changes = this.responses.map(() =>
      moved(allocateOn(machine, layer, gradeOf(level)), ORIGIN, along(axis, 0, 1)),
    );
    const all = sublattice(counts, [], ORIGIN);
    this.factorise = [this.eliminate(all), ...(periodic[axis] ? this.factoriseJoin(all) : [])];
  }

  relax(nodes: Sublattice, right: readonly Tree[]): BoundPass[] {
    const { machine, level, axis, changes, responses } = this;
    const open = this.substitute(nodes, level.z, right);
    if (responses.length === 0) return open;
    const last = this.walk(nodes, this.length);
    const defects = level.z.map((_, own) => residualOf(level, own, last));
    const change = times(this.pivotAt(last), defects);
    const follow = level.z.map((z, own): Writes[number] => {
      const [shift] = times(
        [responses.map((response) => read(nodes.of(response[own])))],
        changes.map((view) => read(nodes.of(view))),
      );
      return [nodes.of(z), apply('add', read(nodes.of(z)), shift)];
    });
    const ghosts = { counts: level.counts, periodic: level.periodic.map((_, at) => at === axis) };
    return [
      ...open,
      ...wrap(machine, ghosts, level.z),
      this.bind(
        nodes,
        1,
        changes.map((view, own) => [nodes.of(view), change[own]]),
      ),
      machine.bind({ counts: nodes.counts, writes: follow }),
    ];
  }

  /** pivot = (diagonal - below·(pivot before)·(above before))⁻¹. The ghost before a line has a pivot of zero. */
  private eliminate(all: Sublattice): BoundPass {
    const before = this.walk(all, -1);
    const [below, above, earlier] = [this.weights(all, -1), this.weights(before, 1), this.pivotAt(before)];
    const block = diagonalBlock(this.level, all.of).map((row, own) =>
      row.map((entry, other) => {
        const removed = apply('mul', apply('mul', below[own], earlier[own][other]), above[other]);
        return apply('sub', entry, removed);
      }),
    );
    return this.bind(all, this.length, this.pivotWrites(all, block));
  }

  private factoriseJoin(all: Sublattice): BoundPass[] {
    const { level, axis, length, responses } = this;
    const zeros = level.z.map(() => constant(0));
    const respond = responses.flatMap((response, other) => {
      const ends = [-1, length].map((index): Writes[number] => [
        moved(response[other], along(axis, index)),
        constant(1),
      ]);
      return [this.bind(all, 1, ends), ...this.substitute(all, response, zeros)];
    });
    const last = this.walk(all, length);
    const [below, above] = [this.weights(last, -1), this.weights(last, 1)];
    const complement = diagonalBlock(level, last.of).map((row, own) =>
      row.map((entry, other) => {
        const neighbours = [length - 1, 0].map((index) => near(responses[other][own], along(axis, index)));
        return apply('sub', entry, times([[below[own], above[own]]], neighbours)[0]);
      }),
    );
    return [...respond, this.bind(all, 1, this.pivotWrites(last, complement))];
  }

  /** Forward and back, in place. The entries just past each end count as known. */
  private substitute(nodes: Sublattice, x: Vector, right: readonly Tree[]): BoundPass[] {
    const flows = (walk: Walk, step: number): Tree[] =>
      this.weights(walk, step).map((weight, own) =>
        apply('mul', weight, read(walk.of(x[own], along(this.axis, step)))),
      );
    const forward = times(
      this.pivotAt(nodes),
      flows(nodes, -1).map((flow, own) => apply('add', right[own], flow)),
    );
    const back = this.walk(nodes, this.length - 1, -1);
    const backward = times(this.pivotAt(back), flows(back, 1));
    return [
      x.map((view, own): Writes[number] => [nodes.of(view), forward[own]]),
      x.map((view, own): Writes[number] => [back.of(view), apply('add', read(back.of(view)), backward[own])]),
    ].map((writes) => this.bind(nodes, this.length, writes));
  }

  /** The same lines, from another node on and in either direction. */
  private walk({ of }: Walk, start: number, direction = 1): Walk {
    return {
      of: (view: View, by?: Triple) => moved(of(view, by), along(this.axis, start), along(this.axis, direction, 1)),
    };
  }

  private weights(walk: Walk, step: number): Tree[] {
    return weightsAlong(this.level, along(this.axis, step), walk);
  }

  private pivotAt({ of }: Walk): Block {
    return this.pivots.map((row) => row.map((view) => read(of(view))));
  }

  private pivotWrites({ of }: Walk, block: Block): Writes {
    const inverse = inverseOf(block);
    return this.pivots.flatMap((row, own) => row.map((view, other): Writes[number] => [of(view), inverse[own][other]]));
  }

  private bind({ counts }: Sublattice, length: number, writes: Writes): BoundPass {
    const ordered = length > 1 ? [this.axis] : [];
    return this.machine.bind({ counts: withCount(counts, this.axis, length), ordered, writes });
  }
}
