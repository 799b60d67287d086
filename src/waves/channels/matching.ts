// Matches solutions to free waves: Y = F A + G B in the open channels, and no growing part in the closed ones.

import { InputError } from '../../errors.ts';
import { complex } from '../../numerics/complex.ts';
import {
  type ComplexMatrix,
  divide,
  divideReal,
  eliminate,
  largestEntry,
  symmetricEigenvalues,
} from '../../numerics/dense.ts';
import { freeWave, outgoingRatio } from '../../numerics/free-waves.ts';
import type { CoupledSystem } from './system.ts';

/** Rounding in an eigenvalue of K is about this many units of the last place before it is worth turning S. */
const LARGEST_PLAIN_K = 1e3;
/** Nearer to the threshold of a closed Coulomb channel, the continued fraction of its wave does not converge. */
const CLOSED_COULOMB = { leastRho: 1e-3, mostEta: 1e4 } as const;

interface Amplitudes {
  /** The open channels. */
  readonly open: number[];
  /** A - iB, each row times its entry of `scales`. A closed channel's row is its growing part. */
  readonly jost: ComplexMatrix;
  /** B, in the rows of the open channels, scaled likewise. */
  readonly outgoing: Float64Array;
  /** 1/|G + iF| of each open channel, for waves of unit flux. It is tiny under a centrifugal barrier. */
  readonly scales: number[];
}

/** A channel is open above its threshold, and closed on it. */
export function openChannels(system: CoupledSystem, energy: number): number[] {
  return system.waveNumbersSquared(energy).flatMap((squared, channel) => (squared > 0 ? [channel] : []));
}

/** Of the free solution that dies away, which on the threshold is r^-l. */
function decayingLogDerivative(l: number, kappa: number, radius: number): number {
  const isOnThreshold = kappa * radius < Number.EPSILON ** 2;
  return isOnThreshold ? -l / radius : -kappa * outgoingRatio(l, complex(0), complex(0, kappa * radius)).im;
}

/** Of Whittaker's function, which is the outgoing Coulomb wave at k = iκ. */
function whittakerLogDerivative(system: CoupledSystem, channel: number, kappa: number, radius: number): number {
  const [eta, rho] = [system.coulombTail / (2 * system.kinetic * kappa), kappa * radius];
  if (rho < CLOSED_COULOMB.leastRho || Math.abs(eta) > CLOSED_COULOMB.mostEta) {
    throw new InputError(
      `energies: one is on or just under the threshold ${system.thresholds[channel]}, where a Coulomb wave cannot be matched. Move it away.`,
    );
  }
  return -kappa * outgoingRatio(system.l[channel], complex(0, -eta), complex(0, rho)).im;
}

function amplitudes(system: CoupledSystem, energy: number, radius: number, solution: Float64Array): Amplitudes {
  const { size, l, coulombTail, kinetic } = system;
  const open = openChannels(system, energy);
  const jost = { re: new Float64Array(size * size), im: new Float64Array(size * size) };
  const outgoing = new Float64Array(open.length * size);
  const scales: number[] = [];
  /** Writes the Wronskian of (f, f') with a row of the solutions. */
  const cross = (target: Float64Array, place: number, row: number, f: number, slope: number): void => {
    for (let at = 0; at < size; at++) {
      target[place * size + at] = f * solution[(size + row) * size + at] - slope * solution[row * size + at];
    }
  };
  for (const [row, squared] of system.waveNumbersSquared(energy).entries()) {
    const k = Math.sqrt(Math.abs(squared));
    if (squared <= 0) {
      const slope = coulombTail
        ? whittakerLogDerivative(system, row, k, radius)
        : decayingLogDerivative(l[row], k, radius);
      cross(jost.re, row, row, 1, slope);
      continue;
    }
    const { phase, rate, growth } = freeWave(l[row], coulombTail / (2 * kinetic * k), k * radius);
    const [cosine, sine] = [Math.cos(phase), Math.sin(phase)];
    const sineSlope = k * (growth * sine + rate * cosine);
    cross(jost.re, row, row, cosine, k * (growth * cosine - rate * sine));
    cross(jost.im, row, row, sine, sineSlope);
    cross(outgoing, scales.length, row, -sine, -sineSlope);
    scales.push(Math.sqrt(rate * k));
  }
  return { open, jost, outgoing, scales };
}

