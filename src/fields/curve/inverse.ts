// Inverses of the Jacobian to precondition with: band factors on a small grid, and a multigrid cycle on a large one.
import { math } from '../../formula/template.ts';
import { sum, variable } from '../../formula/tree.ts';
import { BandMatrix } from '../../numerics/banded.ts';
import { largestEntry } from '../../numerics/dense.ts';
import type { Session } from '../../scheduler/session.ts';
import { machineFor } from '../backends.ts';
import { fieldTable, forEachNode, placeOf, wholeBox } from '../grid.ts';
import { GridSolver } from '../multigrid/solver.ts';
import { type DiscreteSystem, tableVariable, unknownVariable } from '../system.ts';
import { hasDrifted, markMemory } from '../varying.ts';
import type { Family, Linearised } from './family.ts';
import { type Operator, scaled } from './vectors.ts';

export interface Inverter {
  readonly isExact: boolean;
  /** About (Jacobian + shift)⁻¹, until the next call. It leaves zero in the parameter's place. */
  invert(jacobian: Linearised, shift: number): Promise<Operator | undefined>;
}

/** Band factors cost size·reach². Up to this reach, or this cost, they are cheaper than cycles. */
const BAND = { reach: 24, cost: 1.5e6, costOfASystem: 5e7 } as const;
/** A cycle is built anew once the diffusion has changed by this factor. */
const DRIFT = 2;
/** Keeps the cycle's equations regular where no side fixes an unknown, in units of its slowest rate. */
const ANCHOR = 0.1;

export function inverterFor(session: Session, family: Family): Inverter {
  const band = new BandInverter(family);
  const isCheap = family.problem.grid.axes.length === 1 || band.reach <= BAND.reach;
  // The stability of a system takes dozens of solves with the same factors.
  const most = family.first.names.length > 1 ? BAND.costOfASystem : BAND.cost;
  const isBanded = session.backend !== 'webgpu' && (isCheap || family.size * band.reach ** 2 <= most);
  return isBanded ? band : new CycleInverter(session, family);
}

class BandInverter implements Inverter {
  readonly isExact = true;
  readonly reach: number;
  /** The row of each node's first unknown. */
  private readonly places: Int32Array;
  private readonly ordered: Float64Array;

  /** The shorter axis runs fastest. A periodic axis is folded in two, so that its ends lie side by side. */
  constructor(private readonly family: Family) {
    const { grid, stencils } = family.first;
    const isFolded = [0, 1].map((axis) => stencils.some(({ periodic }) => periodic[axis]));
    const rank = (axis: number, index: number): number =>
      isFolded[axis] ? Math.min(2 * index, 2 * (grid.shape[axis] - 1 - index) + 1) : index;
    const [across, down] = grid.shape;
    const strides = (across <= down ? [1, across] : [down, 1]).map((stride) => stride * stencils.length);
    this.ordered = new Float64Array(family.size - 1);
    this.places = new Int32Array(grid.nodeCount);
    forEachNode(wholeBox(grid), (i, j) => {
      this.places[placeOf(grid, i, j, 0)] = rank(0, i) * strides[0] + rank(1, j) * strides[1];
    });
    this.reach = Math.max(...grid.axes.map((_, axis) => strides[axis] * (isFolded[axis] ? 3 : 1)));
  }

