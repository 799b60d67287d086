import { math } from '../../formula/template.ts';
import type { Tree } from '../../formula/tree.ts';
import { symmetric, type Wave } from '../fitting.ts';
import type { Method, Stencil } from '../method.ts';

/** The weights of the forces, from the centre outward. */
const Q = [-50516 / 12096, 61449 / 12096, -23622 / 12096, 17671 / 12096];
/** w0 to w3. From the last to the first, each cancels one more term of the phase lag. */
const W = [538111 / 412130664, 5724037 / 11984845600, 164627 / 60412440, 45767 / 3030960];

/** The forces j nodes either side of the centre. */
export function pair({ f }: Stencil, j: number): Tree {
  return math`${f(j - 3)} + ${f(-j - 3)}`;
}

/** Quinlan and Tremaine's formula in summed form, with this force at the centre. */
export function quinlanTremaineStep(stencil: Stencil, central: Tree): Tree {
  const { s } = stencil;
  const outer = math`${Q[3]} * ${pair(stencil, 3)} + ${Q[2]} * ${pair(stencil, 2)} + ${Q[1]} * ${pair(stencil, 1)}`;
  return math`${outer} + ${Q[0]} * ${central} - (${s(-2)} + ${s(-3)} + ${s(-4)} + ${s(-6)})`;
}

/** The same formula on cos λx. */
export function quinlanTremaineWave(): Wave {
  return [...symmetric([0, -1, 2, -2, 1]), ...symmetric(Q, 1)];
}

export const quinlanTremaine: Method = {
  name: 'quinlan-tremaine',
  source: 'Quinlan and Tremaine 1990',
  order: 8,
  periodicity: 0.5157665,
  step: (stencil) => quinlanTremaineStep(stencil, stencil.f(-3)),
};

/** Variants I to III evaluate the central force again, two to four times. */
export function eightStep(variant: 1 | 2 | 3): Method {
  return {
    name: `eight-step-${variant}`,
    source: 'Simos and Vigo-Aguiar 2002',
    order: 8,
    periodicity: [0.6431042, 0.6431263, 0.6431259][variant - 1],
    step: (stencil) => {
      const { y, f, force } = stencil;
      const sides = math`${pair(stencil, 3)} - 6 * ${pair(stencil, 2)} + 15 * ${pair(stencil, 1)}`;
      const again = (central: Tree, w: number): Tree => force(-3, math`${y(-3)} - ${w} * (${sides} - 20 * ${central})`);
      return quinlanTremaineStep(stencil, W.slice(3 - variant).reduce(again, f(-3)));
    },
  };
}
