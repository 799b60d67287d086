import { InputError } from '../../errors.ts';
import { type Curve, interpolant } from '../../numerics/interpolant.ts';
import type { PotentialContext } from '../potential.ts';
import { JOULES, METRES } from '../units.ts';
import { type Continuation, continuation } from './ends.ts';
import { MAX_TABLE_ROWS, misplacedPoint, type TableArrays } from './schema.ts';

/** Three to fit a continuation, and one to choose between fits. */
const END_POINTS = 4;
/** They are this share of the rows apart, since neighbours in a dense tail differ by little more than rounding. */
const END_SPACING = 0.01;
/** A range may pass the table by this share of its length, from rounding alone. */
const SLACK = 1e-12;

export interface Tabulated {
  readonly curve: Curve;
  readonly knots: readonly number[];
  warningsFor(from: number, to: number): string[];
}

/** What a length and an energy of the table are multiplied by. */
function factorsOf({ units: own }: TableArrays, { units, label }: PotentialContext): [number, number] {
  if (!own) return [1, 1];
  if (!units) {
    throw new InputError(
      `${label}.units: the job has no units to convert the table to. Give the job mass and units, or leave these out.`,
    );
  }
  const { length, energy } = units;
  return [METRES[own.length ?? length] / METRES[length], JOULES[own.energy ?? energy] / JOULES[energy]];
}

/** In rising order and in the job's units, without repeated rows. */
function pointsOf(table: TableArrays, context: PotentialContext): { xs: Float64Array; ys: Float64Array } {
  const { label } = context;
  const { V, zero = 0, r: points = table.x ?? V } = table;
  if (points.length !== V.length)
    throw new InputError(`${label}: found ${points.length} positions, but ${V.length} values.`);
  if (V.length > MAX_TABLE_ROWS)
    throw new InputError(`${label}: found ${V.length} rows; the limit is ${MAX_TABLE_ROWS}.`);
  const fault = misplacedPoint(points, V);
  if (fault) throw new InputError(`${label}, row ${fault.at + 1}: ${fault.reason}.`);
  const rows = [...points.keys()].filter((row) => points[row] !== points[row - 1]);
  if (rows.length < 2) throw new InputError(`${label}: found one position, but a table needs at least 2.`);
  if (points[rows[0]] > points[rows[1]]) rows.reverse();
  const [length, energy] = factorsOf(table, context);
  return {
    xs: Float64Array.from(rows, (row) => points[row] * length),
    ys: Float64Array.from(rows, (row) => (V[row] - zero) * energy),
  };
}

function continuations(xs: Float64Array, ys: Float64Array, isRadial: boolean): [Continuation, Continuation] {
  const [first, last] = [xs[0], xs[xs.length - 1]];
  const middle = (first + last) / 2;
  const lowest = ys.reduce((a, b) => Math.min(a, b));
  const from = (end: number, stride: number, origin: number, isInner: boolean): Continuation => {
    const rows = Array.from({ length: Math.min(END_POINTS, xs.length) }, (_, at) => end + at * stride);
    // The depth of the well below the end, or the height of the table above it where there is no well.
    const spread = ys[end] - lowest || ys.reduce((a, b) => Math.max(a, b)) - lowest;
    return continuation({ xs: rows.map((row) => xs[row]), ys: rows.map((row) => ys[row]), origin, isInner }, spread);
  };
  const stride = Math.ceil(xs.length * END_SPACING);
  return [
    isRadial && first >= 0 ? from(0, 1, 0, true) : from(0, stride, middle, false),
    from(xs.length - 1, -stride, first >= 0 ? 0 : middle, false),
  ];
}

function rounded(value: number): number {
  return Number(value.toPrecision(10));
}

export function tabulated(table: TableArrays, context: PotentialContext): Tabulated {
  const { label, coordinate, vanishes } = context;
  const { xs, ys } = pointsOf(table, context);
  const [first, last] = [xs[0], xs[xs.length - 1]];
  const [before, after] = continuations(xs, ys, coordinate === 'r');
  const between = interpolant(xs, ys, [before.limit ?? 0, after.limit ?? 0]);
  // A table that is level all along is a square well or a step, and has no far value.
  const isShifted = vanishes && table.zero === undefined && ys.some((y) => y !== ys[0]);
  const shift = isShifted ? (after.limit ?? 0) : 0;
  const slack = SLACK * (last - first);
  const outside = (side: string, end: number, { words }: Continuation): string =>
    `${label}: values were needed outside the table. ${side} ${coordinate} = ${rounded(end)} it was continued ${words}.`;
  const shifted = `${label}: the table levels off at ${rounded(shift)}, so energies are measured from there. Set ${label}.zero to choose another zero.`;
  return {
    curve: (x) => (x < first ? before.curve(x) : x > last ? after.curve(x) : between(x)) - shift,
    knots: [...xs],
    warningsFor: (from, to) => [
      ...(shift === 0 ? [] : [shifted]),
      ...(from < first - slack ? [outside('Below', first, before)] : []),
      ...(to > last + slack ? [outside('Above', last, after)] : []),
    ],
  };
}
