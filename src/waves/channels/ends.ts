// Where the propagation starts, with what, and where it ends.
import { InputError } from '../../errors.ts';
import { identity, largestEntry, multiply, symmetricEigenvalues, transpose } from '../../numerics/dense.ts';
import { excessOf } from '../radial/tail.ts';
import { merged } from '../sector/landmarks.ts';
import { type Cell, coarseEdges } from './cells.ts';
import { type CoupledSystem, type RadialTerm, weightOf } from './system.ts';

/** The nearest that a start comes to the origin, as a share of the range. */
const NEAREST_SHARE = 2 ** -70;
/** r²W beyond this is a wall whose inside need not be looked at, and may well overflow. */
const IMPENETRABLE = 1e60;
/** Inside this share of the range, a value that is not finite is taken for 0/0 in a formula that is regular. */
const ROUNDING_SHARE = 1e-9;
/** How far below -1/4 an eigenvalue of r²W may seem to be, through rounding and the terms in 1/r. */
const CRITICAL_SLACK = 1e-9;

export interface Start {
  readonly radius: number;
  /** The rows of Y, then those of Y'. */
  readonly solution: Float64Array;
  /** For each cell, ∫κ dr from its end out to the first turning point. An error made there fades by exp(-2 depth). */
  readonly depths: Float64Array;
}

/** The least radius worth looking at when the range begins at the origin. */
export function innermost(system: CoupledSystem, end: number): number {
  const points = Float64Array.from(coarseEdges(NEAREST_SHARE * end, end));
  let first = 0;
  for (const term of system.potentialTerms) {
    const weight = weightOf(term);
    const sizes = term.probe(points).map((value, at) => weight * Math.abs(value) * points[at] ** 2);
    const finite = sizes.findIndex(Number.isFinite);
    if (finite < 0) continue;
    // Any other value that is not finite stays in the range, and is reported when it is sampled.
    if (sizes[finite] > IMPENETRABLE || points[finite] < ROUNDING_SHARE * end) first = Math.max(first, finite);
    while (first < points.length - 2 && sizes[first + 1] > IMPENETRABLE) first++;
  }
  return points[first];
}

/**
 * Starts as far out as leaves no trace in f64, from the powers of r that solve the equation with r²W held constant.
 * Failing that, it starts from a hard wall.
 */
export function chooseStart(
  system: CoupledSystem,
  cells: readonly Cell[],
  energies: readonly number[],
  hasWall: boolean,
): Start {
  const [least, most] = energies;
  const edges = Float64Array.from([cells[0].from, ...cells.map(({ to }) => to)]);
  const values = system.sparseAt(edges, most);
  const count = system.pattern.columns.length;
  const scaledAt = (edge: number): Float64Array =>
    values.slice(edge * count, (edge + 1) * count).map((value) => value * edges[edge] ** 2);
  const rates = decayRates(system, edges, values);
  const depths = new Float64Array(cells.length + 1);
  for (let cell = rates.length - 1; cell >= 0; cell--) {
    depths[cell] = depths[cell + 1] + rates[cell] * (edges[cell + 1] - edges[cell]);
  }
  let [radius, misfit] = [0, Number(hasWall)];
  for (const [at, { from, to }] of cells.entries()) {
    // The start is exact where r²W does not change, at any of the energies.
    if (misfit < 1) {
      const before = scaledAt(at);
      const change = largestEntry(scaledAt(at + 1).map((value, entry) => value - before[entry])) / Math.log(to / from);
      misfit = Math.min(1, Math.max(misfit, change + ((most - least) / system.kinetic) * to * to));
    }
    const needed = Math.log(misfit / Number.EPSILON) / 2;
    if (depths[at] < needed) break;
    radius = depths[at + 1] >= needed ? from : Math.max(from, to - (needed - depths[at + 1]) / rates[at]);
  }
  if (!hasWall) checkOrigin(system, cells[0].from, most, radius > 0);
  const { size } = system;
  const wall = Float64Array.from([...new Float64Array(size * size), ...identity(size).map((one) => one / edges[0])]);
  const solution = radius > 0 ? powerSolution(system, radius, most) : wall;
  return { radius: radius || edges[0], solution, depths: depths.subarray(1) };
}

