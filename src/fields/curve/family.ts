// The discrete equations for every value of the parameter, on the host in f64. A state is one vector: each unknown at
// every node, with zero where it has no equation, and then the parameter.
import { largestEntry } from '../../numerics/dense.ts';
import { forEachNode, placeOf, valueAt } from '../grid.ts';
import { type Survey, survey } from '../multigrid/survey.ts';
import type { FieldProblem } from '../problem.ts';
import { nodeEvaluator } from '../residual.ts';
import { settleOutside } from '../shape.ts';
import { applyBoundary, neighbourOffset, type Stencil } from '../stencil.ts';
import { type DiscreteSystem, type Fields, nodesIn } from '../system.ts';
import { VaryingSystem } from '../varying.ts';
import { addTo, scaled } from './vectors.ts';

/** A stencil as a sparse matrix, with a row for each free node and `ways` neighbours in each. */
export interface Rows {
  readonly ways: number;
  readonly nodes: Int32Array;
  readonly neighbours: Int32Array;
  readonly weights: Float64Array;
  readonly absorption: Float64Array;
  readonly inflow: Float64Array;
  readonly diagonal: Float64Array;
  /** The way to the node above, if all the rows are alike: constant weights, and every side fixed. */
  readonly stride?: number;
}

/** The derivative of the residual with respect to the unknowns. */
export interface Linearised {
  readonly system: DiscreteSystem;
  readonly rows: readonly Rows[];
  /** ∂(source of the row)/∂(unknown of the column) at every node, where it is not always zero. */
  readonly slopes: readonly (readonly (Float64Array | undefined)[])[];
}

/** The step of the difference for ∂/∂parameter, as a share of the parameter and of its range. */
const DIFFERENCE = { value: 1e-6, range: 1e-9 } as const;

const MOST_SPARES = 64;

export const parameterOf = (state: Float64Array): number => state[state.length - 1];

export class Family {
  readonly varying: VaryingSystem;
  readonly first: DiscreteSystem;
  readonly survey: Survey;
  readonly nodeCount: number;
  /** The length of a state. */
  readonly size: number;
  private readonly matrices = new WeakMap<Stencil, Rows>();
  private readonly spares: Float64Array[] = [];
  private readonly scratch: Float64Array;
  private latest: { parameter: number; system: DiscreteSystem };

  constructor(
    readonly problem: FieldProblem,
    readonly vary: { readonly name: string; readonly from: number; readonly to: number },
  ) {
    this.varying = new VaryingSystem(problem, vary.name);
    this.first = this.varying.at(vary.from);
    this.latest = { parameter: vary.from, system: this.first };
    this.survey = survey(this.first);
    this.nodeCount = problem.grid.nodeCount;
    this.size = this.nodeCount * problem.equations.length + 1;
    this.scratch = new Float64Array(this.size);
  }

  systemAt(parameter: number): DiscreteSystem {
    if (parameter !== this.latest.parameter) this.latest = { parameter, system: this.varying.at(parameter) };
    return this.latest.system;
  }

  /** A vector of zeros. On a large grid fresh memory costs more than the arithmetic, so it may be a recycled one. */
  blank(): Float64Array {
    return this.spares.pop()?.fill(0) ?? new Float64Array(this.size);
  }

  /** Takes back vectors that nothing refers to any more. */
  recycle(vectors: readonly Float64Array[]): void {
    this.spares.push(...vectors.slice(0, MOST_SPARES - this.spares.length));
  }

  /** Views of each unknown's part of a vector. */
  parts(vector: Float64Array): Float64Array[] {
    return this.first.names.map((_, own) => vector.subarray(own * this.nodeCount, (own + 1) * this.nodeCount));
  }

  sizesOf(vector: Float64Array): number[] {
    return this.parts(vector).map(largestEntry);
  }

  stateOf(fields: Fields, parameter: number): Float64Array {
    const state = new Float64Array(this.size);
    for (const [own, part] of this.parts(state).entries()) {
      for (const node of this.rowsOf(this.first)[own].nodes) part[node] = fields[own][node];
    }
    state[this.size - 1] = parameter;
    return state;
  }

  /** With their boundary values. */
  fieldsOf(state: Float64Array, into?: Float64Array): Fields {
    const { grid, stencils, shape } = this.systemAt(parameterOf(state));
    const fields = into ? this.parts(scaled(1, state, into)) : this.parts(state).map((part) => part.slice());
    for (const [own, field] of fields.entries()) applyBoundary(grid, stencils[own], field);
    return settleOutside(shape, fields);
  }

  /** stencil - source, and zero in the parameter's place. */
  residual(state: Float64Array): Float64Array {
    const [system, fields] = [this.systemAt(parameterOf(state)), this.fieldsOf(state, this.scratch)];
    const residual = this.blank();
    const [parts, unsettled] = [this.parts(residual), this.parts(state)];
    for (const [own, rows] of this.rowsOf(system).entries()) {
      const [part, { nodes, inflow }] = [parts[own], rows];
      nodeEvaluator(system, [system.sources[own]])(system.stencils[own].free, fields, [part]);
      for (let row = 0; row < nodes.length; row++) part[nodes[row]] = -part[nodes[row]] - inflow[row];
      // Outside a shape the state has equations too, which hold it at its value.
      if (system.shape) for (const node of nodes) fields[own][node] = unsettled[own][node];
      addFlows(rows, fields[own], part);
    }
    return residual;
  }