/** The open columns of a quotient by the scaled rows. */
function openBlock({ open, scales }: Amplitudes, quotient: Float64Array, size: number): Float64Array {
  const block = new Float64Array(open.length ** 2);
  for (let row = 0; row < open.length; row++) {
    // A channel that its barrier shuts off to the last digit scatters nothing.
    if (scales[row] === 0) continue;
    for (let at = 0; at < open.length; at++) {
      block[row * open.length + at] = (quotient[row * size + open[at]] / scales[row]) * scales[at];
    }
  }
  return block;
}

/** S = I + 2i B (A - iB)⁻¹, which has none of the poles of K. Nothing here forces it to be unitary or symmetric. */
export function scatteringMatrix(
  system: CoupledSystem,
  energy: number,
  radius: number,
  solution: Float64Array,
): ComplexMatrix {
  const found = amplitudes(system, energy, radius, solution);
  const twiceIB = { re: new Float64Array(found.outgoing.length), im: found.outgoing.map((value) => 2 * value) };
  const quotient = divide(twiceIB, found.jost, system.size);
  const re = openBlock(found, quotient.re, system.size);
  for (let at = 0; at < re.length; at += found.open.length + 1) re[at] += 1;
  return { re, im: openBlock(found, quotient.im, system.size) };
}

/** K = B A⁻¹. */
export function reactanceMatrix(
  system: CoupledSystem,
  energy: number,
  radius: number,
  solution: Float64Array,
): Float64Array {
  const found = amplitudes(system, energy, radius, solution);
  return openBlock(found, divideReal(found.outgoing, found.jost.re, system.size), system.size);
}

/** The determinant of A - iB, up to a smooth positive factor. Its angle is minus the sum of the eigenphases. */
export function jostDeterminant(
  system: CoupledSystem,
  energy: number,
  radius: number,
  solution: Float64Array,
): { logarithm: number; angle: number } {
  const { logarithm, angle } = eliminate(amplitudes(system, energy, radius, solution).jost, system.size);
  const growth = system.waveNumbersSquared(energy).reduce((sum, squared) => sum + Math.sqrt(Math.max(0, -squared)), 0);
  return { logarithm: logarithm - growth * radius, angle };
}

/** The eigenphases in (-π/2, π/2], rising. Near a pole of K they come from e^(-2iφ) S, for a φ far from all poles. */
export function eigenphasesOf(K: Float64Array, S: ComplexMatrix): Float64Array {
  const size = Math.sqrt(K.length);
  let [turned, angle] = [K, 0];
  // Of size + 1 evenly spaced angles, one is at least half a space from every pole.
  for (let turn = 1; turn <= size && !(largestEntry(turned) <= LARGEST_PLAIN_K); turn++) {
    angle = (Math.PI * turn) / (size + 1);
    const [cosine, sine] = [Math.cos(2 * angle), Math.sin(2 * angle)];
    const sum = S.re.map((re, at) => cosine * re + sine * S.im[at] + Number(at % (size + 1) === 0));
    turned = divideReal(
      S.im.map((im, at) => cosine * im - sine * S.re[at]),
      sum,
      size,
    );
  }
  const phases = symmetricEigenvalues(turned, size).map((tangent) => Math.atan(tangent) + angle);
  return phases.map((phase) => (phase > Math.PI / 2 ? phase - Math.PI : phase)).sort();
}

/** The largest difference of an element. */
export function differenceOfS(a: ComplexMatrix, b: ComplexMatrix): number {
  let largest = 0;
  for (let at = 0; at < a.re.length; at++) {
    largest = Math.max(largest, (a.re[at] - b.re[at]) ** 2 + (a.im[at] - b.im[at]) ** 2);
  }
  return Math.sqrt(largest);
}
