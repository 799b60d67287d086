import { WORKSPACE_BYTES } from '../backends/cpu/workspace.ts';
import { InputError } from '../errors.ts';
import { variablesOf } from '../formula/tree.ts';
import { installedMemory } from '../host.ts';
import type { Datum, Equation, FieldProblem } from './problem.ts';

/**
 * Bytes for each node and unknown. `solver` is the state, a cycle for constant diffusion and a few Krylov vectors;
 * `variable` the operators of all levels and their tables, by dimension; `coupling` the slopes, for each other unknown.
 */
const BYTES = { solver: 44, bounds: 40, variable: [110, 190, 330], coupling: 12, result: 24 } as const;

/** Refuses a grid that would not fit, before anything is allocated. */
export function checkMemory(problem: FieldProblem, isEnclosed: boolean): void {
  const { grid, equations } = problem;
  const coupled = Math.min(equations.length, 8) - 1;
  const perNode = equations.reduce((total, equation) => {
    const operators = isUniform(problem, equation)
      ? 0
      : BYTES.variable[grid.axes.length - 1] + 2 * BYTES.coupling * coupled;
    return total + BYTES.solver + (isEnclosed ? BYTES.bounds : 0) + BYTES.coupling * coupled + operators;
  }, 0);
  const limits = [
    { bytes: perNode, room: WORKSPACE_BYTES, name: 'that WebAssembly can address' },
    { bytes: perNode + BYTES.result * equations.length, room: installedMemory(), name: 'of this machine' },
  ];
  const { bytes, room, name } = limits.reduce((a, b) => (a.room / a.bytes <= b.room / b.bytes ? a : b));
  if (bytes * grid.nodeCount <= room) return;
  const share = (room / (bytes * grid.nodeCount)) ** (1 / grid.axes.length);
  const fitting = grid.axes.map(({ cells }) => Math.max(2, Math.floor((cells + 1) * share) - 1));
  const gibibytes = (amount: number): string => `${Number((amount / 2 ** 30).toPrecision(3))} GiB`;
  throw new InputError(
    `cells: ${grid.axes.map(({ cells }) => cells).join(' × ')} would need about ${gibibytes(bytes * grid.nodeCount)} of memory, ` +
      `more than the ${gibibytes(room)} ${name}. About ${fitting.join(' × ')} would fit.`,
  );
}

function isUniform({ inside, parameters }: FieldProblem, { diffusion, velocity, sides }: Equation): boolean {
  const isConstant = ({ form }: Datum): boolean =>
    typeof form === 'object' && [...variablesOf(form)].every((name) => name in parameters);
  const isZero = ({ form }: Datum): boolean => typeof form === 'object' && form.kind === 'constant' && form.value === 0;
  const absorbs = sides.some((side) => side.kind === 'robin' && !isZero(side.b));
  return !inside && !absorbs && diffusion.every(isConstant) && velocity.every(isZero);
}
