// The logistic equation on a line: extinct, or solved between a lower and an upper solution.

import { InputError } from '../../errors.ts';
import { largestEntry } from '../../numerics/dense.ts';
import type { Session } from '../../scheduler/session.ts';
import { allowedError } from '../bvp/newton.ts';
import { widthOf } from '../enclosure/verify.ts';
import { describeNode } from '../grid.ts';
import type { Datum } from '../problem.ts';
import { type Elements, freePart, isOrdered, matrixOf, residualOf, weightsOf, wholeOf } from './elements.ts';
import { atNodes, type Habitat, habitatOf, type Population, unverified } from './habitat.ts';
import { type LineForm, lineFormOf } from './line-form.ts';
import { automaticLower, constantUpper, linearPart, principalEigenvalue } from './principal.ts';
import type { CheckedJob } from './schema.ts';
import { type Bracket, enclose, firstViolation, narrow, provesExtinction } from './two-sided.ts';

/** From far above, Newton's method halves the iterate at each step, and f64 holds about a thousand halvings. */
const MOST_STEPS = 1200;
/** Without the maximum principle the iterates may wander for ever. */
const MOST_UNORDERED_STEPS = 100;
/** The upper sequence has arrived once its step is this share of the error allowed. */
const ARRIVED = 0.01;
/** The search for a mesh with the maximum principle goes no further. */
const MOST_CELLS_SOUGHT = 2 ** 20;

function givenStart(habitat: Habitat, { elements, factors }: LineForm, datum: Datum): Float64Array {
  const values = atNodes(habitat, datum).map((value, at) => value / factors[at]);
  return wholeOf(elements, freePart(elements, values));
}

function upperStart(habitat: Habitat, form: LineForm): Float64Array {
  const { upper } = habitat.problem.equations[0];
  if (upper) return givenStart(habitat, form, upper);
  const level = constantUpper(form.elements);
  return wholeOf(
    form.elements,
    freePart(form.elements, form.factors).map(() => level),
  );
}

/** Whether the Jacobian has the maximum principle all the way from zero up to the upper start. */
function isFineEnough(elements: Elements, upper: Float64Array): boolean {
  return isOrdered(matrixOf(elements, upper, 2));
}

/** The fewest cells, from `least` up, on which the iteration is sure to be monotone. */
export function cellsNeeded(job: CheckedJob, least: number): number | undefined {
  const passes = (cells: number): boolean => {
    const habitat = habitatOf(job, cells);
    const form = lineFormOf(habitat, job.method);
    const upper = upperStart(habitat, form);
    return isFineEnough(form.elements, Number.isFinite(largestEntry(upper)) ? upper : form.factors.map(() => 0));
  };
  let [low, high] = [least - 1, least];
  for (; !passes(high); [low, high] = [high, 2 * high]) if (high >= MOST_CELLS_SOUGHT) return undefined;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (passes(middle)) high = middle;
    else low = middle;
  }
  return high;
}

function tooCoarse({ problem }: Habitat, job: CheckedJob): string {
  const needed = Object.keys(job.coefficients).length === 0 && cellsNeeded(job, problem.grid.axes[0].cells);
  return `the mesh is too coarse for the discrete maximum principle${needed ? `, which needs ${needed} cells` : ''}`;
}

function startOf(habitat: Habitat, form: LineForm, eigenvalue: number): Bracket {
  const { elements } = form;
  const { grid, equations } = habitat.problem;
  const upper = upperStart(habitat, form);
  if (!Number.isFinite(largestEntry(upper))) {
    throw new InputError('crowding: it is 0 on a stretch that grows, so no constant is an upper solution. Give upper.');
  }
  const given = equations[0].lower && givenStart(habitat, form, equations[0].lower);
  const failures: [number, string][] = [
    [freePart(elements, upper).findIndex((value) => !(value > 0)), 'upper > 0 fails'],
    [equations[0].upper ? firstViolation(elements, upper, 1) : -1, 'the upper solution needs L u >= source'],
    [given?.findIndex((value, at) => value < 0 || value > upper[at]) ?? -1, '0 <= lower <= upper fails'],
    [given ? firstViolation(elements, given, -1) : -1, 'the lower solution needs L u <= source'],
  ];
  const [node, inequality] = failures.find(([at]) => at >= 0) ?? [];
  if (node !== undefined) {
    throw new InputError(`lower and upper are not a starting pair: at ${describeNode(grid, node)}, ${inequality}.`);
  }
  return { upper, lower: given && largestEntry(given) > 0 ? given : automaticLower(elements, eigenvalue, upper) };
}

