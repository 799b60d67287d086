import { math } from '../../formula/template.ts';
import { sum } from '../../formula/tree.ts';
import type { Method } from '../method.ts';

/** A stage's weights b, over their divisor, go with the forces at 1, 0, -1, and then those of the stages before. */
const STAGES = [
  { at: 1 / 2, mu: 818875 / 239712, b: [225319, 1961041, 180373], over: -719136 },
  { at: -1 / 2, mu: -449327 / 143136, b: [126869, 1174757, 100031], over: 429408 },
  {
    at: 1 / 3,
    mu: 87673433 / 1742310,
    b: [131962457, 3411330282, 131102057, 2110634512, 2096868112],
    over: -156807900,
  },
  {
    at: -1 / 3,
    mu: -239968723 / 4970322,
    b: [180558629, 4690706274, 179331389, 2890028944, 2870393104],
    over: 223664490,
  },
  {
    at: 1 / 4,
    mu: 28693512895 / 19155998342 - 1 / 8,
    b: [
      -372575949 / 25808146454,
      -22734104849 / 14603068705,
      64650764 / 6536968275,
      -15248842460 / 19137892759,
      -6646351228 / 6704215949,
      6874422965 / 8224026249,
      44995145483 / 38392587458,
    ],
    over: 1,
  },
  {
    at: -1 / 4,
    mu: 1 / 8,
    b: [
      -89943719 / 8465056927,
      5788502176 / 5986090661,
      -195941013 / 5606053162,
      5067930924 / 12700799327,
      4991835037 / 8409347486,
      -51803845403 / 61976870998,
      -8985997675 / 7667642701,
    ],
    over: 1,
  },
];

export const pStable8: Method = {
  name: 'p-stable8',
  source: 'Simos and Tsitouras 1997',
  order: 8,
  periodicity: Number.POSITIVE_INFINITY,
  // The derivative of the step's equation is about 1 - 83.5 h³ dV/dx.
  sharpestChange: 0.008,
  step: ({ y, f, s, d, force }) => {
    const k = [f(1), f(0), f(-1)];
    for (const { at, mu, b, over } of STAGES) {
      const pulls = sum(b.map((weight, j) => math`${weight / over} * ${k[j]}`));
      k.push(force(at, math`${y(0)} + (${at} * ${d} + (${mu + at / 2} * ${s(0)} + ${pulls}))`));
    }
    return math`(357 * (${k[0]} + ${k[2]}) + 65632 * ${k[1]} + 60507 * (${k[5]} + ${k[6]})
      - 81920 * (${k[7]} + ${k[8]})) * ${1 / 23520}`;
  },
};