/** For each cell up to the first turning point, the slowest decay in any direction, with Langer's 1/4r². */
function decayRates(system: CoupledSystem, edges: Float64Array, values: Float64Array): number[] {
  const rates: number[] = [];
  for (let edge = 0, before = 0; edge < edges.length; edge++) {
    const { lowest, radius } = system.discs(values, edge);
    const langer = 0.25 / edges[edge] ** 2;
    const isSharp = radius < lowest + langer;
    const least = isSharp ? lowest : Math.min(...symmetricEigenvalues(system.expand(values, edge), system.size));
    if (!(least + langer > 0)) break;
    if (edge > 0) rates.push(Math.sqrt(Math.min(before, least + langer)));
    before = least + langer;
  }
  return rates;
}

/** r²W, as its eigenvalues. */
function strengthsAt(system: CoupledSystem, r: number, energy: number, vectors?: Float64Array): Float64Array {
  const matrix = system.expand(system.sparseAt(Float64Array.of(r), energy), 0).map((value) => value * r * r);
  return symmetricEigenvalues(matrix, system.size, vectors);
}

function checkOrigin(system: CoupledSystem, r: number, energy: number, hasStart: boolean): void {
  if (hasStart && Math.min(...strengthsAt(system, r, energy)) >= -0.25 - CRITICAL_SLACK) return;
  throw new InputError(
    'potential: it is too singular at r = 0: an attraction there must be weaker than -kinetic/(4r²). Give an rMin above 0.',
  );
}

/** Along an eigenvector of r²W with the eigenvalue s(s - 1), the regular solution is r^s. */
function powerSolution(system: CoupledSystem, r: number, energy: number): Float64Array {
  const { size } = system;
  const vectors = identity(size);
  const powers = strengthsAt(system, r, energy, vectors).map((value) => 0.5 + Math.sqrt(Math.max(0, 0.25 + value)));
  const slopes = vectors.map((value, at) => (value * powers[Math.floor(at / size)]) / r);
  return Float64Array.from([...identity(size), ...multiply(transpose(vectors, size), slopes, size)]);
}

/** The tail is surveyed from 2^-60 to 2^60, which covers lengths in metres as well as in femtometres. */
const SURVEY = { octaves: 60, pointsAnOctave: 16 };

/**
 * Gives, for an allowed change of S, the radius beyond which the potential may be dropped. To first order it changes S
 * by ∫|W| u² dr, and a free wave of unit flux has u² under both r and 1/k.
 */
export function tailRadii(system: CoupledSystem, rMin: number, leastWaveNumber: number): (allowed: number) => number {
  const { octaves, pointsAnOctave } = SURVEY;
  const points = Float64Array.from(
    { length: 2 * octaves * pointsAnOctave },
    (_, at) => 2 ** (at / pointsAnOctave - octaves),
  ).filter((r) => r > rMin);
  const effects = new Float64Array(points.length);
  let lasting = { label: 'potential', size: 0 };
  for (const term of system.potentialTerms) {
    const own = tailEffects(term, points, leastWaveNumber);
    for (let at = 0; at < own.length; at++) effects[at] += own[at];
    const size = own[own.length - pointsAnOctave];
    if (size > lasting.size) lasting = { label: term.label, size };
  }
  return (allowed) => {
    if (lasting.size > allowed) {
      throw new InputError(
        `${lasting.label}: it does not die away as r grows, so rMax cannot be chosen. Move its limit into thresholds, set coulombTail to the limit of r·V on the diagonal, or give rMax.`,
      );
    }
    const at = effects.findIndex((effect) => effect <= allowed);
    return at > 0 ? points[at] : rMin > 0 ? 2 * rMin : 1;
  };
}

/** The integral from each point outwards. */
function tailEffects(term: RadialTerm, points: Float64Array, leastWaveNumber: number): Float64Array {
  const nodes = merged(points, term.witnesses(points[0], points[points.length - 1]));
  const [values, weight] = [
    excessOf({ points: nodes, values: term.probe(nodes) }, term.coulombTail ?? 0),
    weightOf(term),
  ];
  const effects = new Float64Array(points.length);
  for (let at = points.length - 2, node = nodes.length - 2, sum = 0; at >= 0; at--) {
    for (; node >= 0 && nodes[node] >= points[at]; node--) {
      // NaN far out is ∞/∞ in a formula that has died away. Further in, it is reported when it is sampled.
      const size = Math.abs(values[node]) * (nodes[node + 1] - nodes[node]) || 0;
      sum += weight * size * Math.min(nodes[node], 1 / leastWaveNumber);
    }
    effects[at] = sum;
  }
  return effects;
}