/** In the units of the source. */
function largestResidual({ elements, factors }: LineForm, z: Float64Array): number {
  const weights = weightsOf(elements);
  return largestEntry(residualOf(elements, z).map((row, at) => (row * factors[at]) / weights[at]));
}

async function iterate(
  session: Session,
  form: LineForm,
  start: Bracket,
  { tolerance, residual, maxIterations }: CheckedJob,
  mostSteps: number,
): Promise<{ z: Float64Array; iterations: number; failure?: string }> {
  const distance = (a: Float64Array, b: Float64Array): number =>
    largestEntry(a.map((value, at) => (value - b[at]) * form.factors[at]));
  const zeros = new Float64Array(form.factors.length);
  let bracket = start;
  for (let iterations = 1; ; iterations++) {
    const before = bracket.upper;
    bracket = narrow(form.elements, bracket);
    const { lower, upper: z } = bracket;
    const [gap, move, allowed] = [distance(z, lower), distance(z, before), allowedError(tolerance, distance(z, zeros))];
    // Where the lower sequence starts from next to nothing, it arrives long after the upper one, and the proof of the
    // enclosure has no need of it. On a coarse mesh the gap can close while both still move.
    const hasArrived = move <= ARRIVED * allowed || (gap <= allowed && move <= Math.sqrt(allowed * distance(z, zeros)));
    if (residual === undefined ? hasArrived : largestResidual(form, z) <= residual) return { z, iterations };
    if (iterations >= (maxIterations ?? mostSteps) || !Number.isFinite(move)) {
      return {
        z,
        iterations,
        failure: `the upper solution still moves by ${move.toExponential(1)} after ${iterations} steps`,
      };
    }
    await session.progress('steps', iterations, iterations + 1);
  }
}

export async function solveOnLine(session: Session, habitat: Habitat, job: CheckedJob): Promise<Population> {
  const form = lineFormOf(habitat, job.method);
  const { elements, factors } = form;
  const { matrix, weights } = linearPart(elements);
  await session.progress('steps', 0, 1);
  const eigenvalue = principalEigenvalue(matrix, weights);
  await session.progress('steps', 0, 1);
  // An eigenvalue that is zero but for the rounding of the growth is the threshold itself, where none survives.
  if (eigenvalue >= -16 * Number.EPSILON * largestEntry(elements.growth)) {
    const u = new Float64Array(factors.length);
    const doubt = !isOrdered(matrix)
      ? tooCoarse(habitat, job)
      : !provesExtinction(elements) && 'the principal eigenvalue is zero to within rounding';
    const proof = doubt
      ? { enclosure: unverified(doubt) }
      : { enclosure: { verified: true, width: 0 }, pair: { lower: [u], upper: [u] } };
    return { u, principalEigenvalue: eigenvalue, extinct: true, iterations: 0, residual: 0, ...proof };
  }

  const start = startOf(habitat, form, eigenvalue);
  const coarse = isFineEnough(elements, start.upper) ? undefined : tooCoarse(habitat, job);
  await session.progress('steps', 0, 1);
  const { z, iterations, ...outcome } = await iterate(
    session,
    form,
    start,
    job,
    coarse ? MOST_UNORDERED_STEPS : MOST_STEPS,
  );
  const u = z.map((value, at) => value * factors[at]);
  const isPositive = u.every((value) => value >= -job.tolerance) && u.some((value) => value > 0);
  const failure =
    outcome.failure ?? (isPositive ? undefined : 'the iteration ended on a solution that is not positive');
  const found = { u, principalEigenvalue: eigenvalue, extinct: false, iterations, residual: largestResidual(form, z) };
  if (failure) {
    return {
      ...found,
      enclosure: unverified(coarse ?? 'the solve did not converge'),
      failure: coarse ? `${failure}; ${coarse}` : failure,
    };
  }
  const bounds = coarse ? undefined : enclose(elements, z);
  if (!bounds) {
    return {
      ...found,
      enclosure: unverified(
        coarse ?? 'the inequalities fail, as they may very near extinction or far from convergence',
      ),
    };
  }
  const scaled = (values: Float64Array, sign: number): Float64Array[] => [
    values.map((value, at) => (factors[at] === 1 ? value : value * factors[at] * (1 + 2 * sign * Number.EPSILON))),
  ];
  const pair = { lower: scaled(bounds.lower, -1), upper: scaled(bounds.upper, 1) };
  return { ...found, enclosure: { verified: true, width: widthOf(pair) }, pair };
}
