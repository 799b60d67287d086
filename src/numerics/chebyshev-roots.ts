// The complex zeros of an analytic function near [-1, 1], from its values on that interval.
import { type Complex, complex, minus, modulus, over, plus, squareRoot, times } from './complex.ts';

/** Aberth's iteration is cubic at a simple root, and gains a third of a digit a round at a double one. */
const MOST_ROUNDS = 120;
/** Coefficients this near to the noise are dropped: off the axis they would only magnify it. */
const NOISE_MARGIN = 3;

export interface Root {
  readonly at: Complex;
  /** How far noise of the stated size in the coefficients may have moved it. */
  readonly error: number;
}

/** The zeros of the Chebyshev polynomial of this degree, falling. */
export function chebyshevNodes(count: number): Float64Array {
  return Float64Array.from({ length: count }, (_, node) => Math.cos((Math.PI * (node + 0.5)) / count));
}

/** The series that takes these values at `chebyshevNodes`. */
export function chebyshevSeries(values: readonly Complex[]): Complex[] {
  const count = values.length;
  return values.map((_, order) =>
    values.reduce((sum, { re, im }, node) => {
      const turns = ((order * (2 * node + 1)) % (4 * count)) / (2 * count);
      const weight = (Math.cos(Math.PI * turns) * (order === 0 ? 1 : 2)) / count;
      return complex(sum.re + weight * re, sum.im + weight * im);
    }, complex(0)),
  );
}

/**
 * All the roots of a series whose coefficients are good to `noise`, or nothing if some were not found.
 * Those that only the noise makes have large errors.
 */
export function seriesRoots(series: readonly Complex[], noise: number): Root[] | undefined {
  let degree = series.length - 1;
  while (degree > 0 && modulus(series[degree]) <= NOISE_MARGIN * noise) degree--;
  const kept = series.slice(0, degree + 1);
  // The guesses lie on an ellipse round the interval, turned so that no two are conjugate.
  const roots = kept.slice(1).map((_, at) => {
    const angle = (2 * Math.PI * (at + 0.3)) / degree;
    return complex(1.25 * Math.cos(angle), 0.75 * Math.sin(angle));
  });
  // Far roots must settle too: one that is still wandering may belong near the interval.
  for (let round = 0, isSettled = false; !isSettled; round++) {
    if (round === MOST_ROUNDS) return undefined;
    isSettled = true;
    for (const [at, root] of roots.entries()) {
      const { value, slope } = evaluateSeries(kept, root);
      const pull = roots.reduce(
        (sum, other) => (other === root ? sum : plus(sum, over(complex(1), minus(root, other)))),
        complex(0),
      );
      const step = over(value, minus(slope, times(value, pull)));
      if (Number.isFinite(modulus(step))) roots[at] = minus(root, step);
      const growth = growthAt(root);
      const size = kept.reduceRight((sum, coefficient) => sum * growth + modulus(coefficient), 0);
      isSettled &&= modulus(value) <= Number.EPSILON * kept.length ** 2 * size;
    }
  }
  return roots.map((at) => {
    const { value, slope } = evaluateSeries(kept, at);
    return { at, error: (NOISE_MARGIN * noise * growthAt(at) ** (degree + 1) + modulus(value)) / modulus(slope) };
  });
}

/** The factor by which each Chebyshev polynomial exceeds the one before, at z. */
function growthAt(z: Complex): number {
  const root = squareRoot(minus(times(z, z), complex(1)));
  return Math.max(modulus(plus(z, root)), modulus(minus(z, root)));
}

/** By Clenshaw's recurrence and its derivative. */
function evaluateSeries(series: readonly Complex[], z: Complex): { value: Complex; slope: Complex } {
  let [value, valueAfter, slope, slopeAfter] = [complex(0), complex(0), complex(0), complex(0)];
  for (let order = series.length - 1; order >= 0; order--) {
    const factor = complex(order === 0 ? 1 : 2);
    [slope, slopeAfter] = [minus(times(factor, plus(value, times(z, slope))), slopeAfter), slope];
    [value, valueAfter] = [plus(minus(times(factor, times(z, value)), valueAfter), series[order]), value];
  }
  return { value, slope };
}
