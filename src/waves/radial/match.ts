// Past the cut the solution is a·sin(phase + δ)/√rate, in the terms of `FreeWave`. Its nodes fix the branch of δ.
import { type FreeWave, freeWave } from '../../numerics/free-waves.ts';
import type { Arrivals } from '../sector/propagate.ts';
import type { Course } from './partial-wave.ts';
import { cutError, cutShift } from './tail.ts';

export function freeWaveAt({ l, coulomb }: Course, k: number, r: number): FreeWave {
  return freeWave(l, coulomb / (2 * k), k * r);
}

function shiftBeyond({ cut, l, coulomb }: Course, k: number): number {
  return cutShift(cut, l, coulomb, k);
}

function phaseFrom(course: Course, free: FreeWave, k: number, value: number, slope: number, nodes: number): number {
  const angle = Math.atan2(free.rate * Math.abs(value), slope / k - free.growth * value);
  return Math.PI * nodes - free.phase + angle + shiftBeyond(course, k);
}

/** The absolute phase shift of a solution that ends as ±(value, slope), with value >= 0. */
export function phaseShift(course: Course, energy: number, value: number, slope: number, nodes: number): number {
  const k = Math.sqrt(energy);
  return phaseFrom(course, freeWaveAt(course, k, course.cut.radius), k, value, slope, nodes);
}

/** 1/a². */
export function inverseSquare({ rate, growth }: FreeWave, k: number, value: number, slope: number): number {
  return rate / ((rate * value) ** 2 + (slope / k - growth * value) ** 2);
}

/** For each partial wave and energy, energy fastest. */
export interface Phases {
  readonly shifts: Float64Array;
  readonly errors: Float64Array;
  /** dδ/d(k²), if it was asked for. */
  readonly rates?: Float64Array;
}

/** Turns the arrivals of a batch into phases, in the same memory. */
export function matchAll(courses: readonly Course[], energies: Float64Array, arrivals: Arrivals): Phases {
  const { values, slopes, nodes, doubts, integrals } = arrivals;
  for (let at = 0, item = 0; at < courses.length; at++) {
    const course = courses[at];
    const { cut, l, coulomb } = course;
    for (let energy = 0; energy < energies.length; energy++, item++) {
      const k = Math.sqrt(energies[energy]);
      const free = freeWaveAt(course, k, cut.radius);
      const value = values[item];
      const slope = slopes[item];
      const inverse = inverseSquare(free, k, value, slope);
      const beyond = cut.area && cutError(cut, l, coulomb, k) * Math.max(1, value * value * inverse);
      const rounding = Number.EPSILON * (k * cut.radius + free.phase + Math.abs(free.growth) * value * value * inverse);
      if (integrals) integrals[item] = rateOf(course, free, k, value, slope, integrals[item]);
      values[item] = phaseFrom(course, free, k, value, slope, nodes[item]);
      doubts[item] = (doubts[item] * inverse) / k + beyond + rounding / 2;
    }
  }
  return { shifts: values, errors: doubts, rates: integrals };
}

/** dδ/d(k²), by Wigner's relation u' ∂u - u ∂u' = ∫u². */
function rateOf(course: Course, free: FreeWave, k: number, value: number, slope: number, integral: number): number {
  const { phase, logRate, growth } = byWavenumber(course, free, k);
  const across = slope / k - free.growth * value;
  const explicit = value * (logRate * across + slope / (k * k) + growth * value);
  const byK = (2 * integral + explicit) * inverseSquare(free, k, value, slope) - phase - shiftBeyond(course, k) / k;
  return byK / (2 * k);
}

/** ∫|H|² over what is left of the barrier past the cut, where H is 1. It is the derivative of H'/H in k². */
export function probabilityBeyond(course: Course, free: FreeWave, k: number): number {
  return Math.max(0, (free.growth / k + byWavenumber(course, free, k).growth) / 2);
}

/** The derivatives of a free wave in k at the cut: through ρ by its equation, and through η by differences. */
function byWavenumber(
  { l, coulomb, cut }: Course,
  free: FreeWave,
  k: number,
): Record<'phase' | 'logRate' | 'growth', number> {
  const [r, rho, eta] = [cut.radius, k * cut.radius, coulomb / (2 * k)];
  const bend = free.rate ** 2 - free.growth ** 2 + (l * (l + 1)) / rho ** 2 + (2 * eta) / rho - 1;
  const total = { phase: r * free.rate, logRate: -2 * r * free.growth, growth: r * bend };
  const h = 1e-2;
  for (const [at, weight] of (eta === 0 ? [] : [3 / 4, -3 / 20, 1 / 60]).entries()) {
    const [below, above] = [-1, 1].map((side) => freeWave(l, eta + side * (at + 1) * h, rho));
    const factor = (-eta * weight) / (k * h);
    total.phase += factor * (above.phase - below.phase);
    total.logRate += factor * (above.rate * below.rate > 0 ? Math.log(above.rate / below.rate) : 0);
    total.growth += factor * (above.growth - below.growth);
  }
  return total;
}
