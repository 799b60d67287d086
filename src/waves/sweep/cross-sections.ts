import { listOf } from '../../job/values.ts';
import { coulombPhase } from '../../numerics/free-waves.ts';
import type { SweepPlan } from './plan.ts';
import type { CrossSections } from './schema.ts';

/** From the phase shifts of the whole job. With a Coulomb tail, only the differential one includes Rutherford's part. */
export function crossSectionsOf(plan: SweepPlan, phaseShifts: Float64Array): CrossSections | undefined {
  const { job, energies, l, problem } = plan;
  if (!job.crossSections && job.angles === undefined) return undefined;
  const total = new Float64Array(phaseShifts.length / l.length);
  const partial = phaseShifts.map((shift, item) => {
    const [row, column] = [Math.floor(item / energies.length), item % energies.length];
    const section =
      (4 * Math.PI * (2 * l[row % l.length] + 1) * Math.sin(shift) ** 2 * problem.kinetic) / energies[column];
    total[Math.floor(row / l.length) * energies.length + column] += section;
    return section;
  });
  if (job.angles === undefined) return { partial, total };
  const angles = listOf(job.angles);
  const differential = new Float64Array(total.length * angles.length);
  for (const [at, angle] of angles.entries()) {
    const legendre = legendreUpTo(
      l.reduce((a, b) => Math.max(a, b)),
      Math.cos((angle * Math.PI) / 180),
    );
    for (let point = 0; point < total.length; point++) {
      differential[point * angles.length + at] = squaredAmplitude(plan, phaseShifts, point, angle, legendre);
    }
  }
  return { partial, total, angles, differential };
}

function legendreUpTo(top: number, x: number): number[] {
  const values = [1, x];
  for (let n = 1; n < top; n++) values.push(((2 * n + 1) * x * values[n] - n * values[n - 1]) / (n + 1));
  return values;
}

/** |f|², where k·f = k·f_Coulomb + Σ (2l + 1) exp(2iσ + iδ) sin δ P(cos θ). */
function squaredAmplitude(
  plan: SweepPlan,
  phaseShifts: Float64Array,
  point: number,
  angle: number,
  legendre: number[],
): number {
  const { energies, l, problem } = plan;
  const [set, column] = [Math.floor(point / energies.length), point % energies.length];
  const k = Math.sqrt(energies[column] / problem.kinetic);
  const eta = problem.coulomb / (2 * k);
  let [re, im] = [0, 0];
  if (eta !== 0) {
    const half = Math.sin((angle * Math.PI) / 360) ** 2;
    if (half === 0) return Number.POSITIVE_INFINITY;
    const phase = 2 * coulombPhase(0, eta) - eta * Math.log(half);
    [re, im] = [(-eta * Math.cos(phase)) / (2 * half), (-eta * Math.sin(phase)) / (2 * half)];
  }
  for (let at = 0; at < l.length; at++) {
    const shift = phaseShifts[(set * l.length + at) * energies.length + column];
    const size = (2 * l[at] + 1) * Math.sin(shift) * legendre[l[at]];
    const phase = shift + (eta && 2 * coulombPhase(l[at], eta));
    re += size * Math.cos(phase);
    im += size * Math.sin(phase);
  }
  return (re * re + im * im) / (k * k);
}

/** A last phase shift above this many tolerances shows that the sum over l has not settled. */
const UNSETTLED = 100;

/** Why the sums over l may not be the whole cross sections. */
export function crossSectionWarnings({ job, l, energies }: SweepPlan, phaseShifts: Float64Array): string[] {
  if (!job.crossSections && job.angles === undefined) return [];
  if (!l.toSorted().every((value, at) => value === at)) {
    return ['The cross sections are summed over the given l alone. For the whole, give l = { from: 0, to: … }.'];
  }
  const last = l.indexOf(l.length - 1);
  const isLast = (item: number): boolean => Math.floor(item / energies.length) % l.length === last;
  const largest = phaseShifts.reduce((most, shift, item) => (isLast(item) ? Math.max(most, Math.abs(shift)) : most), 0);
  if (largest <= UNSETTLED * job.tolerance) return [];
  return [
    `The phase shift at the highest l, ${l.length - 1}, is still ${largest.toPrecision(2)}, so the cross sections lack higher l.`,
  ];
}
