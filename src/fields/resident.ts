// A discrete system on a machine: its tables, and its equations as trees.
import { apply, substitute, sum, type Term, type Tree } from '../formula/tree.ts';
import { type Box, constantTable, expand, type Grid, type NodeTable, type Triple, triple } from './grid.ts';
import {
  argument,
  type BoundPass,
  type Grade,
  type Machine,
  moved,
  type Pass,
  read,
  type View,
} from './machine/machine.ts';
import { allocateOn, type Lattice, ORIGIN, stepOf, type Vector, wrap } from './multigrid/lattice.ts';
import type { Stencil } from './stencil.ts';
import { type DiscreteSystem, type Fields, tableVariable, unknownVariable } from './system.ts';

/** The free nodes of one unknown. */
export interface Region extends Lattice {
  readonly own: number;
  /** From a view of the whole grid to one of these nodes. */
  of(view: View): View;
  /** The entry of a view of the whole grid, here or at a neighbour. */
  at(view: View, by?: Triple): Tree;
}

export interface ResidentStencil {
  readonly weights: readonly View[];
  /** Absent where they are zero. */
  readonly absorption?: View;
  readonly inflow?: View;
  readonly fixed: readonly View[];
}

export function countsOf({ first, last }: Box): Triple {
  return triple((axis) => last[axis] - first[axis] + 1);
}

export function isZero({ values }: NodeTable): boolean {
  return values.length === 1 && values[0] === 0;
}

/** Every view of the whole grid has its origin at the first node. */
export class ResidentSystem {
  readonly grid: Grid;
  readonly regions: readonly Region[];
  readonly stencils: readonly ResidentStencil[];
  /** Those of the system. A pass may write to one, to keep a time level on the machine. */
  readonly tables: readonly View[];
  private readonly fillers = new Map<View, BoundPass>();
  private readonly slots: readonly (View | undefined)[];

  constructor(
    readonly machine: Machine,
    public system: DiscreteSystem,
  ) {
    this.grid = system.grid;
    this.regions = system.stencils.map(({ free, periodic }, own) => ({
      own,
      counts: countsOf(free),
      periodic,
      of: (view) => moved(view, free.first),
      at: (view, by = ORIGIN) => read(moved(moved(view, free.first), by)),
    }));
    this.tables = system.tables.map((table) => this.table(table));
    this.stencils = system.stencils.map(({ weights, absorption, inflow, fixed }) => ({
      weights: weights.map((table) => this.table(table)),
      absorption: isZero(absorption) ? undefined : this.table(absorption),
      inflow: isZero(inflow) ? undefined : this.table(inflow),
      fixed: fixed.map(({ values }) => this.table(values)),
    }));
    this.slots = [
      ...this.tables,
      ...this.stencils.flatMap(({ weights, absorption, inflow, fixed }) => [...weights, absorption, inflow, ...fixed]),
    ];
  }

  /** Takes the tables of a system with the same grid, sides and source trees. It gives false if one has no room. */
  update(system: DiscreteSystem): boolean {
    const [before, after] = [tablesOf(this.system), tablesOf(system)];
    const fits = (view: View | undefined, at: number): boolean =>
      view ? String(view.strides) === String(after[at].strides) || after[at].values.length === 1 : isZero(after[at]);
    if (!this.slots.every(fits)) return false;
    for (const [at, view] of this.slots.entries()) {
      if (view && after[at] !== before[at]) this.fill(view, after[at].values);
    }
    this.system = system;
    return true;
  }

  table({ values, strides }: NodeTable): View {
    const view = { store: this.machine.allocate(values.length, 'precise'), offset: 0, strides };
    this.fill(view, values);
    return view;
  }

  /** A number that is kept out of the trees, so that their compiled code serves other grids. */
  number(value: number): Tree {
    return read(this.table(constantTable(value)));
  }

  field(grade: Grade): View {
    return allocateOn(this.machine, { counts: this.grid.shape, periodic: this.grid.axes.map(() => false) }, grade);
  }

  vector(grade: Grade): Vector {
    return this.regions.map(() => this.field(grade));
  }

