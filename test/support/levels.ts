import { readFileSync } from 'node:fs';
import { expect } from 'vitest';

export const FIGURES = JSON.parse(readFileSync('test/fixtures/levels.json', 'utf8'));
export const LINE: [string, string] = ['-inf', 'inf'];

export const energiesOf = ({ levels }) => levels.map(({ energy }) => energy);

/** Levels 0 to count - 1 came back, each within the tolerance and within its own estimate. `known` is the figures' own error. */
export function expectLevels(
  { levels },
  exact: (index: number) => number,
  count: number,
  { tolerance = 1e-8, known = 0 } = {},
) {
  expect(levels.map(({ index }) => index)).toEqual([...Array(count).keys()]);
  for (const { index, energy, error } of levels) {
    const size = Math.abs(exact(index));
    expect(error, `estimate ${index}`).toBeLessThanOrEqual(tolerance * Math.max(1, size));
    expect(Math.abs(energy - exact(index)), `level ${index}`).toBeLessThanOrEqual(2 * error + known + 1e-14 * size);
  }
}

/** The largest departure of ∫ y_i y_j from δ_ij, by the trapezoid rule. */
export function orthonormalityError({
  points,
  wavefunctions,
}: {
  points?: Float64Array;
  wavefunctions?: Float64Array[];
}) {
  if (!points || !wavefunctions) return Number.NaN;
  const step = points[1] - points[0];
  const overlap = (a, b) =>
    step * (a.reduce((total, value, at) => total + value * b[at], 0) - (a[0] * b[0] + a.at(-1) * b.at(-1)) / 2);
  return Math.max(
    ...wavefunctions.flatMap((a, i) => wavefunctions.map((b, j) => Math.abs(overlap(a, b) - Number(i === j)))),
  );
}

export const WOODS_SAXON = { potential: FIGURES.woodsSaxon.potential, rMax: 15 };
export const woodsSaxon = (n) => FIGURES.woodsSaxon.levels[n];
