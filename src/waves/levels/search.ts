// The eigenvalue search. Level n is the one root of an angle that rises with the energy, so none can be skipped.
import { type Roots, risingRoots } from '../../numerics/rising-roots.ts';
import { countUpTo } from '../../numerics/sorted.ts';
import type { Arrivals, Legs } from './legs.ts';
import type { Survey } from './survey.ts';

/** For each energy, an angle that is negative below the level of the index beside it, and positive above. */
export type Mismatch = (energies: Float64Array, indexAt: (at: number) => number) => Promise<Float64Array>;

export interface Search {
  readonly survey: Survey;
  /** Rising. */
  readonly indices: readonly number[];
  /** The share of its size to which a level is bracketed, and the least share that the arithmetic allows. */
  readonly sharpness: number;
  readonly roundoff: number;
}

export type Guesses = Pick<Roots, 'roots' | 'slopes'>;

/** Energies in the table from which guesses are read. */
const TABLE_SIZE = { least: 16, most: 128 } as const;

export function mismatchOf(
  survey: Survey,
  legs: Pick<Legs, 'unit' | 'height'>,
  carry: (energies: Float64Array) => Arrivals | Promise<Arrivals>,
): Mismatch {
  return async (energies, indexAt) => anglesOf(survey, legs, energies, await carry(energies), indexAt);
}

export function anglesOf(
  { problem }: Survey,
  { unit, height }: Pick<Legs, 'unit' | 'height'>,
  energies: Float64Array,
  arrivals: Arrivals,
  indexAt: (at: number) => number,
): Float64Array {
  const angle = problem.ends === 'periodic' ? ringAngle : meetingAngle;
  const angles = new Float64Array(energies.length);
  for (let at = 0; at < angles.length; at++) {
    // With the local wavenumber as the scale of u, the angle rises evenly. Any positive scale has the same root.
    const wavenumber = Math.sqrt(Math.abs(energies[at] - height) / unit + 0.25);
    angles[at] = angle(arrivals, at, at + angles.length, wavenumber, indexAt(at));
  }
  return angles;
}

/** Prüfer's angles from the two ends add up to (n + 1)π at level n. */
function meetingAngle(
  { values, slopes, nodes }: Arrivals,
  left: number,
  right: number,
  k: number,
  index: number,
): number {
  const sine = k * (values[left] * slopes[right] + values[right] * slopes[left]);
  const cosine = k * k * values[left] * values[right] - slopes[left] * slopes[right];
  return Math.PI * (nodes[left] + nodes[right] - index) + Math.atan2(-sine, cosine);
}

/**
 * The matrix of one period is a turn by φ after a squeeze, and its trace is 2 cos φ / cos γ, where tan γ measures the
 * squeeze. The levels are at φ = 2πm ∓ γ. These are simple roots even where the trace has a double one.
 */
function ringAngle(
  { values, slopes, nodes, exponents }: Arrivals,
  even: number,
  odd: number,
  k: number,
  index: number,
): number {
  const exponent = Math.max(exponents[even], exponents[odd]);
  const evenScale = (1 - 2 * (Math.abs(nodes[even] - nodes[odd]) % 2)) * 2 ** (exponents[even] - exponent);
  const oddScale = 2 ** (exponents[odd] - exponent);
  const [a, b] = [values[even] * evenScale, k * values[odd] * oddScale];
  const [c, d] = [(slopes[even] / k) * evenScale, slopes[odd] * oddScale];
  // φ is within π/2 of the angle of the odd solution, whose nodes are known.
  const turn =
    Math.atan2(k * values[odd], slopes[odd]) + Math.atan2((b - c) * d - (a + d) * b, (a + d) * d + (b - c) * b);
  const squeeze = Math.atan2(Math.hypot(a - d, b + c) / 2, 2 ** -exponent);
  return index % 2 === 0
    ? Math.PI * (nodes[odd] - index) + turn - squeeze
    : Math.PI * (nodes[odd] - index - 1) + turn + squeeze;
}

/** Reads each level off a table of the angle, made at energies up to `ceiling`. */
export async function guessLevels({ survey, indices }: Search, mismatch: Mismatch, ceiling: number): Promise<Guesses> {
  const { bottom, unit, threshold } = survey;
  const low = Math.min(bottom, ceiling - unit);
  const size = Math.min(TABLE_SIZE.most, TABLE_SIZE.least + 2 * indices.length);
  // The angle is about linear in this wavenumber, except that levels crowd below a threshold.
  const top = Math.sqrt(ceiling - low);
  const spaced = (share: number): number => (Number.isFinite(threshold) ? 1 - (1 - share) ** 4 : share * share);
  const wavenumbers = new Float64Array(size).map((_, at) => top * spaced(at / (size - 1)));
  const angles = await mismatch(
    wavenumbers.map((k) => low + k * k),
    () => 0,
  );
  const [roots, slopes] = [new Float64Array(indices.length), new Float64Array(indices.length)];
  for (let at = 0; at < indices.length; at++) {
    const target = Math.PI * indices[at];
    const cell = Math.min(size - 1, Math.max(1, countUpTo(angles, target)));
    const rise = Math.max(angles[cell] - angles[cell - 1], 1e-3);
    const run = wavenumbers[cell] - wavenumbers[cell - 1];
    const k = wavenumbers[cell - 1] + run * Math.min(1, Math.max(0, (target - angles[cell - 1]) / rise));
    roots[at] = low + k * k;
    slopes[at] = rise / (run * Math.max(2 * k, run));
  }
  return { roots, slopes };
}

/** All the levels advance together: each round is one batch. */
export function findLevels(
  { survey, indices, sharpness, roundoff }: Search,
  mismatch: Mismatch,
  { roots, slopes }: Guesses,
): Promise<Roots> {
  const { bottom, unit, threshold } = survey;
  return risingRoots({
    evaluate: (energies, which) => mismatch(energies, (at) => indices[which[at]]),
    guesses: roots,
    slopes,
    resolution: (energy) => {
      // A level is also resolved against its own well and the threshold, so small units and weak binding lose no digits.
      const size = Math.min(
        Math.max(1, Math.abs(energy)),
        Math.abs(energy - bottom) + unit,
        Math.abs(threshold - energy),
      );
      return Math.max(sharpness * size, 4 * roundoff * Math.max(size, Math.abs(energy)));
    },
  });
}
