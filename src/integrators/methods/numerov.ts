import { math } from '../../formula/template.ts';
import { forces, SECOND_DIFFERENCE, solveConditions } from '../fitting.ts';
import type { Method } from '../method.ts';

export const numerov: Method = {
  name: 'numerov',
  source: 'Numerov 1924',
  order: 4,
  periodicity: 6,
  step: ({ f }) => math`(${f(1)} + (10 * ${f(0)} + ${f(-1)})) * ${1 / 12}`,
};

export const numerovVariable: Method = {
  name: 'numerov-variable',
  source: 'Vigo-Aguiar and Ramos 2005',
  order: 4,
  periodicity: 6,
  step: ({ f, d, gaps: [a, b] }) => {
    const ahead = math`(${b}^2 + ${a} * ${b} - ${a}^2) / (12 * ${b})`;
    const behind = math`(${a}^2 + ${a} * ${b} - ${b}^2) / (12 * ${a})`;
    const middle = math`(${a} + ${b}) / 2 - ${ahead} - ${behind}`;
    return math`(${b} - ${a}) / ${a} * ${d} + ${b} * (${behind} * ${f(-1)} + ${middle} * ${f(0)} + ${ahead} * ${f(1)})`;
  },
};

/** Exact for x^m cos ωx and x^m sin ωx with m < level. `shift` is a₁ + 2, and is zero below level 3. */
export function numerovFitted(level: 1 | 2 | 3): Method {
  const terms = { b0: forces(1), b1: forces(0) };
  const conditions = { fixed: SECOND_DIFFERENCE, atZero: 3 - level, atFrequency: level };
  return {
    name: `numerov-fitted-${level}`,
    source: 'Vanden Berghe and Van Daele 2007',
    order: 4,
    periodicity: Number.POSITIVE_INFINITY,
    unfittedPeriodicity: 6,
    fitted: {
      // The first poles are at z = 39.5, 9.87 and 6.03.
      reach: [30, 8, 5][level - 1],
      at: (z) =>
        solveConditions<string>({ ...conditions, terms: level < 3 ? terms : { shift: [[1, 0, 0]], ...terms } }, z),
    },
    step: ({ y, f, c }) => math`${c.b0} * (${f(1)} + ${f(-1)}) + ${c.b1} * ${f(0)} - ${c.shift ?? 0} * ${y(0)}`,
  };
}
