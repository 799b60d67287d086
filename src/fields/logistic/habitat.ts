// A logistic job on one grid, with its formulas parsed and checked:
//
//     -div(diffusion grad u - u grad drift) = growth·u - crowding·u².
import { InputError } from '../../errors.ts';
import { math } from '../../formula/template.ts';
import { constantValue, substitute, switchesOf, type Tree, variablesOf } from '../../formula/tree.ts';
import type { Session } from '../../scheduler/session.ts';
import { NOT_ASKED } from '../elliptic/schema.ts';
import type { Enclosure } from '../enclosure/verify.ts';
import { describeNode, expand, slice, wholeBox } from '../grid.ts';
import { type Datum, type FieldProblem, toDatum, toProblem } from '../problem.ts';
import { type GivenSide, SIDE_NAMES } from '../schema.ts';
import type { Pair } from '../system.ts';
import { tabulate } from '../tabulate.ts';
import { type CheckedJob, NO_FLUX } from './schema.ts';

export interface Habitat {
  /** Its one equation has the diffusion, the sides and the pair, but no source. */
  readonly problem: FieldProblem;
  readonly growth: Datum;
  readonly crowding: Datum;
  /** In the coordinates alone. It is absent if it is the same everywhere. */
  readonly drift?: Tree;
  /** For each side, whether nothing crosses it. Without drift that is a Neumann side. */
  readonly closed: readonly boolean[];
}

/** What a method finds. */
export interface Population {
  readonly u: Float64Array;
  readonly principalEigenvalue: number;
  readonly extinct: boolean;
  readonly enclosure: Enclosure;
  readonly pair?: Pair;
  readonly iterations: number;
  readonly residual: number;
  readonly failure?: string;
}

/** exp of this is well inside f64, even when squared. */
const MOST_EXPONENT = 300;

export const unverified = (reason: string): Enclosure => ({ ...NOT_ASKED, reason });

export function habitatOf(job: CheckedJob, cells: number | number[]): Habitat {
  const { domain, coefficients, parameters, tolerance, diffusion, lower, upper } = job;
  const open = (side: GivenSide | undefined): GivenSide | undefined => (side === NO_FLUX ? { neumann: 0 } : side);
  const given = job.boundary;
  const bySide = typeof given === 'object' && !('neumann' in given || 'robin' in given) ? given : undefined;
  const boundary = bySide
    ? Object.fromEntries(Object.entries(bySide).map(([name, side]) => [name, open(side)]))
    : (open(given as GivenSide) as GivenSide);
  const unknowns = { u: { source: 0, diffusion, velocity: 0, boundary, lower, upper } };
  const problem = withOwnLabels(() =>
    toProblem({ domain, cells, unknowns, coefficients, convection: 'upwind', probes: [], parameters, tolerance }),
  );
  const names = problem.grid.axes.map(({ name }) => name);
  const { form } = toDatum({ ...problem, coefficients: {} }, job.drift, 'drift');
  const drift = substitute(form as Tree, parameters);
  if (switchesOf(drift).jumps.length > 0) throw new InputError('drift: it may jump, but its gradient is needed.');
  return {
    problem,
    growth: toDatum(problem, job.growth, 'growth'),
    crowding: toDatum(problem, job.crowding, 'crowding'),
    drift: names.some((name) => variablesOf(drift).has(name)) ? drift : undefined,
    closed: SIDE_NAMES.map((name) => (bySide ? bySide[name] : given) === NO_FLUX),
  };
}

/** The shared parser names each field as a part of `unknowns.u`, which this job does not have. */
export function withOwnLabels<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof InputError ? new InputError(error.message.replaceAll('unknowns.u.', '')) : error;
  }
}

/** Drops the warnings of a solve that only serves another. */
export async function quietly<T>({ warnings }: Session, work: () => Promise<T>): Promise<T> {
  const before = new Set(warnings);
  try {
    return await work();
  } finally {
    for (const warning of warnings) if (!before.has(warning)) warnings.delete(warning);
  }
}

export function atNodes({ problem }: Habitat, datum: Datum): Float64Array {
  return withOwnLabels(() => expand(problem.grid, tabulate(problem, datum)));
}

/** Refuses the first node at which a test fails. */
export function requireAll(
  habitat: Habitat,
  values: Float64Array,
  test: (value: number) => boolean,
  need: string,
): void {
  const node = values.findIndex((value) => !test(value));
  if (node >= 0)
    throw new InputError(`${need}, but is ${values[node]} at ${describeNode(habitat.problem.grid, node)}.`);
}

export function onSide({ problem }: Habitat, datum: Datum, side: number): Float64Array {
  const { grid } = problem;
  const face = slice(wholeBox(grid), side >> 1, (side % 2) * grid.axes[side >> 1].cells);
  return withOwnLabels(() => tabulate(problem, datum, face)).values;
}

/** Zero must solve the problem: nothing may be supplied through a side. */
export function checkHomogeneous(habitat: Habitat): void {
  for (const [at, side] of habitat.problem.equations[0].sides.entries()) {
    if (side.kind === 'periodic') continue;
    const supplied = onSide(habitat, side.kind === 'robin' ? side.g : side.value, at).find((value) => value !== 0);
    if (supplied === undefined) continue;
    throw new InputError(
      `boundary.${SIDE_NAMES[at]}: its datum must be 0, but is ${supplied}. For a supply, use bvp or elliptic.`,
    );
  }
}

/** The diffusion, if it is a plain number. */
export function constantDiffusion({ problem }: Habitat): number | undefined {
  const { form } = problem.equations[0].diffusion[0];
  return typeof form === 'function' ? undefined : constantValue(substitute(form, problem.parameters));
}

/** exp(share·drift/diffusion), scaled to be at most 1. With a share of 1 it is the state that has no flux. */
export function driftFactor(habitat: Habitat, drift: Tree, share: number): Tree {
  const diffusion = constantDiffusion(habitat);
  if (diffusion === undefined) {
    throw new InputError('diffusion: the change of variable that removes the drift needs it to be a number.');
  }
  const values = atNodes(habitat, { label: 'drift', form: drift });
  const [least, most] = [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b)));
  const span = (share * (most - least)) / diffusion;
  if (span > MOST_EXPONENT) {
    throw new InputError(
      `drift: the change of variable would span a factor of exp(${span.toFixed(0)}); the limit is exp(${MOST_EXPONENT}).`,
    );
  }
  return math`exp((${drift} - ${most}) * ${share / diffusion})`;
}
