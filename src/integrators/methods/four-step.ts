import { math } from '../../formula/template.ts';
import { forces, solveConditions, symmetric } from '../fitting.ts';
import type { Method } from '../method.ts';

/** Both levels have no phase lag, nor its first two derivatives. `shift` is a₀ + 2. */
function coefficients(z: number): Record<string, number> {
  const fixed = symmetric([2, -2, 1]);
  return {
    ...solveConditions(
      { fixed, terms: { shift: symmetric([0, 1]), b0: forces(1), b1: forces(0) }, atZero: 0, atFrequency: 3 },
      z,
    ),
    ...solveConditions({ fixed, terms: { b2: forces(0), b3: forces(1), b4: forces(2) }, atZero: 1, atFrequency: 3 }, z),
  };
}

export const fourStep: Method = {
  name: 'four-step',
  source: 'Alolyan and Simos 2014',
  order: 6,
  periodicity: 6.045275,
  unfittedPeriodicity: 1.953299,
  // The corrector has a pole at z = π².
  fitted: { reach: 7, at: coefficients },
  step: ({ y, f, s, force, ahead, c }) => {
    const inner = math`${f(0)} + ${f(-2)}`;
    const predicted = math`${c.b0} * ${inner} + ${c.b1} * ${f(-1)} - ${c.shift} * (${y(0)} + ${y(-2)}) - ${s(-2)}`;
    return math`${c.b4} * (${force(1, ahead(predicted))} + ${f(-3)}) + ${c.b3} * ${inner} + ${c.b2} * ${f(-1)} - ${s(-2)}`;
  },
};
