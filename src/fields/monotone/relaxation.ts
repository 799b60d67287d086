// One splitting's solve, (M + shift) z = right, as passes. z is zero on the Dirichlet nodes and across a periodic join.
import { math } from '../../formula/template.ts';
import { apply, constant, sum, type Tree } from '../../formula/tree.ts';
import type { Triple } from '../grid.ts';
import { type BoundPass, moved, read, type View } from '../machine/machine.ts';
import { along, combinations, ORIGIN, type Sublattice, stepOf, sublattice, withCount } from '../multigrid/lattice.ts';
import type { Region, ResidentSystem } from '../resident.ts';
import type { Splitting } from './plan.ts';

type Nodes = Pick<Sublattice, 'counts' | 'of'>;

export class Relaxation {
  /** The directions in which a block sees its neighbours' corrections. */
  readonly seen: readonly number[];
  private readonly weights: readonly View[];
  /** The axis of the lines, or -1. */
  private readonly axis: number;
  private readonly pivots: View | undefined;

  constructor(
    private readonly resident: ResidentSystem,
    private readonly region: Region,
    private readonly splitting: Splitting,
    private readonly shift: View,
  ) {
    const { lines, order } = splitting;
    this.weights = resident.stencils[region.own].weights;
    this.axis = lines ? Math.min(1, resident.grid.axes.length - 1) : -1;
    const isSeen = (direction: number): boolean =>
      direction >> 1 === this.axis || order === 'alternate' || (order === 'successive' && direction % 2 === 0);
    this.seen = [...this.weights.keys()].filter(isSeen);
    // The shift of a block method never changes, so one factorisation serves every sweep.
    if (lines && !resident.machine.bindLines) this.pivots = this.factorise();
  }

  /** The diagonal of M + shift, less the weights along `without`. */
  diagonal({ of }: Pick<Nodes, 'of'>, without = -1): Tree {
    const { absorption } = this.resident.stencils[this.region.own];
    const weights = this.weights.filter((_, direction) => direction >> 1 !== without).map((view) => read(of(view)));
    return sum([...weights, absorption ? math`max(${read(of(absorption))}, 0)` : 0, read(of(this.shift))]);
  }

  /** With the alternate order, z must be zero beforehand. */
  passes(z: View, right: View): BoundPass[] {
    const { machine, grid } = this.resident;
    const across = this.seen.filter((direction) => direction >> 1 !== this.axis);
    const known = ({ of }: Nodes): Tree =>
      sum([
        read(of(right)),
        ...across.map((direction) => apply('mul', read(of(this.weights[direction])), read(of(z, stepOf(direction))))),
      ]);
    if (this.axis >= 0) return this.stages().flatMap((nodes) => this.solveLines(nodes, z, known(nodes)));
    // A wave of nodes runs through all the planes in their order.
    const ordered = this.splitting.order === 'successive' && grid.axes.length !== 2 ? [grid.axes.length - 1] : [];
    return this.stages().map((nodes) => {
      const writes = [[nodes.of(z), math`${known(nodes)} * (1 / ${this.diagonal(nodes)})`] as const];
      return machine.bind({ counts: nodes.counts, ordered, writes });
    });
  }

  /** The sets of blocks that are solved together, in their order. */
  private stages(): Nodes[] {
    const { counts, of } = this.region;
    const { order } = this.splitting;
    const within = (nodes: Nodes): Nodes => ({ counts: nodes.counts, of: (view, by) => nodes.of(of(view), by) });
    if (order === 'successive' && this.resident.grid.axes.length > 1)
      return waves(counts, this.axis < 0 ? 1 : 2).map(within);
    const others = order === 'alternate' ? [0, 1, 2].filter((axis) => axis !== this.axis && counts[axis] > 1) : [];
    const { first } = this.resident.system.stencils[this.region.own].free;
    const colour = (start: Triple): number => others.reduce((total, axis) => total + start[axis] + first[axis], 0) % 2;
    const starts = combinations(others, [0, 1]).sort((a, b) => colour(a) - colour(b));
    return starts.map((start) => within(sublattice(counts, others, start)));
  }

  private solveLines({ counts, of }: Nodes, z: View, right: Tree): BoundPass[] {
    const { axis, pivots } = this;
    const { machine } = this.resident;
    const [below, above] = [0, 1].map((end) => of(this.weights[2 * axis + end]));
    if (!pivots) {
      const lines = { counts, axis, below: read(below), above: read(above), right, solution: of(z) };
      return [machine.bindLines?.({ ...lines, excess: this.diagonal({ of }, axis) }) ?? []].flat();
    }
    const back = (view: View): View => moved(view, along(axis, counts[axis] - 1), along(axis, -1, 1));
    const forward = math`${read(of(pivots))} * (${right} + ${read(below)} * ${read(of(z, along(axis, -1)))})`;
    const [inverse, weight, next] = [of(pivots), above, of(z, along(axis, 1))].map((view) => read(back(view)));
    return [
      machine.bind({ counts, ordered: [axis], writes: [[of(z), forward]] }),
      machine.bind({
        counts,
        ordered: [axis],
        writes: [[back(of(z)), math`${read(back(of(z)))} + ${inverse} * ${weight} * ${next}`]],
      }),
    ];
  }

  private factorise(): View {
    const { axis, region, resident } = this;
    const pivots = resident.field('precise');
    const eliminate = (start: number, length: number): void => {
      const of = (view: View): View => moved(region.of(view), along(axis, start));
      const before = (view: View): Tree => read(moved(of(view), along(axis, -1)));
      const [below, above] = [0, 1].map((end) => this.weights[2 * axis + end]);
      const removed = start === 0 ? constant(0) : math`${read(of(below))} * ${before(pivots)} * ${before(above)}`;
      const writes = [[of(pivots), math`1 / (${this.diagonal({ of })} - ${removed})`] as const];
      resident.machine.bind({ counts: withCount(region.counts, axis, length), ordered: [axis], writes }).run();
    };
    eliminate(0, 1);
    eliminate(1, region.counts[axis] - 1);
    return pivots;
  }
}

/** The diagonals across x and another axis. Blocks on one do not touch, so the result is that of taking them one by one. */
function waves(counts: Triple, other: number): Nodes[] {
  return Array.from({ length: counts[0] + counts[other] - 1 }, (_, wave) => {
    const [low, high] = [Math.max(0, wave - counts[other] + 1), Math.min(counts[0] - 1, wave)];
    const of: Nodes['of'] = (view, by = ORIGIN) => {
      const { strides, ...start } = moved(moved(view, by), withCount(along(0, low), other, wave - low));
      return { ...start, strides: withCount(strides, 0, strides[0] - strides[other]) };
    };
    return { counts: withCount(withCount(counts, 0, high - low + 1), other, 1), of };
  });
}
