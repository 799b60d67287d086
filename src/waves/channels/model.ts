// Turns the fields of a job, a matrix or a rotor, into channels and radial terms.
import { InputError } from '../../errors.ts';
import { constantValue } from '../../formula/tree.ts';
import { listOf } from '../../job/values.ts';
import { toPotential } from '../potential.ts';
import { merged, surveyor } from '../sector/landmarks.ts';
import { legendreEntries, type RotorState, rotorStates, symmetricEntries } from './rotor.ts';
import { type CheckedJob, MOST_CHANNELS } from './schema.ts';
import type { Entry, Model, RadialTerm } from './system.ts';

type Given = NonNullable<CheckedJob['potential']>[number][number];
type Rotor = NonNullable<CheckedJob['rotor']>;

/** Energies times channels squared. The result then takes about a gigabyte. */
const MOST_ELEMENTS = 20_000_000;
/** What a point costs beside its matrices, in elements. */
const POINT_OVERHEAD = 16;
/** Two ways of writing one function differ by no more than this share, cancellation included. */
const SYMMETRY_SLACK = 1e-11;
/** Each side of a jump is looked at, this share of r away: a step between two jumps may be very narrow. */
const BESIDE = 1e-12;

export function toModel(job: CheckedJob): Model & { readonly states?: readonly RotorState[] } {
  const { potential, rotor } = job;
  if (!rotor) {
    if (!potential) throw new InputError('potential is missing: give a matrix of formulas in r, or a rotor.');
    return matrixModel(job, potential);
  }
  const extra = (['potential', 'l', 'thresholds'] as const).find((field) => job[field] !== undefined);
  if (extra) throw new InputError(`${extra}: rotor sets it already. Give one or the other.`);
  return rotorModel(job, rotor);
}

function checkSize({ energies }: CheckedJob, size: number): void {
  const count = energies === undefined ? 0 : listOf(energies).length;
  if (count * (size * size + POINT_OVERHEAD) > MOST_ELEMENTS) {
    const most = Math.floor(MOST_ELEMENTS / (size * size + POINT_OVERHEAD));
    throw new InputError(
      `energies: found ${count}, but with ${size} channels the limit is ${most}. Run them in several jobs.`,
    );
  }
}

/** Nothing, if the function is zero. */
function toTerm(
  job: CheckedJob,
  given: Given,
  label: string,
  entries: readonly Entry[],
  coulombTail = 0,
): RadialTerm | undefined {
  const { parameters, units } = job;
  const potential = toPotential(given, { label, coordinate: 'r', parameters: Object.keys(parameters), units });
  if (potential.tree && constantValue(potential.tree) === 0 && !coulombTail) return undefined;
  const survey = surveyor(potential, 'r');
  return {
    label,
    entries,
    coulombTail,
    breakpoints: [...potential.breakpoints, ...(job.breakpoints ?? [])],
    witnesses: (from, to) => {
      const { witnesses, breakpoints } = survey(parameters, from, to, from);
      return merged(
        witnesses,
        breakpoints.flatMap((r) => [r * (1 - BESIDE), r * (1 + BESIDE)]),
      );
    },
    probe: (points) => potential.probe(points, parameters),
    sample: (points) => potential.sample(points, parameters),
    warningsFor: (from, to) => potential.warningsFor(from, to),
  };
}

function matrixModel(job: CheckedJob, matrix: readonly (readonly Given[])[]): Model {
  const size = matrix.length;
  checkSize(job, size);
  const ragged = matrix.findIndex((row) => row.length !== size);
  if (ragged >= 0) {
    throw new InputError(
      `potential[${ragged}]: found ${matrix[ragged].length} entries, but a square matrix needs ${size}.`,
    );
  }
  const terms: (RadialTerm | undefined)[] = [];
  // A function that stands in several places is sampled once.
  const known = new Map<Given, Entry[]>();
  for (let row = 0; row < size; row++) {
    for (let column = row; column < size; column++) {
      const [upper, lower] = [matrix[row][column], matrix[column][row]];
      const [label, mirror] = [`potential[${row}][${column}]`, `potential[${column}][${row}]`];
      const entries = symmetricEntries(row, column, 1);
      if (row === column && job.coulombTail) terms.push(toTerm(job, upper, label, entries, job.coulombTail));
      else if (upper !== lower) {
        terms.push(heldEqual(toTerm(job, upper, label, entries), toTerm(job, lower, mirror, entries), label, mirror));
      } else if (known.has(upper)) known.get(upper)?.push(...entries);
      else {
        known.set(upper, entries);
        terms.push(toTerm(job, upper, label, entries));
      }
    }
  }
  return {
    l: oneAChannel('l', job.l, size),
    thresholds: oneAChannel('thresholds', job.thresholds, size),
    terms: terms.filter((term) => term !== undefined),
  };
}

function oneAChannel(field: string, given: number | readonly number[] | undefined, size: number): readonly number[] {
  if (typeof given !== 'object') return new Array<number>(size).fill(given ?? 0);
  if (given.length === size) return given;
  throw new InputError(`${field}: found ${given.length} entries, but potential has ${size} channels.`);
}

/** One of two entries that are written differently, checked against the other wherever it is sampled. */
function heldEqual(
  upper: RadialTerm | undefined,
  lower: RadialTerm | undefined,
  label: string,
  mirror: string,
): RadialTerm | undefined {
  const term = upper ?? lower;
  const sample = (points: Float64Array): Float64Array => {
    const [a, b] = [upper, lower].map((side) => side?.sample(points) ?? new Float64Array(points.length));
    // Each is measured against the largest from there outwards, so that rounding near a zero does not count.
    for (let at = points.length - 1, size = 0; at >= 0; at--) {
      size = Math.max(size, Math.abs(a[at]), Math.abs(b[at]));
      if (Math.abs(a[at] - b[at]) <= SYMMETRY_SLACK * size) continue;
      throw new InputError(
        `${mirror}: it is ${b[at]} at r = ${points[at]}, but ${label} is ${a[at]}. The matrix must be symmetric.`,
      );
    }
    return a;
  };
  return term && { ...term, sample };
}

function rotorModel(job: CheckedJob, rotor: Rotor): Model & { states: RotorState[] } {
  const { J, jMin, jMax, rotationalConstant } = rotor;
  const given: Rotor['terms'] = { 0: 0, ...rotor.terms };
  const orders = Object.keys(given);
  const jStep = rotor.jStep ?? (orders.every((order) => Number(order) % 2 === 0) ? 2 : 1);
  const states: RotorState[] = [];
  for (const state of rotorStates({ J, jMin, jMax, jStep, parity: rotor.parity ?? (-1) ** J })) {
    if (states.push(state) > MOST_CHANNELS) {
      throw new InputError(`rotor: it has more than ${MOST_CHANNELS} channels, which is the limit. Lower jMax.`);
    }
  }
  if (states.length === 0) throw new InputError(`rotor: no channel has this parity and a j from ${jMin} to ${jMax}.`);
  checkSize(job, states.length);
  const terms = orders.map((order) =>
    toTerm(
      job,
      given[order],
      `rotor.terms.${order}`,
      legendreEntries(states, J, Number(order)),
      order === '0' ? job.coulombTail : 0,
    ),
  );
  return {
    states,
    l: states.map(({ l }) => l),
    thresholds: states.map(({ j }) => rotationalConstant * j * (j + 1)),
    terms: terms.filter((term) => term !== undefined),
  };
}