  async invert({ rows, slopes }: Linearised, shift: number): Promise<Operator | undefined> {
    const { family, places } = this;
    const matrix = new BandMatrix(family.size - 1, this.reach);
    const { entries } = matrix;
    for (let row = 0; row < matrix.size; row++) entries[matrix.place(row, row)] = 1;
    for (const [own, { nodes, ways, neighbours, weights, diagonal }] of rows.entries()) {
      for (let row = 0; row < nodes.length; row++) {
        const first = places[nodes[row]];
        const start = matrix.place(first + own, 0);
        entries[start + first + own] = diagonal[row] + shift;
        for (let at = row * ways; at < (row + 1) * ways; at++)
          entries[start + places[neighbours[at]] + own] -= weights[at];
        for (let other = 0; other < rows.length; other++)
          entries[start + first + other] -= slopes[own][other]?.[nodes[row]] ?? 0;
      }
    }
    if (!matrix.factor()) return undefined;
    return (right) => {
      const [ordered, result] = [this.ordered.fill(0), family.blank()];
      for (const [own, part] of family.parts(right).entries())
        for (let row = 0, { nodes } = rows[own]; row < nodes.length; row++)
          ordered[places[nodes[row]] + own] = part[nodes[row]];
      matrix.solve(ordered);
      for (const [own, part] of family.parts(result).entries())
        for (let row = 0, { nodes } = rows[own]; row < nodes.length; row++)
          part[nodes[row]] = ordered[places[nodes[row]] + own];
      return result;
    };
  }
}

/**
 * A cycle for the Jacobian without the growth of its sources. That is regular at a fold and on an unstable branch, and
 * differs from the Jacobian in a few smooth modes, which GMRES makes up.
 */
class CycleInverter implements Inverter {
  readonly isExact = false;
  private readonly staging: readonly Float64Array[];
  private built: { solver: GridSolver; system: DiscreteSystem; release(): void } | undefined;

  constructor(
    private readonly session: Session,
    private readonly family: Family,
  ) {
    this.staging = family.parts(new Float64Array(family.size));
  }

  async invert(jacobian: Linearised, shift: number): Promise<Operator> {
    const { family } = this;
    const solver = this.solverFor(this.dampedSystem(jacobian, shift));
    await solver.linearise();
    const { resident, survey, jacobian: cycle } = solver;
    return async (right) => {
      // The cycle works in f32, on rows that are scaled by about 1/diagonal.
      const parts = family.parts(right);
      const size = Math.max(...parts.map((part, own) => largestEntry(part) * survey.stencils[own].scale));
      const result = family.blank();
      if (size === 0) return result;
      resident.load(
        cycle.r,
        parts.map((part, own) => scaled(survey.stencils[own].scale / size, part, this.staging[own])),
      );
      cycle.cycle();
      const fields = await resident.download(cycle.z);
      for (const [own, part] of family.parts(result).entries())
        copyFree(jacobian.rows[own].nodes, size, fields[own], part);
      return result;
    };
  }

  private solverFor(system: DiscreteSystem): GridSolver {
    const { session, built } = this;
    if (built && !hasDrifted(built.system, system, DRIFT) && built.solver.resident.update(system)) return built.solver;
    built?.release();
    const release = markMemory(session);
    this.built = { solver: new GridSolver(session, machineFor(session), system), system, release };
    return this.built.solver;
  }

  /** Each unknown decays at least as fast as its couplings could make it grow. */
  private dampedSystem({ system, slopes }: Linearised, shift: number): DiscreteSystem {
    const { family } = this;
    const tables: DiscreteSystem['tables'][number][] = [];
    const sources = slopes.map((row, own) => {
      const floor = ANCHOR * family.survey.stencils[own].rate;
      const least = new Float64Array(family.nodeCount).fill(floor);
      for (const [other, slope] of row.entries()) {
        const back = other === own ? undefined : slopes[other][own];
        if (slope && back)
          for (let node = 0; node < least.length; node++)
            least[node] += Math.sqrt(Math.max(0, slope[node] * back[node]));
      }
      const slope = row[own];
      for (let node = 0; node < least.length; node++)
        least[node] = -Math.max(least[node], shift - (slope?.[node] ?? 0));
      const terms = row.with(own, least).map((values, other) => {
        if (!values) return 0;
        const table = variable(tableVariable(tables.push(fieldTable(system.grid, values)) - 1));
        return math`${table} * ${variable(unknownVariable(other))}`;
      });
      return sum(terms);
    });
    return { ...system, sources, tables };
  }
}

function copyFree(nodes: Int32Array, factor: number, from: Float64Array, to: Float64Array): void {
  for (let row = 0; row < nodes.length; row++) to[nodes[row]] = factor * from[nodes[row]];
}
