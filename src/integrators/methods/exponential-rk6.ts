import { math } from '../../formula/template.ts';
import { forces, solveConditions, type Wave } from '../fitting.ts';
import type { Method } from '../method.ts';

/** Each of the three formulas is exact for x^m exp(±iωx), m = 0 to 3. `shift` is a - 2. */
function coefficients(z: number): Record<string, number> {
  const exact = (fixed: Wave, terms: Record<string, Wave>): Record<string, number> =>
    solveConditions({ fixed, terms, atZero: 0, atFrequency: 4 }, z);
  const y = (node: number, weight = -2): Wave => [[weight, node, 0]];
  return {
    ...exact([...y(1, 2), ...y(0)], { shift: y(0, -1), b0: forces(1), b1: forces(0.5), gamma: forces(0) }),
    ...exact(y(0.5, 2), { A1: y(1), A2: y(0, -1), A3: forces(1), A4: forces(0) }),
    ...exact(y(0, 1), { B1: y(1.5), B2: y(0.5), B3: forces(1.5), B4: forces(0.5) }),
  };
}

export const exponentialRk6: Method = {
  name: 'exponential-rk6',
  source: 'Simos 1996',
  order: 6,
  periodicity: Number.POSITIVE_INFINITY,
  unfittedPeriodicity: 24,
  // The B's have a pole at z = π².
  fitted: { reach: 6.25, at: coefficients },
  step: ({ y, f, force, c }) => {
    const outer = math`${f(1)} + ${f(-1)}`;
    const halves = math`${c.A1} * (${y(1)} + ${y(-1)}) + ${c.A2} * ${y(0)} + ${c.A3} * ${outer} + ${c.A4} * ${f(0)}`;
    const behind = math`${c.B1} * (${y(1)} + ${y(-2)}) + ${c.B2} * (${y(0)} + ${y(-1)})
      + ${c.B3} * (${f(1)} + ${f(-2)}) + ${c.B4} * (${f(0)} + ${f(-1)})`;
    const inner = math`${force(0.5, math`${halves} - ${behind}`)} + ${force(-0.5, behind)}`;
    return math`${c.shift} * ${y(0)} + ${c.b0} * ${outer} + ${c.gamma} * ${f(0)} + ${c.b1} * ${inner}`;
  },
};
