// What the data ask of a mesh before anything is solved: nodes on their jumps, and cells that miss no narrow peak.
import { columnEvaluator } from '../../formula/evaluate.ts';
import { boundsOf } from '../../formula/interval.ts';
import { folder, switchesOf, type Tree, variable } from '../../formula/tree.ts';
import { linspace } from '../../job/values.ts';
import type { LineEquation } from './line-problem.ts';
import { refine, resolutionOf, subdivide, withPins } from './mesh.ts';
import { type Profile, toProfile } from './profile.ts';

export interface Features {
  /** Where a datum jumps or bends inside the domain, rising. */
  readonly breaks: readonly number[];
  /** Where every mesh needs a node: the breaks, and the points that the ends are tied to. */
  readonly pins: readonly number[];
  /** Whether a datum may jump at an end, where its limit from inside is wanted. */
  readonly hasSwitches: boolean;
  /** Whether the data have a peak that the first cells would have missed. */
  readonly hasPeaks: boolean;
  /** The mesh that refinement starts from. */
  readonly seed: Float64Array;
}

/** The cells of the first mesh: for formulas, and for data that can only be sampled. */
const SEED_CELLS = { formula: 16, opaque: 256 };
const MOST_SEED_CELLS = 4096;
/** Each pass halves the suspect cells, so this reaches the rounding of x. */
const MOST_HALVINGS = 48;
/** Signs are compared at this many points, besides those of the seed. */
const SIGN_SAMPLES = 4097;
/** A cell is suspect if its samples could miss this share of a function's size. */
const HIDDEN_SHARE = 0.1;
/** A smaller jump, as a share of the value, may be the function's own rounding. */
const LEAST_JUMP = 1e-6;

export function featuresOf(
  from: number,
  to: number,
  equations: readonly LineEquation[],
  data: readonly Profile[],
): Features {
  const varies = (profile?: Profile): profile is Profile => profile !== undefined && profile.constant === undefined;
  const varying = [...data, ...equations.flatMap(({ diffusion, velocity }) => [diffusion, velocity])].filter(varies);
  const all = [...varying, ...equations.map(({ guess }) => guess).filter(varies)];
  const treesOf = (profiles: readonly Profile[]): Tree[] => profiles.flatMap(({ tree }) => tree ?? []);
  const kind = all.every(({ tree }) => tree) ? 'formula' : 'opaque';
  const resolved = resolvePeaks(linspace(from, to, SEED_CELLS[kind] + 1), treesOf(all));

  const switches = treesOf(varying).map(switchesOf);
  const ordered = [...switches.flatMap(({ kinks }) => kinks), ...switches.flatMap(({ jumps }) => jumps)];
  const switched = signChanges(
    ordered.map((form) => toProfile({ label: '', form }, {})),
    resolved,
  );
  const sampled = varying.flatMap((profile) => (profile.tree ? [] : sampledJumps(profile, from, to)));
  const breaks = distinctInside([...switched, ...sampled], from, to);
  const tied = equations.flatMap(({ ends }) => ends.flatMap((end) => (end.kind === 'dirichlet' ? end.ties : [])));
  const pins = [...breaks, ...tied.map(({ at }) => at)];
  // A cell's integrals are taken along the flow, which must therefore keep its direction there.
  const turns = signChanges(equations.map(({ velocity }) => velocity).filter(varies), resolved);
  const turned = turns.length <= MOST_SEED_CELLS ? withPins(resolved, turns) : resolved;
  return {
    breaks,
    pins,
    hasSwitches: ordered.length + sampled.length > 0,
    hasPeaks: resolved.length > SEED_CELLS[kind] + 1,
    seed: withPins(turned, pins),
  };
}

/** The branches that could make a narrow peak out of smooth operands. */
export function peakedBranches(trees: readonly Tree[]): Tree[] {
  const peaked: Tree[] = [];
  const collect = folder<void>((node) => {
    if (node.kind === 'apply' && !['add', 'sub', 'neg', 'mul', 'select'].includes(node.op)) peaked.push(node);
  });
  trees.forEach(collect);
  return peaked;
}

