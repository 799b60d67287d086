import { math } from '../../formula/template.ts';
import type { Tree } from '../../formula/tree.ts';
import { solveConditions, symmetric } from '../fitting.ts';
import type { Method, Stencil } from '../method.ts';
import { pair, quinlanTremaineStep, quinlanTremaineWave } from './eight-step.ts';

/** The weight of the eighth difference that makes the implicit formula exact for cos ωx. */
function beta4(z: number): number {
  const terms = { beta: symmetric([70, -56, 28, -8, 1], 1) };
  return solveConditions({ fixed: quinlanTremaineWave(), terms, atZero: 5, atFrequency: 1 }, z).beta;
}

function predictAndCorrect(stencil: Stencil): [predicted: Tree, correction: Tree] {
  const { f, force, ahead, c } = stencil;
  const predicted = quinlanTremaineStep(stencil, f(-3));
  const inner = math`28 * ${pair(stencil, 2)} - 8 * ${pair(stencil, 3)} - 56 * ${pair(stencil, 1)} + 70 * ${f(-3)}`;
  return [predicted, math`${c.beta} * (${force(1, ahead(predicted))} + (${f(-7)} + ${inner}))`];
}

export const sepcm: Method = {
  name: 'sepcm',
  source: 'Panopoulos and Simos 2013',
  order: 10,
  periodicity: 0.9745512,
  unfittedPeriodicity: 1.0008266,
  fitted: { reach: 4, at: (z) => ({ beta: beta4(z) }) },
  step: (stencil) => {
    const [predicted, correction] = predictAndCorrect(stencil);
    return math`${predicted} + ${correction}`;
  },
  embedded: (stencil) => predictAndCorrect(stencil)[1],
};

/** This weight makes the pair as a whole exact for cos ωx, which the published one does not. */
export function sepcmFitted(): Method {
  const at = (z: number): { beta: number } => ({ beta: 1 / (1 / beta4(z) + z) });
  const source = 'a variant of Panopoulos and Simos 2013';
  return { ...sepcm, name: 'sepcm-fitted', source, periodicity: 3.575049, fitted: { reach: 4, at } };
}
