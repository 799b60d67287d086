// One grid of a hierarchy, for a group of unknowns that are smoothed together.
import { apply, constant, sum, type Tree } from '../../formula/tree.ts';
import type { Triple } from '../grid.ts';
import { type Grade, type Machine, read, type View } from '../machine/machine.ts';
import { allocateOn, type Lattice, type Sublattice, type Vector } from './lattice.ts';

export interface Link {
  readonly by: Triple;
  readonly weight: View;
}

/** Σ weight·(z - z at the link's end) + sink·z. No diagonal is stored: in f32 it would swallow the sink. */
export interface Operator {
  readonly links: readonly Link[];
  readonly sink?: View;
}

/** -∂(source of the row)/∂(unknown of the column), where it is not always zero. */
export type Reaction = readonly (readonly (View | undefined)[])[];

/** The equations (operator + reaction) z = r. */
export interface Level extends Lattice {
  readonly operators: readonly Operator[];
  readonly reaction: Reaction;
  readonly z: Vector;
  readonly r: Vector;
}

/** The weights along one axis that is halved. Nodes that are kept are "coarse", and those between them "fine". */
export interface AxisWeights {
  /** For each fine node, the shares of the coarse nodes below and above it. */
  readonly interpolation: readonly [View, View];
  /** For each coarse node, the shares of the residual below, at and above it. A missing one is 1. */
  readonly restriction: readonly [View, View | undefined, View];
}

export interface Halving {
  readonly axis: number;
  /** The index of the first coarse node: 0 or 1. */
  readonly first: number;
  /** One entry an unknown. */
  readonly weights: readonly AxisWeights[];
}

/** The way from one level to the next. */
export interface Coarsening {
  readonly halvings: readonly Halving[];
  /** The axes of the lines that the smoother solves, each in its turn. With none it works node by node. */
  readonly lines: readonly number[];
  readonly coarse: Level;
}

export interface Hierarchy {
  readonly finest: Level;
  readonly coarsenings: readonly Coarsening[];
}

/** A level with new arrays in the pattern of another. */
export function levelLike(machine: Machine, like: Level, counts: Triple, operators: readonly Operator[]): Level {
  const lattice = { counts, periodic: like.periodic };
  const fresh = (): View => allocateOn(machine, lattice, gradeOf(like));
  const reaction = like.reaction.map((row) => row.map((entry) => entry && fresh()));
  return { ...lattice, operators, reaction, z: like.z.map(fresh), r: like.r.map(fresh) };
}

export function gradeOf({ z }: Pick<Level, 'z'>): Grade {
  return z[0].store.grade;
}

export type Block = readonly (readonly Tree[])[];

/** The matrix that ties a node's unknowns to themselves. */
export function diagonalBlock({ operators, reaction }: Level, at: (view: View) => View): Block {
  const entry = (view: View | undefined): Tree => (view ? read(at(view)) : constant(0));
  return operators.map(({ links, sink }, own) =>
    reaction[own].map((slope, other) =>
      own === other ? sum([...links.map(({ weight }) => entry(weight)), entry(sink), entry(slope)]) : entry(slope),
    ),
  );
}

/** r - (operator + reaction) z for one unknown. */
export function residualOf({ operators, reaction, z, r }: Level, own: number, { of }: Pick<Sublattice, 'of'>): Tree {
  const { links, sink } = operators[own];
  const centre = read(of(z[own]));
  const terms = [
    ...links.map(({ by, weight }) => apply('mul', read(of(weight)), apply('sub', centre, read(of(z[own], by))))),
    sink ? apply('mul', read(of(sink)), centre) : 0,
    ...reaction[own].map((slope, other) => (slope ? apply('mul', read(of(slope)), read(of(z[other]))) : 0)),
  ];
  return apply('sub', read(of(r[own])), sum(terms));
}

/** By Gauss-Jordan elimination. It does not pivot: the diffusion is on the diagonal. */
export function inverseOf(block: Block): Block {
  const rows = block.map((row) => [...row]);
  for (const [pivot, row] of rows.entries()) {
    const reciprocal = apply('div', 1, row[pivot]);
    row[pivot] = constant(1);
    for (const column of row.keys()) row[column] = apply('mul', row[column], reciprocal);
    for (const other of rows.filter((candidate) => candidate !== row)) {
      const factor = other[pivot];
      other[pivot] = constant(0);
      for (const column of row.keys()) other[column] = apply('sub', other[column], apply('mul', factor, row[column]));
    }
  }
  return rows;
}

export function times(block: Block, column: readonly Tree[]): Tree[] {
  return block.map((row) => sum(row.map((entry, at) => apply('mul', entry, column[at]))));
}
