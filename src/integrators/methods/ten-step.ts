import { math } from '../../formula/template.ts';
import { sum, type Term } from '../../formula/tree.ts';
import { forces, solveConditions, symmetric } from '../fitting.ts';
import type { Method } from '../method.ts';

/** b0 to b5 at z = 0, over 22809600. */
const CLASSICAL = [72469108, -20162354, 48449992, -8790917, 22752254, 1350071];

/** `level` counts the fitting conditions: the phase lag, and then its derivatives. */
export function tenStep(level: 0 | 1 | 2 | 3 | 4): Method {
  const at = (z: number): Record<string, number> => {
    const terms = Object.fromEntries(CLASSICAL.map((_, j) => [`b${j}`, forces(j)]));
    return solveConditions({ fixed: symmetric([0, 0, -1, 2, -2, 1]), terms, atZero: 7 - level, atFrequency: level }, z);
  };
  return {
    name: `ten-step-${level}`,
    source: 'Alolyan and Simos 2011',
    order: 12,
    periodicity: [0.7787118, 1.1922929, 1.5251971, 6.5532956, 3.5873626][level],
    // From level 2 on there is a pole at z = π².
    ...(level > 0 && { unfittedPeriodicity: 0.7787118, fitted: { reach: 6.6, at } }),
    step: ({ f, s, c }) => {
      const b = (j: number): Term => c[`b${j}`] ?? CLASSICAL[j] / 22809600;
      const outer = [1, 2, 3, 4, 5].map((j) => math`${b(j)} * (${f(j - 4)} + ${f(-j - 4)})`);
      return math`${b(0)} * ${f(-4)} + ${sum(outer)} - ${sum([-2, -3, -4, -5, -6, -8].map(s))}`;
    },
  };
}
