// `step.ts` at a complex energy, for poles. It is written out in real parts, since a search spends its time here.
import { type Complex, complex, exponential, minus, over, plus, squareRoot, times } from '../../numerics/complex.ts';
import type { Track } from './propagate.ts';
import { ROW, SERIES_REACH, TOP_ETA } from './row.ts';
import { TOP_SERIES } from './step.ts';

/** The solution is exp(logScale) · (value, slope). */
export interface ComplexWave {
  readonly value: Complex;
  readonly slope: Complex;
  readonly logScale: number;
}

/** η[-1], η[0], …. */
const [re, im] = [new Float64Array(TOP_ETA + 3), new Float64Array(TOP_ETA + 3)];

function fillBySeries(z: Complex): void {
  const [x, y] = [z.re / SERIES_REACH, z.im / SERIES_REACH];
  for (let which = 0; which < 2; which++) {
    const series = TOP_SERIES[which];
    let a = 0;
    let b = 0;
    for (let q = series.length - 1; q >= 0; q--) {
      const next = a * x - b * y + series[q];
      b = a * y + b * x;
      a = next;
    }
    re[TOP_ETA + 1 + which] = a;
    im[TOP_ETA + 1 + which] = b;
  }
  for (let m = TOP_ETA + 1; m >= 1; m--) {
    const factor = 1 / (4 * m * m - 1);
    re[m - 1] = re[m] + (z.re * re[m + 1] - z.im * im[m + 1]) * factor;
    im[m - 1] = im[m] + (z.re * im[m + 1] + z.im * re[m + 1]) * factor;
  }
}

/** Gives the logarithm of what they were divided by. */
function fillUpward(z: Complex): number {
  const root = squareRoot(z);
  const rising = exponential(complex(-Math.LN2, root.im));
  const damping = Math.exp(-2 * root.re);
  const falling = complex(rising.re * damping, -rising.im * damping);
  ({ re: re[0], im: im[0] } = plus(rising, falling));
  ({ re: re[1], im: im[1] } = over(minus(rising, falling), root));
  const inverse = over(complex(1), z);
  for (let m = 1; m <= TOP_ETA; m++) {
    const a = (re[m - 1] - re[m]) * (4 * m * m - 1);
    const b = (im[m - 1] - im[m]) * (4 * m * m - 1);
    re[m + 1] = a * inverse.re - b * inverse.im;
    im[m + 1] = a * inverse.im + b * inverse.re;
  }
  return root.re;
}

function entry(table: Float64Array, from: number, plain: Complex): Complex {
  let a = 0;
  let b = 0;
  for (let m = TOP_ETA; m >= 0; m--) {
    a += table[from + m] * re[m + 1];
    b += table[from + m] * im[m + 1];
  }
  return { re: plain.re + a, im: plain.im + b };
}

/** The solution at the far end of a track. */
export function crossAt(energy: Complex, { mesh: { table }, ...start }: Track): ComplexWave {
  let [value, slope, logScale] = [complex(start.value), complex(start.slope), 0];
  for (let row = 0; row < table.length; row += ROW.length) {
    const h = table[row + ROW.width];
    const z = complex(h * h * (table[row + ROW.mean] - energy.re), -h * h * energy.im);
    if (z.re * z.re + z.im * z.im <= SERIES_REACH ** 2) fillBySeries(z);
    else logScale += fillUpward(z);
    const cosine = complex(re[0], im[0]);
    const sine = complex(re[1], im[1]);
    const s = complex(h * slope.re, h * slope.im);
    const u = plus(times(entry(table, row + ROW.t11, cosine), value), times(entry(table, row + ROW.t12, sine), s));
    const v = plus(
      times(entry(table, row + ROW.t21, times(z, sine)), value),
      times(entry(table, row + ROW.t22, cosine), s),
    );
    const size = Math.abs(u.re) + Math.abs(u.im) + Math.abs(v.re) + Math.abs(v.im) || 1;
    value = complex(u.re / size, u.im / size);
    slope = complex(v.re / (size * h), v.im / (size * h));
    logScale += Math.log(size);
  }
  return { value, slope, logScale };
}
