// The Jost function, whose zeros in the lower half plane are the poles of S. On the real axis its angle is -δ.
import { type Complex, complex, logarithm, minus, over, plus, squareRoot, times } from '../../numerics/complex.ts';
import { outgoingRatio } from '../../numerics/free-waves.ts';
import { toPotential } from '../potential.ts';
import { phaseShift } from '../radial/match.ts';
import { type Course, PartialWave } from '../radial/partial-wave.ts';
import { Terrain } from '../radial/terrain.ts';
import { crossAt } from '../sector/complex-step.ts';
import { surveyor } from '../sector/landmarks.ts';
import { waveFrom } from '../sector/step.ts';
import { endOf } from '../sector/trace.ts';

/** The logarithm of an analytic function of k², on any branch. */
export type LogFunction = (energy: Complex) => Complex;

/** H'/H in r, for the outgoing wave at the cut. */
function outgoingSlope({ l, coulomb, cut }: Course, energy: Complex): Complex {
  const k = squareRoot(energy);
  return times(k, outgoingRatio(l, over(complex(coulomb / 2), k), times(k, complex(cut.radius))));
}

function logMismatch(course: Course, energy: Complex, outgoing: Complex): Complex {
  const { value, slope, logScale } = crossAt(energy, course);
  const { re, im } = logarithm(minus(slope, times(outgoing, value)));
  return complex(re + logScale, im);
}

/** The tail past the cut adds δ to H'/H, where δ' + 2δ·H'/H is the excess. That is solved as if the tail were exponential. */
function withTail({ cut: { fall } }: Course, outgoing: Complex): Complex {
  return fall
    ? plus(outgoing, over(complex(fall.excess), complex(2 * outgoing.re - fall.rate, 2 * outgoing.im)))
    : outgoing;
}

/** The Wronskian of the regular solution and the outgoing wave H, over H. It has the Jost function's zeros. */
export function mismatchOn(course: Course): LogFunction {
  return (energy) => logMismatch(course, energy, withTail(course, outgoingSlope(course, energy)));
}

/** Dividing by the mismatch of the tail alone takes H out, and with it the poles at the zeros of H. */
export function jostFunction({ terrain, l }: PartialWave, course: Course, tolerance: number): LogFunction {
  const { coulomb, span } = terrain.problem;
  const potential = toPotential(coulomb && 'z/r', { label: 'coulombTail', coordinate: 'r', parameters: ['z'] });
  const problem = { potential, survey: surveyor(potential, 'r'), kinetic: 1, coulomb, rMin: 0, breakpoints: [], span };
  const alone = new Terrain({ ...problem, rMax: course.cut.radius }, { z: coulomb });
  const free = new PartialWave(alone, l).course(tolerance);
  return (energy) => {
    const outgoing = outgoingSlope(course, energy);
    return minus(logMismatch(course, energy, withTail(course, outgoing)), logMismatch(free, energy, outgoing));
  };
}

/** The absolute phase shift at one k², on the host. */
export function phaseOn(course: Course, energy: number): number {
  const { value, slope, nodes } = endOf(course.mesh, energy, waveFrom(course.value, course.slope));
  return phaseShift(course, energy, value, slope, nodes);
}