  /** ∂residual/∂parameter, by a difference towards the middle of the range. A fold does not depend on its accuracy. */
  drift(state: Float64Array, residual: Float64Array): Float64Array {
    const [parameter, { from, to }] = [parameterOf(state), this.vary];
    const step = DIFFERENCE.value * Math.abs(parameter) + DIFFERENCE.range * Math.abs(to - from);
    const beside = scaled(1, state, this.blank());
    beside[this.size - 1] += parameter < (from + to) / 2 ? step : -step;
    const { latest } = this;
    const change = addTo(this.residual(beside), -1, residual);
    this.latest = latest;
    scaled(1 / (parameterOf(beside) - parameter), change, change);
    this.recycle([beside]);
    return change;
  }

  linearise(state: Float64Array): Linearised {
    const [system, fields] = [this.systemAt(parameterOf(state)), this.fieldsOf(state, this.scratch)];
    const slopes = this.survey.slopes.map((row, own) =>
      row.map((tree) => {
        if (!tree) return undefined;
        const slope = new Float64Array(this.nodeCount);
        nodeEvaluator(system, [tree])(system.stencils[own].free, fields, [slope]);
        // Where the slope has no value, as for sqrt(u) at 0, the step is that of a fixed-point iteration.
        for (let node = 0; node < slope.length; node++) if (!Number.isFinite(slope[node])) slope[node] = 0;
        return slope;
      }),
    );
    return { system, rows: this.rowsOf(system), slopes };
  }

  /** (Jacobian + shift)·x, and zero in the parameter's place. */
  times({ rows, slopes }: Linearised, x: Float64Array, shift = 0): Float64Array {
    const result = shift === 0 ? this.blank() : scaled(shift, x, this.blank());
    const inputs = this.parts(x);
    for (const [own, part] of this.parts(result).entries()) {
      addFlows(rows[own], inputs[own], part);
      for (const [other, slope] of slopes[own].entries()) if (slope) subtractProducts(part, slope, inputs[other]);
    }
    return result;
  }

  private rowsOf(system: DiscreteSystem): Rows[] {
    return system.stencils.map((stencil) => {
      const rows = this.matrices.get(stencil) ?? assemble(system, stencil);
      this.matrices.set(stencil, rows);
      return rows;
    });
  }
}

function assemble({ grid }: DiscreteSystem, stencil: Stencil): Rows {
  const { free } = stencil;
  const [count, ways] = [nodesIn(free), stencil.weights.length];
  const [nodes, neighbours] = [new Int32Array(count), new Int32Array(count * ways)];
  const [weights, absorption, inflow, diagonal] = [ways, 1, 1, 1].map((each) => new Float64Array(count * each));
  let row = 0;
  forEachNode(free, (i, j, k) => {
    nodes[row] = placeOf(grid, i, j, k);
    absorption[row] = valueAt(stencil.absorption, i, j, k);
    inflow[row] = valueAt(stencil.inflow, i, j, k);
    diagonal[row] = absorption[row];
    for (let way = 0; way < ways; way++) {
      neighbours[row * ways + way] = nodes[row] + neighbourOffset(grid, stencil, way, way < 2 ? i : j);
      weights[row * ways + way] = valueAt(stencil.weights[way], i, j, k);
      diagonal[row] += weights[row * ways + way];
    }
    row++;
  });
  const isPlain =
    stencil.fixed.length === ways &&
    [stencil.absorption, ...stencil.weights].every(({ values }) => values.length === 1);
  return {
    ways,
    nodes,
    neighbours,
    weights,
    absorption,
    inflow,
    diagonal,
    stride: isPlain ? grid.strides[1] : undefined,
  };
}

/** The stencil at one row, without its inflow. */
export function flowsAt({ ways, nodes, neighbours, weights, absorption }: Rows, u: Float64Array, row: number): number {
  const centre = u[nodes[row]];
  let total = absorption[row] * centre;
  for (let at = row * ways, end = at + ways; at < end; at++) total += weights[at] * (centre - u[neighbours[at]]);
  return total;
}

function addFlows(rows: Rows, u: Float64Array, out: Float64Array): void {
  const { nodes, ways, weights, stride } = rows;
  if (stride === undefined || ways === 2) {
    for (let row = 0; row < nodes.length; row++) out[nodes[row]] += flowsAt(rows, u, row);
    return;
  }
  // A large grid spends its time here, and this loop reads a third as much memory.
  const [left, right, below, above] = weights;
  for (let row = 0; row < nodes.length; row++) {
    const node = nodes[row];
    const centre = u[node];
    const across = left * (centre - u[node - 1]) + right * (centre - u[node + 1]);
    out[node] += across + below * (centre - u[node - stride]) + above * (centre - u[node + stride]);
  }
}

function subtractProducts(out: Float64Array, a: Float64Array, b: Float64Array): void {
  for (let node = 0; node < out.length; node++) out[node] -= a[node] * b[node];
}
