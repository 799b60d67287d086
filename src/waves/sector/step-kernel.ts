// `step.ts` as a piece of a kernel, in the sector's own variables.
import { math } from '../../formula/template.ts';
import { polynomial, type Term, type Tree } from '../../formula/tree.ts';
import type { KernelBuilder, Table } from '../../kernel/builder.ts';
import { etaSeries, ROW, SERIES_REACH, TOP_ETA } from './row.ts';

export interface StepStart {
  readonly table: Table;
  /** Where the sector's row starts. */
  readonly row: Tree;
  /** h²(mean - ε). */
  readonly z: Tree;
  /** u, which must not be negative, and h u'. */
  readonly value: Tree;
  readonly slope: Tree;
  /** Whether ∫u² is wanted. It adds about half to the cost. */
  readonly integrates?: boolean;
}

/** The solution at the far end is (-1)^nodes · 2^shift · (value, slope), with value >= 0 and a size near 1. */
export interface StepEnd {
  readonly value: Tree;
  readonly slope: Tree;
  readonly nodes: Tree;
  readonly shift: Tree;
  /** 2^-shift, or a little more where that would underflow. */
  readonly scale: Tree;
  /** ∫u² dt over the sector, over 4^shift. */
  readonly integral: Tree;
  /** 1 / max(|Z|, SERIES_REACH). */
  readonly inverseSize: Tree;
}

/** Past this many doublings the falling exponential is below rounding, and 4^-n would leave the range of f32. */
const MOST_DOUBLINGS = 40;

/** Σ x^q / (2q + first)!, which at x = ∓r² gives cos r or cosh r, and sin r / r or sinh r / r. Two chains run side by side. */
function taylor(x: Tree, first: number, terms: number): Tree {
  const series = [1];
  for (let q = 1; q < terms; q++) series.push(series[q - 1] / ((2 * q + first) * (2 * q + first - 1)));
  return evenAndOdd(x, series);
}

function evenAndOdd(x: Tree, series: readonly number[]): Tree {
  const [even, odd] = [0, 1].map((parity) => series.filter((_, q) => q % 2 === parity));
  const square = math`${x} * ${x}`;
  return math`${polynomial(square, even)} + ${x} * ${polynomial(square, odd)}`;
}

/** η[-1..top] from the series. They carry the sign (-1)^nearest, like those of `etasUpward`; here nearest is 1. */
function etasDownward(z: Tree, top: number): Tree[] {
  const x = math`${z} * ${1 / SERIES_REACH}`;
  const etas = [top - 1, top].map((m) =>
    evenAndOdd(
      x,
      etaSeries(m).map((term) => -term),
    ),
  );
  for (let m = top; m >= 1; m--) etas.unshift(math`${etas[0]} + ${z} * ${1 / (4 * m * m - 1)} * ${etas[1]}`);
  return etas;
}

function etasUpward(first: Tree, second: Tree, inverse: Tree, top: number): Tree[] {
  const etas = [first, second];
  for (let m = 1; m <= top; m++) etas.push(math`(${etas[m - 1]} - ${etas[m]}) * (${inverse} * ${4 * m * m - 1})`);
  return etas;
}

