// Cuts the range into cells on which every radial function is a polynomial. Bisection closes in on any jump or kink.
import { InputError } from '../../errors.ts';
import { largestEntry } from '../../numerics/dense.ts';
import { type CoupledSystem, type RadialTerm, weightOf } from './system.ts';

export interface Cell {
  readonly from: number;
  readonly to: number;
  /** Whether a step must begin at `from`, because W may not be smooth there. */
  readonly isBreak: boolean;
  /** The size of each derivative of W, by its order. Entry 0 is unused. */
  readonly derivatives: Float64Array;
}

export const HIGHEST_DERIVATIVE = 6;
const DEGREE = 12;
const EVEN_CELLS = 200;
/** The widest ratio of a cell's ends. Bisection then resolves r⁻¹² within `SMOOTH_HALVINGS`. */
const WIDEST_RATIO = 1.37;
/** A cell that needs more halvings than this may hold a singularity, so steps keep to its ends. */
const SMOOTH_HALVINGS = 2;
/** A function is resolved when its last Chebyshev coefficients are this small beside its values. */
const RESOLVED = 1e-11;
/** It is also resolved when what is left over turns a phase by less than this share of the tolerance. */
const NEGLIGIBLE_SHARE = 1e-4;
/** A jump turns a phase by next to nothing within a few roundings of r. A pole turns it by more than this. */
const SINGULAR_PHASE = 1e-3;
const MOST_HALVED_CELLS = 50_000;

const COSINES = Float64Array.from({ length: (DEGREE + 1) ** 2 }, (_, at) => {
  const [order, node] = [Math.floor(at / (DEGREE + 1)), at % (DEGREE + 1)];
  return (Math.cos((Math.PI * order * node) / DEGREE) * (node % DEGREE === 0 ? 1 : 2)) / DEGREE;
});
const SHARES = Array.from({ length: DEGREE + 1 }, (_, node) => Math.sin((Math.PI * node) / (2 * DEGREE)) ** 2);

type Span = Omit<Cell, 'derivatives'>;

/** Rising points from `from` > 0 to `to`. None between is a round number, where a kink would hide between two cells. */
export function coarseEdges(from: number, to: number): number[] {
  const widest = (to - from) / (EVEN_CELLS + Math.SQRT1_2);
  const edges = [from];
  for (let r = from; r < to; edges.push(r)) {
    r = Math.min(to, Math.max(r * (1 + 8 * Number.EPSILON), Math.min(r + widest, r * WIDEST_RATIO)));
  }
  return edges;
}

export function resolveCells(system: CoupledSystem, from: number, to: number, tolerance: number): Cell[] {
  const breaks = new Set(system.terms.flatMap(({ breakpoints }) => breakpoints).filter((r) => from < r && r < to));
  const edges = Float64Array.from(new Set([...coarseEdges(from, to), ...breaks])).sort();
  let spans: Span[] = Array.from(edges.subarray(1), (end, at) => ({
    from: edges[at],
    to: end,
    isBreak: breaks.has(edges[at]),
  }));
  const witnesses = system.terms.map((term) => {
    const points = term.witnesses(from, to);
    return { points, values: term.probe(points) };
  });
  const cells: Cell[] = [];
  for (let halvings = 0; spans.length > 0; halvings++) {
    const halves: Span[] = [];
    for (const { span, derivatives, phase, worst } of examine(system, spans, witnesses)) {
      const isTiny = span.to - span.from < 4 * Number.EPSILON * span.to;
      if ((isTiny && phase > SINGULAR_PHASE && isPole(worst, span)) || halves.length > MOST_HALVED_CELLS) {
        throw new InputError(`${worst.label}: it is singular or too rough to follow near r = ${span.from}.`);
      }
      if (isTiny || phase <= NEGLIGIBLE_SHARE * tolerance) cells.push({ ...span, derivatives });
      else {
        const [middle, isBreak] = [(span.from + span.to) / 2, halvings >= SMOOTH_HALVINGS];
        halves.push({ ...span, to: middle }, { from: middle, to: span.to, isBreak });
      }
    }
    spans = halves;
  }
  return cells.sort((a, b) => a.from - b.from);
}

/** Beside a jump, however high, a function keeps its size. Beside a pole it falls at once. */
function isPole(term: RadialTerm, { from, to }: Span): boolean {
  const margin = 100 * (to - from);
  const sizeAt = (...points: number[]): number => largestEntry(term.probe(Float64Array.from(points)));
  return sizeAt(from, to) > 2 * sizeAt(from - margin, to + margin);
}

interface Samples {
  readonly points: Float64Array;
  readonly values: Float64Array;
}

interface Finding {
  readonly span: Span;
  readonly derivatives: Float64Array;
  /** About how far a phase is turned by what the polynomials leave out, in the term where it is `worst`. */
  phase: number;
  worst: RadialTerm;
}

function examine(system: CoupledSystem, spans: readonly Span[], witnesses: readonly Samples[]): Finding[] {
  const points = new Float64Array(spans.length * SHARES.length);
  const findings = spans.map((span, at): Finding => {
    for (const [node, share] of SHARES.entries()) {
      points[at * SHARES.length + node] = Math.min(span.to, span.from + share * (span.to - span.from));
    }
    return { span, derivatives: new Float64Array(HIGHEST_DERIVATIVE + 1), phase: 0, worst: system.terms[0] };
  });
  for (const [place, term] of system.terms.entries()) {
    const [all, weight, seen] = [term.sample(points), weightOf(term), witnesses[place]];
    let next = 0;
    for (const [at, finding] of findings.entries()) {
      const { from, to } = finding.span;
      const values = all.subarray(at * SHARES.length, (at + 1) * SHARES.length);
      let misfit = coefficientSize(values, DEGREE - 1) + coefficientSize(values, DEGREE);
      for (; next < seen.points.length && seen.points[next] < to; next++) {
        const share = (seen.points[next] - from) / (to - from);
        if (share > 0) misfit = Math.max(misfit, Math.abs(interpolate(values, share) - seen.values[next]) || 0);
      }
      const phase = misfit > RESOLVED * largestEntry(values) ? weight * misfit * (to - from) * to : 0;
      if (phase > finding.phase) Object.assign(finding, { phase, worst: term });
      addDerivatives(finding, weight, values);
    }
  }
  return findings;
}

function addDerivatives({ span, derivatives }: Finding, weight: number, values: Float64Array): void {
  const width = span.to - span.from;
  // The mth derivative of T_m on the cell is m! (4 / width)^m / 2.
  for (let order = 1, factor = weight / 2; order <= HIGHEST_DERIVATIVE; order++) {
    factor *= (4 * order) / width;
    derivatives[order] = Math.max(derivatives[order], factor * coefficientSize(values, order));
  }
}

/** By the barycentric formula. It gives NaN on a node, where there is nothing to check. */
function interpolate(values: Float64Array, share: number): number {
  let [top, bottom] = [0, 0];
  for (let node = 0; node <= DEGREE; node++) {
    const weight = ((node % 2 === 0 ? 1 : -1) * (node % DEGREE === 0 ? 0.5 : 1)) / (share - SHARES[node]);
    top += weight * values[node];
    bottom += weight;
  }
  return top / bottom;
}

function coefficientSize(values: Float64Array, order: number): number {
  let sum = 0;
  // Taking out a constant first leaves exact zeros where the function is flat.
  for (let node = 1; node <= DEGREE; node++) sum += COSINES[order * (DEGREE + 1) + node] * (values[node] - values[0]);
  return Math.abs(sum);
}
