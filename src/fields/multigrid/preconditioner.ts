// Chooses a hierarchy for a group of unknowns, and ties its finest level to the system.
import { math } from '../../formula/template.ts';
import { constant, type Tree } from '../../formula/tree.ts';
import { type Triple, triple } from '../grid.ts';
import { type BoundPass, type Grade, moved, read, type View } from '../machine/machine.ts';
import { countsOf, type ResidentSystem } from '../resident.ts';
import { Cycle } from './cycle.ts';
import { galerkinHierarchy } from './galerkin-hierarchy.ts';
import { allocateOn, along, axisTable, type Lattice, runAll, stepOf, withCount } from './lattice.ts';
import type { Level, Operator } from './level.ts';
import type { StencilSurvey, Survey } from './survey.ts';
import { uniformHierarchy } from './uniform-hierarchy.ts';

export interface Recipe {
  /** `nodes` needs `isUniformGroup` of every group. */
  readonly smoother: 'nodes' | 'lines';
  readonly grade: Grade;
  /** The most unknowns of the direct solve. */
  readonly coarsestSize: number;
}

/** From r to z, for one group. */
export type Preconditioner = Pick<Cycle, 'run' | 'factorise'>;

/** The system's arrays, on the whole grid. */
export type Arrays = Pick<Level, 'r' | 'z' | 'reaction'>;

/** Unknowns can share their coarse grids if their anisotropies agree to within this factor. */
const LIKE_ANISOTROPY = 1.5;

export function isUniformGroup({ stencils }: Survey, group: readonly number[]): boolean {
  const leader = stencils[group[0]];
  return group.every((own) => {
    const { isUniform, ends, strengths } = stencils[own];
    const ratios = strengths.map((strength, axis) => strength / leader.strengths[axis]);
    const isAlike = Math.max(...ratios) <= LIKE_ANISOTROPY * Math.min(...ratios);
    return isUniform && isAlike && String(ends) === String(leader.ends);
  });
}

export function preconditionerFor(
  resident: ResidentSystem,
  survey: Survey,
  group: readonly number[],
  arrays: Arrays,
  { smoother, grade, coarsestSize }: Recipe,
): Preconditioner {
  const { machine, system } = resident;
  const boxes = group.map((own) => system.stencils[own].free);
  const first = triple((axis) => Math.min(...boxes.map((box) => box.first[axis])));
  const last = triple((axis) => Math.max(...boxes.map((box) => box.last[axis])));
  const frame = {
    counts: countsOf({ first, last }),
    periodic: system.stencils[group[0]].periodic,
    r: group.map((own) => moved(arrays.r[own], first)),
    z: group.map((own) => moved(arrays.z[own], first)),
    reaction: group.map((own) =>
      group.map((other) => arrays.reaction[own][other] && moved(arrays.reaction[own][other], first)),
    ),
  };
  const members = group.map((own) => survey.stencils[own]);
  const strengths = members.map((member) => member.strengths.map((strength) => strength * member.scale));
  if (smoother === 'nodes')
    return new Cycle(machine, uniformHierarchy(machine, frame, strengths, members[0].ends, coarsestSize));

  // The transfers need rows that are weighted by the volumes of their nodes.
  const volumes = members.map((member) => volumeOf(resident, member, first, grade));
  const weighted = (passes: BoundPass[], view: View, member: number): View => {
    if (volumes[member].kind === 'constant') return view;
    const copy = allocateOn(machine, frame, grade);
    passes.push(machine.bind({ counts: frame.counts, writes: [[copy, math`${volumes[member]} * ${read(view)}`]] }));
    return copy;
  };
  const [entry, preparation]: BoundPass[][] = [[], []];
  const finest = {
    ...frame,
    r: frame.r.map((view, member) => weighted(entry, view, member)),
    reaction: frame.reaction.map((row, member) => row.map((view) => view && weighted(preparation, view, member))),
    operators: group.map((own, member) => finestOperator(resident, own, members[member], frame, first, grade)),
  };
  const combined = frame.periodic.map((_, axis) => Math.max(...strengths.map((strength) => strength[axis])));
  const cycle = new Cycle(machine, galerkinHierarchy(machine, finest, combined, coarsestSize));
  return {
    run: (isFull) => {
      runAll(entry);
      cycle.run(isFull);
    },
    factorise: () => {
      runAll(preparation);
      return cycle.factorise();
    },
  };
}

/** The share of a cell that belongs to each node from `first` on: a half for each closed side that it lies on. */
export function volumeOf(
  { machine, grid }: ResidentSystem,
  { ends }: StencilSurvey,
  first: Triple,
  grade: Grade,
): Tree {
  return grid.axes.reduce((volume, { cells }, axis) => {
    const [low, high] = [0, 1].map((end) => (ends[2 * axis + end] === 'closed' ? 0.5 : 1));
    if (low === 1 && high === 1) return volume;
    const shares = new Float64Array(cells + 1).fill(1).fill(low, 0, 1).fill(high, cells);
    return math`${volume} * ${read(moved(axisTable(machine, shares, axis, grade), first))}`;
  }, constant(1));
}

/**
 * The stencil, scaled, with its links to Dirichlet nodes as sinks. Where central convection makes a weight negative,
 * diffusion is added: the Krylov method makes up the difference. A node that is free for another unknown only has z = 0.
 */
function finestOperator(
  resident: ResidentSystem,
  own: number,
  member: StencilSurvey,
  frame: Lattice,
  origin: Triple,
  grade: Grade,
): Operator {
  const { machine } = resident;
  const { counts, at } = resident.regions[own];
  const { weights, absorption } = resident.stencils[own];
  const { first } = resident.system.stencils[own].free;
  const inside = (view: View): View =>
    moved(
      view,
      triple((axis) => first[axis] - origin[axis]),
    );
  const sink = allocateOn(machine, frame, grade);
  const links = weights.map((_, direction) => ({
    by: stepOf(direction),
    weight: allocateOn(machine, frame, grade),
  }));
  const factor = math`${resident.number(member.scale)} * ${volumeOf(resident, member, first, grade)}`;
  const writes = links.map(({ weight }, direction): [View, Tree] => {
    const [given, opposite] = [at(weights[direction]), at(weights[direction ^ 1])];
    return [inside(weight), math`${factor} * (${given} - min(${given}, ${opposite}, 0))`];
  });
  machine.bind({ counts: frame.counts, writes: [[sink, constant(1)]] }).run();
  machine
    .bind({ counts, writes: [...writes, [inside(sink), math`${factor} * ${absorption ? at(absorption) : 0}`]] })
    .run();
  for (const [side, kind] of member.ends.entries()) {
    if (kind !== 'fixed') continue;
    const axis = side >> 1;
    const [loss, link] = [sink, links[side].weight].map((view) =>
      moved(inside(view), along(axis, side % 2 === 0 ? 0 : counts[axis] - 1)),
    );
    const edge: [View, Tree][] = [
      [loss, math`${read(loss)} + ${read(link)}`],
      [link, constant(0)],
    ];
    machine.bind({ counts: withCount(counts, axis, 1), writes: edge }).run();
  }
  return { links, sink };
}