/** Halves the cells on which interval arithmetic allows some function far more than its samples show. */
function resolvePeaks(start: Float64Array, trees: readonly Tree[]): Float64Array {
  const peaked = peakedBranches(trees);
  if (peaked.length === 0) return start;
  const range = { x: { lower: variable('left'), upper: variable('right') } };
  const bounds = peaked.map((tree) => boundsOf(tree, range)).flatMap(({ lower, upper }) => [lower, upper]);
  const [sample, bound] = [columnEvaluator(peaked, ['x']), columnEvaluator(bounds, ['left', 'right'])];
  let nodes = start;
  for (let pass = 0; pass < MOST_HALVINGS; pass++) {
    const points = subdivide(nodes, () => 2);
    const values = peaked.map(() => new Float64Array(points.length));
    const limits = bounds.map(() => new Float64Array(nodes.length - 1));
    sample([points], values);
    bound([nodes, nodes.subarray(1)], limits);
    const pieces = new Uint8Array(nodes.length - 1).fill(1);
    for (const [at, own] of values.entries()) markHidden(own, limits[2 * at], limits[2 * at + 1], pieces);
    const finer = refine(nodes, (cell) => pieces[cell]);
    if (finer.length === nodes.length || finer.length > MOST_SEED_CELLS) break;
    nodes = finer;
  }
  return nodes;
}

function markHidden(values: Float64Array, lower: Float64Array, upper: Float64Array, pieces: Uint8Array): void {
  const size = values.reduce((most, value) => (Number.isFinite(value) ? Math.max(most, Math.abs(value)) : most), 0);
  for (let cell = 0; cell < pieces.length; cell++) {
    const least = Math.min(values[2 * cell], values[2 * cell + 1], values[2 * cell + 2]);
    const most = Math.max(values[2 * cell], values[2 * cell + 1], values[2 * cell + 2]);
    if (Math.max(upper[cell] - most, least - lower[cell]) > most - least + HIDDEN_SHARE * size) pieces[cell] = 2;
  }
}

/** Where any of the profiles changes sign. Each is sampled at the zeros of the earlier ones too, as in |x - c| < w. */
function signChanges(profiles: readonly Profile[], seed: Float64Array): number[] {
  if (profiles.length === 0) return [];
  const [from, to] = [seed[0], seed[seed.length - 1]];
  const base = [...linspace(from, to, SIGN_SAMPLES), ...subdivide(seed, () => 2)];
  const zeros: number[] = [];
  for (const profile of profiles) {
    const xs = Float64Array.from([...base, ...zeros]).sort();
    const signs = profile.at(xs).map(Math.sign);
    const cells = [...xs.keys()].filter((at) => Math.abs(signs[at + 1] - signs[at]) > 0);
    const [left, right] = [0, 1].map((shift) => Float64Array.from(cells, (at) => xs[at + shift]));
    // All brackets are halved together, until their ends are neighbours in f64 or as good as that.
    for (let halving = 0; halving < 60 && cells.length > 0; halving++) {
      const middles = left.map((x, at) => (x + right[at]) / 2);
      for (const [at, value] of profile.at(middles).entries()) {
        (Math.sign(value) === signs[cells[at]] ? left : right)[at] = middles[at];
      }
    }
    for (const [at, cell] of cells.entries()) zeros.push(signs[cell] === 0 ? left[at] : right[at]);
  }
  return distinctInside(zeros, from, to);
}

/** The jumps of data that can only be sampled: rises that stand out from those near by, and do not shrink with the cell. */
function sampledJumps(profile: Profile, from: number, to: number): number[] {
  const xs = linspace(from, to, SIGN_SAMPLES);
  const values = profile.at(xs);
  const rises = values.subarray(1).map((value, cell) => value - values[cell]);
  const jumps: number[] = [];
  for (const [cell, rise] of rises.entries()) {
    // Two cells away, since a jump on a sample may be shared by both of its cells.
    const [before, after] = [rises[cell - 2] ?? rises[cell + 4], rises[cell + 2] ?? rises[cell - 4]];
    const trend = (before + after) / 2;
    const excess = Math.abs(rise - trend);
    if (!(excess > Math.abs(after - before) + LEAST_JUMP * Math.abs(values[cell]))) continue;
    let [left, right, low, high] = [xs[cell], xs[cell + 1], values[cell], values[cell + 1]];
    for (let halving = 1; halving <= MOST_HALVINGS; halving++) {
      const middle = (left + right) / 2;
      const [[value], smooth] = [profile.at(Float64Array.of(middle)), trend / 2 ** halving];
      if (Math.abs(value - low - smooth) > Math.abs(high - value - smooth)) [right, high] = [middle, value];
      else [left, low] = [middle, value];
    }
    if (Number.isFinite(high - low) && Math.abs(high - low) > excess / 2) jumps.push(right);
  }
  return jumps;
}

function distinctInside(points: number[], from: number, to: number): number[] {
  const resolution = resolutionOf({ from, to });
  return points
    .sort((a, b) => a - b)
    .filter((x, at, all) => x - (at > 0 ? all[at - 1] : from) > resolution && to - x > resolution);
}