  load(vector: Vector, fields: readonly (Float64Array | NodeTable)[]): void {
    const { grid, machine } = this;
    for (const [own, field] of fields.entries()) {
      if (field instanceof Float64Array) machine.upload(vector[own], grid.shape, field);
      else if (field.values.length === grid.nodeCount) machine.upload(vector[own], grid.shape, field.values);
      else if (field.values.length > 1) machine.upload(vector[own], grid.shape, expand(grid, field));
      else {
        this.fillers.set(
          vector[own],
          this.fillers.get(vector[own]) ?? machine.bind({ counts: grid.shape, writes: [[vector[own], argument(0)]] }),
        );
        this.fillers.get(vector[own])?.run(field.values[0]);
      }
    }
  }

  download(vector: Vector): Promise<Fields> {
    return Promise.all(vector.map((view) => this.machine.download(view, this.grid.shape)));
  }

  /** A pass over the free nodes of each unknown. */
  each(describe: (region: Region) => Omit<Pass, 'counts'>): BoundPass[] {
    return this.regions.map((region) => this.machine.bind({ counts: region.counts, ...describe(region) }));
  }

  /** Sets a vector at the free nodes, and keeps its periodic copies. */
  assign(vector: Vector, value: (region: Region) => Tree): BoundPass[] {
    return [
      ...this.each((region) => ({ writes: [[region.of(vector[region.own]), value(region)]] })),
      ...this.wrap(vector),
    ];
  }

  wrap(vector: Vector): BoundPass[] {
    return this.regions.flatMap((region) => wrap(this.machine, region, [region.of(vector[region.own])]));
  }

  /** The passes that give the Dirichlet nodes their values. */
  boundary(vector: Vector): BoundPass[] {
    const sides = this.system.stencils.flatMap(({ fixed }, own) =>
      fixed.map(({ box }, at) => {
        const [target, values] = [vector[own], this.stencils[own].fixed[at]].map((view) => moved(view, box.first));
        return this.machine.bind({ counts: countsOf(box), writes: [[target, read(values)]] });
      }),
    );
    return [...sides, ...this.wrap(vector)];
  }

  /** The terms of the stencil, without the inflow. */
  flows({ own, at }: Region, field: View): Tree[] {
    const { weights, absorption } = this.stencils[own];
    const flows = weights.map((weight, direction) => {
      const neighbour = at(field, stepOf(direction));
      return apply('mul', at(weight), apply('sub', at(field), neighbour));
    });
    return absorption ? [...flows, apply('mul', at(absorption), at(field))] : flows;
  }

  inflow({ own, at }: Region): Term {
    const { inflow } = this.stencils[own];
    return inflow ? at(inflow) : 0;
  }

  /** Ties a tree in the system's tables to the machine, and its other variables to `values`. */
  tie({ at }: Region, tree: Tree, values: Readonly<Record<string, Term>>): Tree {
    const tables = this.tables.map((view, index) => [tableVariable(index), at(view)]);
    return substitute(tree, { ...Object.fromEntries(tables), ...values });
  }

  /** The same, for a tree in the unknowns. */
  tieTo(region: Region, tree: Tree, state: Vector): Tree {
    return this.tie(
      region,
      tree,
      Object.fromEntries(state.map((view, own) => [unknownVariable(own), region.at(view)])),
    );
  }

  /** source - stencil. */
  defect(region: Region, state: Vector): Tree {
    const source = this.tieTo(region, this.system.sources[region.own], state);
    return apply('sub', apply('add', source, this.inflow(region)), sum(this.flows(region, state[region.own])));
  }

  private fill({ store }: View, values: Float64Array): void {
    const all = values.length === store.length ? values : new Float64Array(store.length).fill(values[0]);
    this.machine.upload({ store, offset: 0, strides: [1, 0, 0] }, [store.length, 1, 1], all);
  }
}

function tablesOf({ tables, stencils }: DiscreteSystem): NodeTable[] {
  const own = ({ weights, absorption, inflow, fixed }: Stencil): NodeTable[] => [
    ...weights,
    absorption,
    inflow,
    ...fixed.map(({ values }) => values),
  ];
  return [...tables, ...stencils.flatMap(own)];
}
