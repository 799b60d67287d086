// A curve through tabulated points that is of high order where they are smooth, and turns only where they do.
//
// Each interval has a polynomial of its own through the nearest points, grown towards the smoother side as in ENO
// schemes. Walls and tails are far smoother in 1/x and in logarithms, so those are tried too. Of all degrees and axes,
// the one with the least estimated error that keeps the shape is taken. The straight line always keeps it.

export type Curve = (x: number) => number;

const MAX_DEGREE = 9;
/** The further point joins a stencil only if its term is this many times smaller. Central stencils are the best. */
const SIDE_BIAS = 4;
/** The shares of an interval at which the shape is checked. They crowd towards its ends, where a dip can be narrowest. */
const SHAPE_SAMPLES = Array.from({ length: 40 }, (_, at) => (1 - Math.cos((Math.PI * (at + 1)) / 40)) / 2);
/** A turn that the data do not show must be this many times larger than the doubt about it. */
const SURE_TURN = 10;
const ROUNDING = 8 * Number.EPSILON;

/** A change of variable, with its values at the points. It is NaN where it does not apply. */
interface Abscissa {
  readonly at: Float64Array;
  readonly of: Curve;
}

interface Ordinate {
  readonly at: Float64Array;
  readonly back: Curve;
}

interface Candidate {
  readonly curve: Curve;
  readonly error: number;
}

interface Piece {
  readonly curve: Curve;
  /** 1 at a minimum inside, -1 at a maximum, and 0 if it is monotone. */
  readonly turn: number;
}

/** The newest terms of a Newton form over a run of points: the divided differences that start at each of its ends. */
interface Stencil {
  readonly first: number;
  readonly fromFirst: number[];
  readonly fromLast: number[];
}

function widen({ first, fromFirst, fromLast }: Stencil, u: Float64Array, w: Float64Array, isLeft: boolean): Stencil {
  const added = isLeft ? first - 1 : first + fromFirst.length;
  const [near, far] = isLeft ? [fromFirst, fromLast] : [fromLast, fromFirst];
  const grown = [w[added]];
  for (let k = 0; k < near.length; k++) {
    grown.push((grown[k] - near[k]) / (u[added] - u[isLeft ? added + k + 1 : added - k - 1]));
  }
  const other = [...far, grown[near.length]];
  return isLeft ? { first: added, fromFirst: grown, fromLast: other } : { first, fromFirst: other, fromLast: grown };
}

/** Nodes and coefficients of the Newton form around an interval, in the order in which the points joined. */
function newtonForm(u: Float64Array, w: Float64Array, interval: number): { nodes: number[]; terms: number[] } {
  const middle = (u[interval] + u[interval + 1]) / 2;
  let stencil = widen({ first: interval, fromFirst: [w[interval]], fromLast: [w[interval]] }, u, w, false);
  const nodes = [u[interval], u[interval + 1]];
  const terms = [...stencil.fromFirst];
  // Two terms more than the highest degree, to estimate its error.
  for (let size = 2; size <= MAX_DEGREE + 2; size++) {
    const sides = [stencil.first - 1, stencil.first + size].map((point, side) => {
      const wider = widen(stencil, u, w, side === 0);
      const term = Number.isFinite(u[point]) ? wider.fromFirst[size] : Number.NaN;
      return { wider, place: u[point], term, cost: Number.isFinite(term) ? Math.abs(term) : Number.POSITIVE_INFINITY };
    });
    const [near, far] =
      Math.abs(sides[0].place - middle) <= Math.abs(sides[1].place - middle) ? sides : sides.reverse();
    const chosen = far.cost * SIDE_BIAS < near.cost ? far : near;
    if (!Number.isFinite(chosen.term)) break;
    stencil = chosen.wider;
    nodes.push(chosen.place);
    terms.push(chosen.term);
  }
  return { nodes, terms };
}

function newtonValue(nodes: readonly number[], terms: readonly number[], degree: number, place: number): number {
  let total = terms[degree];
  for (let k = degree - 1; k >= 0; k--) total = total * (place - nodes[k]) + terms[k];
  return total;
}

/** The error of a degree is estimated by the next two terms, since one alone may vanish by symmetry. */
function candidatesOn({ at: u, of }: Abscissa, { at: w, back }: Ordinate, interval: number): Candidate[] {
  if (!Number.isFinite(u[interval] + u[interval + 1] + w[interval] + w[interval + 1])) return [];
  const { nodes, terms } = newtonForm(u, w, interval);
  const middle = (nodes[0] + nodes[1]) / 2;
  let product = 1;
  const parts = terms.map((term, k) => {
    product *= k > 0 ? middle - nodes[k - 1] : 1;
    return term * product;
  });
  const candidates: Candidate[] = [];
  // A logarithm's error is judged at the larger end, or a value near 0 would make any curve look good.
  const value = Math.max(w[interval], w[interval + 1]);
  for (let degree = 1; degree < Math.min(terms.length, MAX_DEGREE + 1); degree++) {
    // Where the points run out, the last term stands for those that are missing.
    const next = parts.slice(Math.min(degree + 1, terms.length - 1), degree + 3);
    const change = Math.max(...next.map(Math.abs)) / (degree === terms.length - 1 ? 2 : 1);
    const error = Math.abs(back(value + change) - back(value));
    const curve: Curve = (x) => back(newtonValue(nodes, terms, degree, of(x)));
    if (Number.isFinite(error)) candidates.push({ curve, error });
  }
  return candidates;
}

