import { coefficientData } from '../../integrators/coefficients.ts';
import { oscillationLimit } from '../../integrators/method.ts';
import { schemeOf } from '../../integrators/scheme.ts';
import { STARTER_REACH, starterTable } from '../../integrators/starter.ts';
import type { Batch } from '../../kernel/launch.ts';
import type { Kernel } from '../../kernel/program.ts';
import { kernelOf } from './kernel.ts';
import { type Mesh, type Piece, sampleTimes } from './mesh.ts';
import type { Columns, Problem, State } from './problem.ts';
import { MOST_SUBSTEPS, type Rates, type Stiffness } from './stiffness.ts';

/** Some members, carried over one mesh. A member whose implicit solve failed ends in NaN. */
export interface Orbits extends State {
  /** Each unknown at `timesOf` the mesh, time fastest. */
  readonly paths: Columns;
  /** The largest change of a force in one step, over the force's own size: about ωh. */
  readonly paces: Float64Array;
}

export interface Integrator {
  readonly problem: Problem;
  readonly stiffness: Stiffness;
  readonly roundoff: number;
  run(kernel: Kernel, batch: Batch): Promise<Record<string, Float64Array>>;
}

/** A frequency that follows the solution is fitted up to this many times its ω², or the λ², at the start. */
const FREQUENCY_ROOM = 256;

export function timesOf({ samples }: Problem, start: number, mesh: Mesh): Float64Array {
  const later = mesh.flatMap(sampleTimes);
  return Float64Array.from([start, ...(samples > 2 ? later : later.slice(-1))]);
}

export async function integrate(integrator: Integrator, mesh: Mesh, members: readonly number[]): Promise<Orbits> {
  const { problem, stiffness } = integrator;
  const size = members.length;
  const length = timesOf(problem, 0, mesh).length;
  const pick = (columns: Columns): Float64Array[] =>
    columns.map((column) => new Float64Array(size).map((_, at) => column[problem.part.first + members[at]]));
  const parameters = pick(problem.parameters);
  let [y, v] = [pick(problem.start.y), pick(problem.start.v)];
  const paths = y.map(() => new Float64Array(size * length));
  const paces = new Float64Array(size);
  const keep = (found: Columns, first: number): void => {
    for (const [unknown, values] of found.entries()) {
      const slots = values.length / size;
      for (let at = 0; at < values.length; at++)
        paths[unknown][Math.floor(at / slots) * length + first + (at % slots)] = values[at];
    }
  };
  keep(y, 0);
  let kept = 1;
  for (const piece of mesh) {
    const named = (prefix: string, columns: Columns): [string, Float64Array][] =>
      columns.map((column, at) => [prefix + at, column]);
    const inputs = Object.fromEntries([...named('y', y), ...named('v', v), ...named('p', parameters)]);
    // A member's numbers must not depend on which others run beside it.
    const rates =
      problem.members > 1 ? stiffness.atStart(piece.from) : stiffness.largest([piece.from, ...y, ...parameters], 1);
    const data = dataOf(integrator, piece, rates);
    const found = await integrator.run(kernelOf(problem, piece.nodes !== undefined), { size, inputs, ...data });
    const outputs = (prefix: string): Float64Array[] => problem.unknowns.map((_, at) => found[prefix + at]);
    [y, v] = [outputs('y'), outputs('v')];
    for (let at = 0; at < size; at++) {
      paces[at] = Math.max(paces[at], found.pace[at]);
      if (found.failed[at] !== 0) for (const column of y) column[at] = Number.NaN;
    }
    if (problem.samples > 2) keep(outputs('path'), kept);
    kept += Math.ceil(piece.steps / piece.stride);
  }
  keep(y, length - 1);
  return { y, v, paths, paces };
}

function dataOf(
  { problem, roundoff }: Integrator,
  { from, to, steps, stride, nodes }: Piece,
  { lambdaSquared, omegaSquared }: Rates,
): Pick<Batch, 'tables' | 'values'> {
  const { method, frequency } = problem;
  const step = nodes ? nodes[1] - from : (to - from) / steps;
  const lastGap = nodes ? (to - nodes[steps - 1]) / step : 1;
  const starts = Math.min(steps, schemeOf(method).steps - 1);
  const room =
    frequency.kind === 'constant'
      ? omegaSquared
      : FREQUENCY_ROOM * Math.max(omegaSquared, lambdaSquared, (to - from) ** -2);
  const zMost = Math.min(room * step ** 2, oscillationLimit(method));
  const { tables, values } = coefficientData(method, 0, zMost);
  const phase = Math.sqrt(lambdaSquared) * Math.abs(step) * Math.max(1, lastGap);
  const margin = (t: number): number => Math.min(8 * roundoff * Math.abs(t) + 1e-30, Math.abs(step) / 4);
  const [earliest, latest] = [Math.min(from, to), Math.max(from, to)];
  const mesh =
    nodes &&
    new Float64Array(2 * steps).map((_, at) => (nodes[(at + 1) >> 1] - (at % 2 ? nodes[at >> 1] : from)) / step);
  return {
    tables: { ...tables, ...(mesh && { mesh }), starter: starterTable() },
    values: {
      ...values,
      from,
      step,
      squared: step * step,
      earliest: earliest + margin(earliest),
      latest: latest - margin(latest),
      starts,
      steps: steps - starts,
      substeps: Math.min(MOST_SUBSTEPS, Math.max(1, Math.ceil(phase / STARTER_REACH))),
      end: nodes ? (to - from) / step : steps,
      lastGap,
      slots: Math.ceil(steps / stride),
      perStride: 1 / stride,
      zMost,
      roundoff,
    },
  };
}

/** The largest difference between a member's final values in two runs, relative to max(1, size). */
export function difference(a: Columns, i: number, b: Columns, j: number): number {
  let largest = 0;
  for (let at = 0; at < a.length; at++)
    largest = Math.max(largest, Math.abs(a[at][i] - b[at][j]) / Math.max(1, Math.abs(b[at][j])));
  return largest;
}
