import { math } from '../../formula/template.ts';
import type { Tree } from '../../formula/tree.ts';
import { forces, SECOND_DIFFERENCE, solveConditions, type Wave } from '../fitting.ts';
import type { Method, Stencil } from '../method.ts';

export const [A0, A1, A2] = [-27 / 3200, 3 / 32, -10 / 693];

/** `shift` is a₄ + 2, and c is a₃b₀. The `low` ones are those of the member with only two derivatives fitted. */
function coefficients(z: number): Record<string, number> {
  const c: Wave = [
    [2, 1, 2],
    [-4 * A2, 1, 3],
    [8 * A0 * A2, 1, 4],
    [-2, 0, 2],
    [4 * A2, 0, 3],
    [8 * A2 * (A1 - A0), 0, 4],
  ];
  const [fixed, b0, b1] = [SECOND_DIFFERENCE, forces(0), forces(1)];
  return {
    ...solveConditions({ fixed, terms: { shift: [[1, 0, 0]], b0, b1, c }, atZero: 0, atFrequency: 4 }, z),
    ...solveConditions({ fixed, terms: { lowB0: b0, lowB1: b1, lowC: c }, atZero: 1, atFrequency: 3 }, z),
  };
}

function member({ y, f, force }: Stencil, b0: Tree, b1: Tree, c: Tree): Tree {
  const outer = math`${f(1)} + ${f(-1)}`;
  const first = force(0, math`${y(0)} - ${A0} * (${outer} - 2 * ${f(0)}) - ${2 * A1} * ${f(0)}`);
  const second = force(0, math`${y(0)} - ${A2} * (${outer} - 2 * ${first})`);
  const third = force(0, math`${y(0)} - ${c} / ${b0} * (${outer} - 2 * ${second})`);
  return math`${b1} * ${outer} + ${b0} * ${third}`;
}

function step(stencil: Stencil): Tree {
  const { y, c } = stencil;
  return math`${member(stencil, c.b0, c.b1, c.c)} - ${c.shift} * ${y(0)}`;
}

/** Its published order, 12, holds only for linear equations with constant coefficients. */
export const fourStage: Method = {
  name: 'four-stage',
  source: 'Cheng and Simos 2016',
  order: 4,
  periodicity: Number.POSITIVE_INFINITY,
  unfittedPeriodicity: 28.094916,
  // The first pole is at z = 13.56.
  fitted: { reach: 11, at: coefficients },
  step,
  embedded: (stencil) => math`${step(stencil)} - ${member(stencil, stencil.c.lowB0, stencil.c.lowB1, stencil.c.lowC)}`,
};
