// A bvp job with its formulas parsed and its parts checked against each other. Parameters are still names here.
import { InputError } from '../../errors.ts';
import { linspace, listOf } from '../../job/values.ts';
import { checkProbes } from '../probes.ts';
import { type Equation, toProblem } from '../problem.ts';
import type { GivenSide } from '../schema.ts';
import { subdivide } from './mesh.ts';
import type { Samples } from './profile.ts';
import type { CheckedJob, GivenEnd } from './schema.ts';

/** An end's value is its datum plus weight·u(at) for each of these. */
export interface Tie {
  readonly at: number;
  readonly weight: number;
}

export interface Statement {
  readonly from: number;
  readonly to: number;
  /** Absent if the mesh is to be found. */
  readonly nodes?: Float64Array;
  readonly equations: readonly Equation[];
  /** For each unknown, those of the left end and those of the right. */
  readonly ties: readonly (readonly (readonly Tie[])[])[];
  readonly coefficients: Readonly<Record<string, Samples>>;
}

/** Cells times unknowns², which the band matrix grows with. This many take about 3 GB. */
const MAX_SIZE = 2 ** 23;

export function mostCells(unknownCount: number): number {
  return Math.floor(MAX_SIZE / unknownCount ** 2);
}

export function toStatement(job: CheckedJob): Statement {
  const [from, to] = job.domain?.x ?? (job.nodes ? [job.nodes[0], job.nodes[job.nodes.length - 1]] : [0, 1]);
  const nodes = nodesOf(job, from, to);
  checkProbes({ axes: [{ name: 'x', from, to, cells: 1, step: to - from }] }, job.probes);
  const given = Object.entries(job.unknowns).map(([name, unknown]) => {
    const { boundary } = unknown;
    const ends = typeof boundary === 'object' && 'left' in boundary ? boundary : { left: boundary, right: boundary };
    return { name, unknown, ends };
  });
  const plain = (end: GivenEnd): GivenSide => (typeof end === 'object' && 'points' in end ? end.value : end);
  // The grid jobs' parser checks the equations. It needs only the names of the coefficients, so its grid is a token.
  const { equations } = toProblem({
    domain: { x: [from, to] },
    cells: 2,
    unknowns: Object.fromEntries(
      given.map(({ name, unknown, ends }) => [
        name,
        { ...unknown, boundary: { left: plain(ends.left), right: plain(ends.right) } },
      ]),
    ),
    coefficients: Object.fromEntries(Object.keys(job.coefficients).map((name) => [name, new Float64Array(3)])),
    parameters: Object.fromEntries(Object.entries(job.parameters).map(([name, values]) => [name, listOf(values)[0]])),
    convection: 'upwind',
    probes: [],
    tolerance: job.tolerance,
  });
  const ties = given.map(({ name, ends }) =>
    (['left', 'right'] as const).map((end) => tiesOf(ends[end], `unknowns.${name}.boundary.${end}`, from, to)),
  );
  return { from, to, nodes, equations, ties, coefficients: coefficientsOf(job, nodes) };
}

function nodesOf({ cells, nodes, unknowns }: CheckedJob, from: number, to: number): Float64Array | undefined {
  if (cells !== undefined && nodes) throw new InputError('nodes: give either cells or nodes, not both.');
  const [field, count] = nodes ? ['nodes', nodes.length - 1] : ['cells', cells];
  if (count === undefined) return undefined;
  const most = mostCells(Object.keys(unknowns).length);
  if (count < 2 || count > most) {
    throw new InputError(`${field}: found a mesh of ${count} cells, but this problem may have from 2 to ${most}.`);
  }
  const all = nodes ?? linspace(from, to, count + 1);
  for (let at = 1; at <= count; at++) {
    // A cell must have room for the quarter points of the error estimate.
    if (all[at] - all[at - 1] > 8 * Number.EPSILON * Math.abs(all[at])) continue;
    throw new InputError(`${field}: the nodes must rise by more than rounding, but ${all[at]} follows ${all[at - 1]}.`);
  }
  if (Math.max(Math.abs(all[0] - from), Math.abs(all[count] - to)) > 1e-12 * (to - from)) {
    throw new InputError(`nodes: they run from ${all[0]} to ${all[count]}, but the domain is [${from}, ${to}].`);
  }
  return all;
}

function tiesOf(end: GivenEnd, label: string, from: number, to: number): Tie[] {
  if (typeof end !== 'object' || !('points' in end)) return [];
  const outside = end.points.findIndex(({ at }) => at < from || at > to);
  if (outside < 0) return end.points;
  throw new InputError(`${label}.points[${outside}].at: ${end.points[outside].at} is outside [${from}, ${to}].`);
}

function coefficientsOf({ coefficients }: CheckedJob, nodes: Float64Array | undefined): Record<string, Samples> {
  const entries = Object.entries(coefficients).map(([name, values]) => {
    if (!nodes) throw new InputError(`coefficients.${name}: its numbers belong to nodes, so give cells or nodes.`);
    if (values.length === nodes.length) return [name, { points: nodes, values }];
    if (values.length === 2 * nodes.length - 1) return [name, { points: subdivide(nodes, () => 2), values }];
    const allowed = `${nodes.length} nodes, or ${2 * nodes.length - 1} with the midpoints`;
    throw new InputError(`coefficients.${name}: found ${values.length} numbers, but the mesh has ${allowed}.`);
  });
  return Object.fromEntries(entries);
}