/** How the curve turns between two points, and how far it then passes both. Nothing if it turns more than once. */
function shapeOf(curve: Curve, from: number, to: number, ends: number[]): { turn: number; excess: number } | undefined {
  const noise = ROUNDING * Math.max(...ends.map(Math.abs));
  let [before, direction, turn, extreme] = [ends[0], 0, 0, 0];
  for (const share of SHAPE_SAMPLES) {
    const value = share < 1 ? curve(from + (to - from) * share) : ends[1];
    if (!Number.isFinite(value)) return undefined;
    if (Math.abs(value - before) <= noise) continue;
    const heading = Math.sign(value - before);
    if (heading === -direction) {
      if (turn !== 0) return undefined;
      [turn, extreme] = [heading, before];
    }
    [before, direction] = [value, heading];
  }
  return { turn, excess: Math.min(...ends.map((end) => turn * (end - extreme))) };
}

/**
 * No point beyond a table can show a turn in its first or last interval. This is how far a curve there is from what the
 * other points foretell.
 */
function doubtAtEnd(xs: Float64Array, ys: Float64Array, curve: Curve, interval: number): number {
  const others = (values: Float64Array): Float64Array => (interval === 0 ? values.subarray(1) : values.subarray(0, -1));
  const { nodes, terms } = newtonForm(others(xs), others(ys), Math.max(0, interval - 1));
  if (terms.length <= MAX_DEGREE) return Number.POSITIVE_INFINITY;
  const places = SHAPE_SAMPLES.map((share) => xs[interval] + share * (xs[interval + 1] - xs[interval]));
  return Math.max(...places.map((x) => Math.abs(curve(x) - newtonValue(nodes, terms, MAX_DEGREE, x))));
}

/**
 * The curve through two or more points with rising `xs`, between the first and the last of them.
 * `levels` are values that the data approach, such as an asymptote.
 */
export function interpolant(xs: Float64Array, ys: Float64Array, levels: readonly number[] = []): Curve {
  const same: Curve = (value) => value;
  const abscissae: Abscissa[] = [{ at: xs, of: same }];
  if (xs[0] >= 0) for (const of of [Math.log, (x: number): number => -1 / x]) abscissae.push({ at: xs.map(of), of });
  const ordinates: Ordinate[] = [{ at: ys, back: same }];
  for (const level of new Set([0, ...levels])) {
    for (const side of [1, -1]) {
      ordinates.push({ at: ys.map((y) => Math.log(side * (y - level))), back: (w) => level + side * Math.exp(w) });
    }
  }
  /** The first and last intervals stand for those beyond them. */
  const slope = (interval: number): number => {
    const at = Math.min(Math.max(interval, 0), xs.length - 2);
    return (ys[at + 1] - ys[at]) / (xs[at + 1] - xs[at]);
  };
  /** An interval may hold a minimum only if the data fall before it and rise after it. */
  const allowedTurn = (interval: number): number =>
    slope(interval - 1) * slope(interval + 1) < 0 ? Math.sign(slope(interval + 1)) : 0;

  const pieces = new Array<Piece | undefined>(xs.length - 1);
  const build = (interval: number): Piece => {
    const [from, to, ends] = [xs[interval], xs[interval + 1], [ys[interval], ys[interval + 1]]];
    let allowed = allowedTurn(interval);
    // The lowest point has an interval on each side, and only one of them may hold the minimum.
    if (allowed !== 0 && allowedTurn(interval - 1) === allowed && pieceAt(interval - 1).turn !== 0) allowed = 0;
    // A convex well lies above the lines that continue its neighbours.
    const neighbours = [interval - 1, interval + 1].filter((at) => at >= 0 && at < pieces.length);
    const deepest = (to - from) * Math.min(...neighbours.map((at) => Math.abs(slope(at))));
    const candidates = abscissae.flatMap((u) => ordinates.flatMap((w) => candidatesOn(u, w, interval)));
    for (const { curve } of xs.length > 2 ? candidates.sort((a, b) => a.error - b.error) : []) {
      const shape = shapeOf(curve, from, to, ends);
      if (!shape || (shape.turn !== 0 && shape.excess > deepest)) continue;
      const isUnseen = shape.turn !== 0 && neighbours.length === 1 && allowedTurn(interval) === 0;
      const isSure = isUnseen && SURE_TURN * doubtAtEnd(xs, ys, curve, interval) < shape.excess;
      if (shape.turn === 0 || shape.turn === allowed || isSure) return { curve, turn: shape.turn };
    }
    return { curve: (x) => ends[0] + (x - from) * slope(interval), turn: 0 };
  };
  const pieceAt = (interval: number): Piece => {
    pieces[interval] ??= build(interval);
    return pieces[interval];
  };
  return (x) => {
    let [low, high] = [0, xs.length - 1];
    while (high - low > 1) {
      const middle = (low + high) >>> 1;
      if (xs[middle] <= x) low = middle;
      else high = middle;
    }
    return x === xs[low] ? ys[low] : x === xs[high] ? ys[high] : pieceAt(low).curve(x);
  };
}
