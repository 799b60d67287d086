// Riccati-Bessel and Coulomb functions, as the amplitude and phase of H = G + iF. In this form nothing overflows.
import { type Complex, complex, minus, modulus, over, plus, times } from './complex.ts';

/** F = sin(phase)/√rate and G = cos(phase)/√rate. Derivatives are in ρ, and H'/H = growth + i·rate. */
export interface FreeWave {
  /** It rises from 0 at ρ = 0, through a multiple of π at each zero of F. */
  phase: number;
  /** The derivative of the phase, 1/|H|². Deep under the barrier it underflows to 0. */
  rate: number;
  /** |H|'/|H|. */
  growth: number;
}

/** The solutions of u'' + (1 - 2η/ρ - l(l+1)/ρ²) u = 0, for ρ > 0. With η = 0 they are the Riccati-Bessel functions. */
export function freeWave(l: number, eta: number, rho: number): FreeWave {
  const wave = eta === 0 ? { phase: rho, rate: 1, growth: 0 } : coulombWave(eta, rho);
  return l === 0 ? wave : raise(wave, l, eta, rho);
}

/** From l = 0 upwards, in which direction H dominates: H[n]/H[n-1] is a positive multiple of n/ρ + η/n - H'/H. */
function raise({ phase, rate, growth }: FreeWave, l: number, eta: number, rho: number): FreeWave {
  // Each ratio turns the phase back by less than π. Their product is kept in the upper half plane.
  let [re, im, halfTurns] = [1, 0, 0];
  for (let n = 1; n <= l; n++) {
    const shift = n / rho + eta / n;
    const real = shift - growth;
    const turnedRe = re * real - im * rate;
    const turnedIm = re * rate + im * real;
    const hasCrossed = turnedIm < 0 || (turnedIm === 0 && turnedRe < 0);
    const scale = (hasCrossed ? -1 : 1) / (Math.abs(turnedRe) + Math.abs(turnedIm));
    re = turnedRe * scale;
    im = turnedIm * scale;
    if (hasCrossed) halfTurns++;
    const factor = (1 + (eta / n) ** 2) / (real * real + rate * rate);
    growth = factor * real - shift;
    rate *= factor;
  }
  return { phase: phase - Math.PI * halfTurns - Math.atan2(im, re), rate, growth };
}

/** Far out the asymptotic series serves. Otherwise Steed's fractions do, outside the barrier, and Taylor steps go in. */
function coulombWave(eta: number, rho: number): FreeWave {
  if (rho > eta * eta + 25) return asymptoticWave(eta, rho);
  let [at, wave] = underThickBarrier(eta, rho) ?? [Math.max(rho, 2 * eta, 1), undefined];
  wave ??= steedWave(eta, at);
  while (at > rho) {
    const next = Math.max(rho, at - Math.min(at / 3, 1 / Math.sqrt(1 + Math.abs((2 * eta) / at))));
    wave = taylorStep(wave, eta, at, next - at);
    at = next;
  }
  return wave;
}

/** Past this action the rate underflows. */
const THICK_BARRIER = 400;

/** There H is just the solution that grows inwards, and any start from which it grows by e²⁰ will do. */
function underThickBarrier(eta: number, rho: number): [number, FreeWave] | undefined {
  const share = rho / (2 * eta);
  if (!(2 * eta * (Math.acos(Math.sqrt(share)) - Math.sqrt(share * (1 - share))) > THICK_BARRIER)) return undefined;
  const start = Math.min(eta + rho / 2, (Math.sqrt(rho) + 10 / Math.sqrt(eta - rho / 2)) ** 2);
  return [start, { phase: 0, rate: 0, growth: -Math.sqrt((2 * eta) / start - 1) }];
}

/** σ[l] = arg Γ(l + 1 + iη), continuous in η: Stirling's series, some steps up. */
export function coulombPhase(l: number, eta: number): number {
  const x = Math.max(l + 1, 16);
  const [size, angle] = [Math.hypot(x, eta), Math.atan2(eta, x)];
  let phase = (x - 0.5) * angle + eta * (Math.log(size) - 1);
  for (let n = 0; n < STIRLING.length; n++)
    phase -= (STIRLING[n] * Math.sin((2 * n + 1) * angle)) / size ** (2 * n + 1);
  for (let n = l + 1; n < x; n++) phase -= Math.atan(eta / n);
  return phase;
}

const STIRLING = [1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188];

