// Solves -(p y')' + (q - σ w) y = w f by Gauss collocation on the system for y and z = p y'.
// Each element becomes a transfer matrix, so elements of any width can stand side by side.
import { BandMatrix } from '../../numerics/banded.ts';
import { gaussLegendre } from '../../numerics/legendre.ts';
import { SIDES, type SturmLiouville, sample } from './problem.ts';
import type { Start } from './starts.ts';

export const STAGES = 12;

interface Rule {
  readonly nodes: Float64Array;
  readonly weights: Float64Array;
  /** For barycentric interpolation. */
  readonly poles: Float64Array;
  /** Row i integrates from 0 to node i, and the last row to 1. */
  readonly integrals: Float64Array[];
}

let cachedRule: Rule | undefined;

function rule(): Rule {
  if (cachedRule) return cachedRule;
  const { nodes, weights } = gaussLegendre(STAGES);
  const poles = nodes.map((t, at) => (-1) ** at * Math.sqrt(t * (1 - t) * weights[at]));
  const upTo = (limit: number): Float64Array =>
    nodes.map((_, j) => {
      const unit = new Float64Array(STAGES).fill(1, j, j + 1);
      return nodes.reduce(
        (total, node, at) => total + limit * weights[at] * interpolate(unit, 0, limit * node, { nodes, poles }),
        0,
      );
    });
  cachedRule = { nodes, weights, poles, integrals: [...Array.from(nodes, upTo), weights] };
  return cachedRule;
}

/** A function at a share of an element's width, from its values at the nodes. */
export function interpolate(
  y: Float64Array,
  element: number,
  share: number,
  { nodes, poles }: Pick<Rule, 'nodes' | 'poles'> = rule(),
): number {
  let total = 0;
  let norm = 0;
  for (let at = 0; at < STAGES; at++) {
    const factor = poles[at] / (share - nodes[at] || Number.EPSILON ** 2);
    total += factor * y[element * STAGES + at];
    norm += factor;
  }
  return total / norm;
}

/** A function is held as its values at the nodes, element after element. */
export class Elements {
  readonly count: number;
  /** ∫ w y dx is Σ mass · y. */
  readonly mass: Float64Array;
  private readonly p: Float64Array;
  private readonly q: Float64Array;
  private readonly w: Float64Array;

  constructor(
    problem: SturmLiouville,
    readonly edges: readonly number[],
    /** Absent if the ends are periodic. */
    private readonly starts: readonly Start[] | undefined,
  ) {
    const { nodes, weights } = rule();
    this.count = edges.length - 1;
    const widthAt = (at: number): number => edges[Math.floor(at / STAGES) + 1] - edges[Math.floor(at / STAGES)];
    const points = new Float64Array(this.count * STAGES).map(
      (_, at) => edges[Math.floor(at / STAGES)] + widthAt(at) * nodes[at % STAGES],
    );
    [this.p, this.q, this.w] = (['p', 'q', 'w'] as const).map((name) => sample(problem, name, points));
    this.mass = this.w.map((w, at) => w * widthAt(at) * weights[at % STAGES]);
  }

  /** The size of y at a node, if Liouville's u is 1. */
  amplitude(node: number): number {
    return 1 / Math.sqrt(Math.sqrt(this.p[node]) * Math.sqrt(this.w[node]));
  }