/** Records the step. */
export function recordStep(k: KernelBuilder, start: StepStart): StepEnd {
  const top = start.integrates ? TOP_ETA + 1 : TOP_ETA;
  const z = k.let(start.z);
  const ends = [k.state(0), k.state(0), k.state(0), k.state(0)];
  const [nearest, doublings, inverseSize] = [k.state(1), k.state(0), k.state(1 / SERIES_REACH)];
  const cross = (etas: Tree[]): void => {
    const values = acrossSector({ ...start, z }, etas);
    k.setAll(ends.slice(0, values.length), values);
  };
  k.when(math`abs(${z}) <= ${SERIES_REACH}`, () => cross(etasDownward(z, top)));
  k.when(math`abs(${z}) > ${SERIES_REACH}`, () => {
    const omega = k.let(math`sqrt(abs(${z}))`);
    const inverse = k.let(math`1 / ${z}`);
    const [cosine, sine] = [k.state(0), k.state(0)];
    k.when(math`${z} < 0`, () => {
      const turns = math`floor(${omega} * ${1 / Math.PI} + 0.5)`;
      const rest = math`${omega} - ${turns} * ${Math.PI}`;
      const x = math`-(${rest} * ${rest})`;
      k.setAll([nearest, cosine, sine], [turns, taylor(x, 0, 11), math`${rest} * ${taylor(x, 1, 11)}`]);
    });
    k.when(math`${z} > 0`, () => {
      const n = math`floor(${omega} * ${Math.LOG2E} + 0.5)`;
      // Where ω is so large that its rounding exceeds 1, any rest will do.
      const rest = math`max(-1, min(1, ${omega} - ${n} * ${Math.LN2}))`;
      const x = math`${rest} * ${rest}`;
      const [even, odd] = [taylor(x, 0, 7), math`${rest} * ${taylor(x, 1, 7)}`];
      const rising = math`(${even} + ${odd}) * 0.5`;
      const falling = math`(${even} - ${odd}) * twoTo(-1 - 2 * min(${n}, ${MOST_DOUBLINGS}))`;
      k.setAll([nearest, doublings, cosine, sine], [0, n, math`${rising} + ${falling}`, math`${rising} - ${falling}`]);
    });
    k.set(inverseSize, math`abs(${inverse})`);
    cross(etasUpward(cosine, math`${sine} * (${omega} * abs(${inverse}))`, inverse, top));
  });
  const [value, slope, t12, integral] = ends;
  const shift = k.let(math`exponent(abs(${value}) + abs(${slope}) + 1e-30)`);
  const scale = k.let(math`twoTo(-${shift})`);
  const signed = k.let(math`${value} < 0 ? -${scale} : ${scale}`);
  return {
    value: math`${value} * ${signed}`,
    slope: math`${slope} * ${signed}`,
    nodes: math`${nearest} + (${value} < 0 ? (${t12} > 0 ? 1 : -1) : 0)`,
    shift: math`${shift} + ${doublings}`,
    scale: math`${scale} * twoTo(${doublings} < ${MOST_DOUBLINGS} ? -${doublings} : ${-MOST_DOUBLINGS})`,
    integral: math`${integral} * ${scale} * ${scale}`,
    inverseSize,
  };
}

/** The value and the slope at the far end, the entry t12, and ∫u² if it is wanted. */
function acrossSector({ table, row, z, value: u, slope: s, integrates }: StepStart, etas: readonly Tree[]): Tree[] {
  // The terms below these m are zero.
  const coefficients = (entry: number, first: number): Term[] =>
    Array.from({ length: TOP_ETA + 1 }, (_, m) => (m < first ? 0 : table.at(math`${row} + ${entry + m}`)));
  const rows = [coefficients(ROW.t11, 1), coefficients(ROW.t12, 2), coefficients(ROW.t21, 0), coefficients(ROW.t22, 1)];
  const matrix = (eta: readonly Tree[], lowerLeft: Tree): Tree[] =>
    [eta[0], eta[1], lowerLeft, eta[0]].map((plain, entry) =>
      rows[entry].reduce<Tree>((total, c, m) => math`${total} + ${c} * ${eta[m + 1]}`, plain),
    );
  const times = ([a, b, c, d]: Tree[]): Tree[] => [math`${a} * ${u} + ${b} * ${s}`, math`${c} * ${u} + ${d} * ${s}`];
  const transfer = matrix(etas, math`${z} * ${etas[1]}`);
  const [value, slope] = times(transfer);
  if (!integrates) return [value, slope, transfer[1]];
  const slopesOfEtas = etas.slice(1).map((eta, m) => math`${eta} * ${1 / (4 * m + 2)}`);
  const [valueByZ, slopeByZ] = times(matrix(slopesOfEtas, math`(${etas[0]} + ${etas[1]}) * 0.5`));
  return [value, slope, transfer[1], math`${value} * ${slopeByZ} - ${slope} * ${valueByZ}`];
}