/** H = exp(iθ) Σ (1 + iη)ₙ (iη)ₙ / (n! (2iρ)ⁿ). */
function asymptoticWave(eta: number, rho: number): FreeWave {
  let [termRe, termIm, re, im, slopeRe, slopeIm] = [1, 0, 1, 0, 0, 0];
  for (let n = 1; Math.abs(termRe) + Math.abs(termIm) > Number.EPSILON / 8; n++) {
    const a = (eta * (2 * n - 1)) / (2 * n * rho);
    const b = (eta * eta - n * (n - 1)) / (2 * n * rho);
    const next = termRe * a - termIm * b;
    termIm = termRe * b + termIm * a;
    termRe = next;
    re += termRe;
    im += termIm;
    slopeRe -= (n * termRe) / rho;
    slopeIm -= (n * termIm) / rho;
  }
  const square = re * re + im * im;
  const phase = rho - eta * Math.log(2 * rho) + coulombPhase(0, eta) + Math.atan2(im, re);
  return { phase, rate: 1 / square, growth: (slopeRe * re + slopeIm * im) / square };
}

/** Steed's method (Barnett, Feng, Steed and Goldfarb, 1974): one continued fraction for H'/H, and one for F'/F. */
function steedWave(eta: number, rho: number): FreeWave {
  const { re: growth, im: rate } = outgoingRatio(0, { re: eta, im: 0 }, { re: rho, im: 0 });
  // F[n] falls away past the turning point. On the way down from there it changes sign once for each zero of F[0].
  const turning = Math.sqrt(Math.max(0, rho * (rho - 2 * eta)));
  const top = Math.ceil(turning + 10 * Math.cbrt(rho) + 6 * Math.cbrt(eta * eta) + 20);
  let [ratio, zeros] = [(top + 1) / rho + eta / (top + 1), 0];
  for (let n = top; n >= 1; n--) {
    const shift = n / rho + eta / n;
    if (shift + ratio < 0) zeros++;
    ratio = shift - (1 + (eta / n) ** 2) / (shift + ratio);
  }
  return { phase: Math.PI * zeros + Math.atan2(rate, ratio - growth), rate, growth };
}

/** Carries H by the Taylor series of ρH'' = (2η - ρ)H. The Wronskian keeps a small rate's relative accuracy. */
function taylorStep({ phase, rate, growth }: FreeWave, eta: number, rho: number, h: number): FreeWave {
  const [real, imaginary] = [taylorSum(1, growth, eta, rho, h), taylorSum(0, rate, eta, rho, h)];
  const square = real.value ** 2 + imaginary.value ** 2;
  return {
    phase: phase + Math.atan2(imaginary.value, real.value),
    rate: rate / square,
    growth: (real.value * real.slope + imaginary.value * imaginary.slope) / square,
  };
}

function taylorSum(
  first: number,
  slope: number,
  eta: number,
  rho: number,
  h: number,
): { value: number; slope: number } {
  let [before, term, after] = [0, first, slope * h];
  let [value, moment] = [term + after, after];
  const negligible = (Number.EPSILON / 64) * (Math.abs(term) + Math.abs(after));
  for (let n = 0; Math.abs(before) + Math.abs(term) + Math.abs(after) > negligible + 1e-305; n++) {
    const next = (h * (h * ((2 * eta - rho) * term - h * before) - n * (n + 1) * after)) / (rho * (n + 1) * (n + 2));
    before = term;
    term = after;
    after = next;
    value += next;
    moment += (n + 2) * next;
  }
  return { value, slope: moment / h };
}

/** H'/H at complex η and ρ. The fraction ends after l terms if η is 0, and otherwise takes about 100/|ρ| more. */
export function outgoingRatio(l: number, eta: Complex, rho: Complex): Complex {
  const iEta = complex(-eta.im, eta.re);
  const sumOf = (terms: number): Complex => {
    let tail = complex(0);
    for (let n = terms; n >= 1; n--) {
      const top = times(plus(iEta, complex(n - 1 - l)), plus(iEta, complex(n + l)));
      tail = over(top, complex(2 * (rho.re - eta.re) + tail.re, 2 * (rho.im - eta.im + n) + tail.im));
    }
    return times(complex(0, 1), over(plus(minus(rho, eta), tail), rho));
  };
  if (modulus(eta) === 0) return sumOf(l);
  let ratio = sumOf(l + 8);
  for (let terms = 2 * (l + 8); terms < MOST_TERMS; terms *= 2) {
    const before = ratio;
    ratio = sumOf(terms);
    if (modulus(minus(ratio, before)) <= 1e-12 * modulus(ratio)) break;
  }
  return ratio;
}

const MOST_TERMS = 1e6;