  /** Gives the map from f to y, or nothing if σ is an eigenvalue to the last bit. `wavenumber` sets the scale of z. */
  resolvent(shift: number, wavenumber: number): ((f: Float64Array) => Float64Array) | undefined {
    const { count, edges, starts } = this;
    const part = (values: Float64Array, at: number): Float64Array => values.subarray(at * STAGES, (at + 1) * STAGES);
    const elements = Array.from(
      { length: count },
      (_, at) => new Element(edges[at + 1] - edges[at], part(this.p, at), part(this.q, at), part(this.w, at), shift),
    );
    // A ring of edges fits a band if its two halves are interleaved.
    const slot = (edge: number): number =>
      2 * (starts ? edge : Math.min(2 * edge, 2 * (count - edge) - 1 + Number(edge === count)));
    const rowOf = (element: number): number => slot(element) + Number(starts !== undefined);
    const matrix = new BandMatrix(2 * count + (starts ? 2 : 0), starts ? 2 : 5);
    const scales = new Float64Array(matrix.size);
    for (let edge = 0; edge <= count; edge++) {
      const size = this.amplitude(Math.min(edge * STAGES, count * STAGES - 1));
      scales.set([size, wavenumber / size], slot(edge));
    }
    const add = (row: number, column: number, value: number): void => {
      matrix.entries[matrix.place(row, column)] += value * scales[column];
    };
    for (const [at, { free }] of elements.entries()) {
      for (const row of SIDES) {
        add(rowOf(at) + row, slot(at + 1) + row, 1);
        for (const column of SIDES) add(rowOf(at) + row, slot(at) + column, -free[column][STAGES + row]);
      }
    }
    for (const [side, { value, flux, mass }] of starts?.entries() ?? []) {
      add(side * (matrix.size - 1), slot(side * count), flux - shift * mass * value);
      add(side * (matrix.size - 1), slot(side * count) + 1, side === 0 ? -value : value);
    }
    if (!matrix.factor()) return undefined;
    return (f) => {
      const [y, atEdges] = [new Float64Array(f.length), new Float64Array(matrix.size)];
      for (const [at, element] of elements.entries()) {
        const forced = element.respond(0, 0, part(f, at));
        y.set(forced.subarray(0, STAGES), at * STAGES);
        atEdges.set(forced.subarray(STAGES), rowOf(at));
      }
      matrix.solve(atEdges);
      for (const [at, { free }] of elements.entries()) {
        const [value, flux] = SIDES.map((part) => atEdges[slot(at) + part] * scales[slot(at) + part]);
        for (let i = 0; i < STAGES; i++) y[at * STAGES + i] += value * free[0][i] + flux * free[1][i];
      }
      return y;
    };
  }
}

class Element {
  /** The responses to y = 1 and to z = 1 at the left edge. */
  readonly free: Float64Array[];
  /** Row i gives y at node i, and the last row y at the right edge, from z' at the nodes. */
  private readonly twice = new Float64Array((STAGES + 1) * STAGES);
  /** The same from a constant z of 1. */
  private readonly once = new Float64Array(STAGES + 1);
  private readonly gain: Float64Array;
  private readonly matrix = new BandMatrix(STAGES, STAGES - 1);

  constructor(
    private readonly width: number,
    p: Float64Array,
    q: Float64Array,
    private readonly w: Float64Array,
    shift: number,
  ) {
    const { integrals } = rule();
    const { twice, once, matrix } = this;
    this.gain = q.map((entry, at) => entry - shift * w[at]);
    for (let i = 0; i <= STAGES; i++) {
      for (let k = 0; k < STAGES; k++) {
        const [factor, inner] = [(width * integrals[i][k]) / p[k], integrals[k]];
        once[i] += factor;
        for (let j = 0; j < STAGES; j++) twice[i * STAGES + j] += factor * width * inner[j];
      }
      for (let j = 0; j < STAGES && i < STAGES; j++) {
        matrix.entries[matrix.place(i, j)] = Number(i === j) - twice[i * STAGES + j] * this.gain[j];
      }
    }
    matrix.factor();
    const none = new Float64Array(STAGES);
    this.free = [this.respond(1, 0, none), this.respond(0, 1, none)];
  }

  /** y at the nodes, then y and z at the right edge. */
  respond(value: number, flux: number, f: Float64Array): Float64Array {
    const { twice, once, gain, w, width } = this;
    const { weights } = rule();
    const y = new Float64Array(STAGES + 2);
    for (let i = 0; i <= STAGES; i++) {
      y[i] = value + flux * once[i];
      for (let j = 0; j < STAGES; j++) y[i] -= twice[i * STAGES + j] * w[j] * f[j];
    }
    this.matrix.solve(y);
    y[STAGES + 1] = flux;
    for (let j = 0; j < STAGES; j++) {
      y[STAGES] += twice[STAGES * STAGES + j] * gain[j] * y[j];
      y[STAGES + 1] += width * weights[j] * (gain[j] * y[j] - w[j] * f[j]);
    }
    return y;
  }
}
