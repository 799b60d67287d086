// Where to look at the coefficients, so that no well is missed for being narrow or far away.
import { InputError } from '../../errors.ts';
import { columnEvaluator } from '../../formula/evaluate.ts';
import { switchesOf, type Tree } from '../../formula/tree.ts';
import { countUpTo } from '../../numerics/sorted.ts';
import { cancellingParts, risingSet, zerosOn } from '../sector/landmarks.ts';
import type { SturmLiouville } from './problem.ts';

/** Landmarks beyond this number get no points of their own: the formula is then busy everywhere. */
const MOST_LANDMARKS = 64;
/** An infinite interval is surveyed from 2^-OCTAVES to 2^OCTAVES. */
const OCTAVES = 100;
/** Points keep this share of a landmark's size away from it, which leaves 12 bits of their distance. */
export const CLOSEST_APPROACH = 2 ** -40;
/** On a finite interval, features narrower than this share are left to the mesh to find. */
const NARROWEST = 2 ** -30;
/** `abs(x - 1000) < 1` shows its zeros only once those of `x - 1000` are known. */
const PASSES = 3;

/** A pole goes as the distance to minus this power. From 1 on it is not integrable. */
const POLE_POWERS = { least: 0.1, refused: 0.99 } as const;

export interface Landmarks {
  /** Where a formula may have a feature. */
  readonly centres: number[];
  /** Where a coefficient jumps or bends. */
  readonly breaks: number[];
}

/** A feature of a formula lies where one of its sums or switches passes through zero. */
export function findLandmarks(problem: SturmLiouville, isSingular: readonly boolean[]): Landmarks {
  const [from, to] = problem.interval;
  const isInside = (x: number): boolean => from < x && x < to;
  const trees = [problem.p, problem.q, problem.w].flatMap(({ tree }) => tree ?? []);
  const switches = trees.flatMap((tree) => Object.values(switchesOf(tree)).flat());
  const sums = trees.flatMap(cancellingParts);
  const zerosOf = (parts: readonly Tree[], points: Float64Array): number[] =>
    parts.flatMap((part) => zerosOn(points, columnEvaluator([part], ['x']), [])).filter(isInside);
  const named = problem.breakpoints.filter(isInside);
  const outerKnots = [problem.knots[0], problem.knots[problem.knots.length - 1]];
  const given = [0, ...outerKnots, ...named.slice(0, MOST_LANDMARKS)].filter(isInside);
  let found: Landmarks = { centres: risingSet(given), breaks: risingSet(named) };
  for (let pass = 0; pass < PASSES && switches.length + sums.length > 0; pass++) {
    const points = surveyPoints(problem, found.centres, isSingular);
    const breaks = zerosOf(switches, points);
    const nearest = distinct([...breaks, ...zerosOf(sums, points)]).sort((a, b) => Math.abs(a) - Math.abs(b));
    const before = found.centres.length;
    found = {
      centres: distinct([...given, ...nearest.slice(0, MOST_LANDMARKS)]),
      breaks: risingSet([...named, ...breaks]),
    };
    if (found.centres.length <= before) break;
  }
  return found;
}

function distinct(values: number[]): number[] {
  return risingSet(values).filter((x, at, all) => at === 0 || x - all[at - 1] > 8 * CLOSEST_APPROACH * Math.abs(x));
}

/** The centres at which q is unbounded. One that is not integrable cuts the problem in two, and is refused. */
export function polesAmong(
  { q, coordinate }: SturmLiouville,
  centres: readonly number[],
  points: Float64Array,
): number[] {
  return centres.filter((centre) => {
    const gap = Math.max(CLOSEST_APPROACH * Math.abs(centre), points[countUpTo(points, centre)] - centre);
    const powers = [-1, 1].map((direction) => {
      const [at, near, far] = q
        .probe(Float64Array.of(0, 1, 16).map((share) => centre + direction * share * gap))
        .map(Math.abs);
      return at <= 4 * near ? 0 : Math.log2(near / far) / 4 || 0;
    });
    const power = Math.max(...powers.filter(Number.isFinite));
    if (power < POLE_POWERS.refused) return power > POLE_POWERS.least;
    throw new InputError(
      `${q.label}: it has a pole at ${coordinate} = ${centre}, which no solution can cross. Make that an end of the interval.`,
    );
  });
}

/** Rising points inside the interval: evenly spread, and in geometric progression from each centre and finite end. */
export function surveyPoints(
  problem: SturmLiouville,
  centres: readonly number[],
  isSingular: readonly boolean[],
): Float64Array {
  const [from, to] = problem.interval;
  const isOpaque = [problem.p, problem.q, problem.w].some(({ tree, constant }) => !tree && constant === undefined);
  const [ratio, evenCount] = isOpaque ? [2 ** (1 / 16), 2048] : [Math.SQRT2, 128];
  const posts = [from, ...centres, to];
  const points: number[] = [];
  const fanOut = (post: number, direction: number, reach: number): void => {
    const centre = posts[post];
    const isDeep = (post === 0 && isSingular[0]) || (post === posts.length - 1 && isSingular[1]);
    const finest = Number.isFinite(to - from) ? (to - from) * (isDeep ? 2 ** -OCTAVES : NARROWEST) : 2 ** -OCTAVES;
    const first = 2 ** Math.ceil(Math.log2(Math.max(finest, CLOSEST_APPROACH * Math.abs(centre))));
    for (let distance = first; distance < reach; distance *= ratio) points.push(centre + direction * distance);
  };
  for (let post = 1; post < posts.length; post++) {
    const reach = Math.min((posts[post] - posts[post - 1]) / 2, 2 ** OCTAVES);
    if (Number.isFinite(posts[post - 1])) fanOut(post - 1, 1, reach);
    if (Number.isFinite(posts[post])) fanOut(post, -1, reach);
  }
  const finite = posts.filter(Number.isFinite);
  const span = finite[finite.length - 1] - finite[0];
  // The irrational offset keeps them off the round numbers at which formulas are singular.
  for (let at = 0; at < evenCount && span > 0; at++) points.push(finite[0] + (span * (at + Math.SQRT1_2)) / evenCount);
  return Float64Array.from(points).sort();
}
