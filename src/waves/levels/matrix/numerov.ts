// Numerov's method and its fitted versions as matrix methods. Each eigenvalue is found from a Sturm count.
import { InputError } from '../../../errors.ts';
import { linspace } from '../../../job/values.ts';
import { risingRoots } from '../../../numerics/rising-roots.ts';
import type { Condition } from '../problem.ts';
import type { Discretisation } from './discretisation.ts';

/** y₊ - 2y + y₋ + excess · y = h² (outer · (f₊ + f₋) + centre · f). */
export interface ThreePointScheme {
  readonly excess: number;
  readonly outer: number;
  readonly centre: number;
}

export const NUMEROV: ThreePointScheme = { excess: 0, outer: 1 / 12, centre: 5 / 6 };

/** `schemeAt` takes θ = ωh, where ω is the frequency of the level's free wave. */
export function threePointMethod(schemeAt: (theta: number) => ThreePointScheme): Discretisation {
  return async ({ length, potential, ends }, { nodes, indices, guesses, pause }) => {
    const h = length / (nodes + 1);
    // A Dirichlet end has no unknown. Any other has one, and a ghost node beyond it.
    const [before, after] = ends.map(({ slope }) => (slope === 0 ? 0 : 2));
    const points = linspace(h * (1 - before), h * (nodes + after), nodes + before + after);
    const scaled = potential(points).map((value) => h * h * value);
    const highestAtEnds = Math.max(...scaled.slice(0, 2 * before), ...scaled.slice(points.length - 2 * after));
    if (highestAtEnds - h * h * guesses[0] >= 6) {
      throw new InputError(`nodes: ${nodes} are too few for the potential at an end that is not Dirichlet. Give more.`);
    }
    const schemes = indices.map((index) => schemeAt(((index + 1) * Math.PI) / (nodes + 1)));
    const spacing = (Math.PI / length) ** 2;
    const { roots } = await risingRoots({
      evaluate: async (energies, which) => {
        await pause();
        return energies.map(
          (energy, at) => countBelow(scaled, h * h * energy, schemes[which[at]], ends, h) - indices[which[at]] - 0.5,
        );
      },
      guesses,
      slopes: guesses.map((guess) => nodes ** 2 / (Math.abs(guess) + spacing)),
      resolution: (energy) => 4 * Number.EPSILON * (Math.abs(energy) + spacing),
    });
    return roots;
  };
}

/**
 * The number of negative pivots, less one for each pole of the recurrence that the energy lies below.
 * A pivot is kept as its excess over 1, so that rounding does not grow with the number of nodes.
 */
function countBelow(
  scaled: Float64Array,
  energy: number,
  { excess, outer, centre }: ThreePointScheme,
  [left, right]: readonly Condition[],
  h: number,
): number {
  const last = scaled.length - 1;
  const closure = (end: Condition, ghost: number, step: number): number =>
    ghostRatio(
      end,
      h,
      [0, 1, 2].map((at) => scaled[ghost + at * step] - energy),
    ) - 1;
  let pivot = left.slope === 0 ? Number.POSITIVE_INFINITY : closure(left, 0, 1);
  let count = Number(pivot <= -1);
  for (let at = left.slope === 0 ? 0 : 2, end = right.slope === 0 ? last : last - 2; at <= end; at++) {
    const g = energy - scaled[at];
    const weight = 1 + outer * g;
    pivot = 1 / (1 + 1 / pivot) - (excess + (centre + 2 * outer) * g) / weight;
    count += Number(pivot <= -1) - Number(weight < 0);
  }
  return count + Number(right.slope !== 0 && closure(right, last, -1) + 1 / (1 + 1 / pivot) < 0);
}

/** w₁y₁ / w₀y₀ at a Robin end, with w = 1 - g/12, from g = h²(q - λ) at the ghost, the end and the next node. */
function ghostRatio({ slope, value }: Condition, h: number, g: number[]): number {
  const [wGhost, wEnd, wNext] = g.map((entry) => 1 - entry / 12);
  const [vGhost, , vNext] = g.map((entry) => 1 - entry / 6);
  const ratio =
    ((2 + (10 * g[1]) / 12) * vGhost + (2 * h * value * wGhost) / slope) / (wNext * vGhost + vNext * wGhost);
  return (wNext * ratio) / wEnd;
}
