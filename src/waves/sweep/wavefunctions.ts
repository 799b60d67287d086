// What needs the solution itself, and not just its phase. These few solutions are found on the host, on the finest mesh.
import { InputError } from '../../errors.ts';
import { linspace, listOf } from '../../job/values.ts';
import type { Session } from '../../scheduler/session.ts';
import { freeWaveAt, inverseSquare, phaseShift } from '../radial/match.ts';
import { type Course, FINEST, PartialWave } from '../radial/partial-wave.ts';
import { plainCut } from '../radial/tail.ts';
import { Terrain } from '../radial/terrain.ts';
import { risingSet } from '../sector/landmarks.ts';
import { meshOver } from '../sector/mesh.ts';
import { waveFrom } from '../sector/step.ts';
import { endOf, trace } from '../sector/trace.ts';
import { refuseBeyondLimit, type SweepPlan } from './plan.ts';
import type { ScatteringWave } from './schema.ts';

const DEFAULT_POINTS = { least: 401, most: 20_001, aRadian: 4 } as const;
/** Without `r` or rMax, a wavefunction is given out to where the rest of the potential adds this to the phase. */
const VISIBLE_SHIFT = 1e-3;

export async function wavefunctionsOf(session: Session, plan: SweepPlan): Promise<ScatteringWave[] | undefined> {
  const { job, setCount, problem } = plan;
  if (!job.wavefunctions) return undefined;
  const [energies, given] = [listOf(job.wavefunctions.energies), job.wavefunctions.r];
  const count = setCount * plan.l.length * energies.length;
  refuseBeyondLimit('wavefunctions', count * (given === undefined ? DEFAULT_POINTS.most : listOf(given).length));
  const waves: ScatteringWave[] = [];
  for (let at = 0; at < count; at++) {
    await session.progress('wavefunctions', at, count);
    const { terrain, l } = plan.waveAt(Math.floor(at / energies.length));
    const energy = energies[at % energies.length];
    const reduced = energy / problem.kinetic;
    const wave = new PartialWave(new Terrain({ ...problem, span: [reduced, reduced] }, terrain.parameters), l);
    const r = given === undefined ? defaultRadii(wave, Math.sqrt(reduced)) : listOf(given);
    waves.push({ energy, l, parameters: terrain.parameters, r, values: valuesAt(wave.course(FINEST), reduced, r) });
  }
  return waves;
}

function defaultRadii({ terrain, l }: PartialWave, k: number): Float64Array {
  const { rMin, rMax, span } = terrain.problem;
  const to = rMax ?? terrain.tail.cutFor(l, span, VISIBLE_SHIFT).radius + (2 * Math.PI + l) / k;
  const { least, most, aRadian } = DEFAULT_POINTS;
  return linspace(rMin, to, Math.max(least, Math.min(most, Math.ceil(aRadian * k * to))));
}

function valuesAt(course: Course, energy: number, radii: Float64Array): Float64Array {
  const { mesh, cut, value, slope, effective } = course;
  const [k, start] = [Math.sqrt(energy), mesh.edges[0]];
  const edges = Float64Array.from(risingSet([...mesh.edges, ...radii.filter((r) => r > start && r < cut.radius)]));
  const waves = trace(meshOver(edges, effective), energy, waveFrom(value, slope));
  const end = waves[waves.length - 1];
  const shift = phaseShift(course, energy, end.value, end.slope, end.nodes);
  const scale = Math.sqrt(inverseSquare(freeWaveAt(course, k, cut.radius), k, end.value, end.slope));
  const inside = new Map(
    waves.map((wave, at) => [edges[at], (-1) ** wave.nodes * wave.value * scale * 2 ** (wave.exponent - end.exponent)]),
  );
  return radii.map((r) => {
    if (r < start) return value && (inside.get(start) ?? 0) * (r / start) ** ((start * slope) / value);
    if (r <= cut.radius) return inside.get(r) ?? 0;
    const { phase, rate, growth } = freeWaveAt(course, k, r);
    // Under the barrier the sine is lost in rounding, and the regular solution is all but nothing.
    return rate < Number.EPSILON * Math.abs(growth) ? 0 : Math.sin(phase + shift) / Math.sqrt(rate);
  });
}

/** A tail must fall faster than 1/r³, with a margin for measuring its power. */
const SLOWEST_POWER = 3.2;
/** The tail past the cut is taken to first order, so this is the root of the error that it leaves. */
const TAIL_STRENGTH = 1e-7;

/** The a for which the solution of l = 0 at E = 0 tends to r - a. */
export function scatteringLength(terrain: Terrain): number {
  const { coulomb, rMax, span } = terrain.problem;
  const tail = rMax ? undefined : terrain.tail;
  if (coulomb !== 0 || (tail && tail.power < SLOWEST_POWER)) {
    throw new InputError('scatteringLength: there is none unless the potential falls faster than 1/r³.');
  }
  const cut = tail?.nearestCut(
    ({ radius, area }) => radius * area <= (Number.isFinite(tail.power) ? TAIL_STRENGTH : FINEST),
  );
  const radius = cut?.radius ?? rMax ?? 0;
  const { mesh, value, slope } = new PartialWave(terrain, 0).courseTo(plainCut(radius), FINEST, [0, span[0]]);
  const end = endOf(mesh, 0, waveFrom(value, slope));
  const length = radius - end.value / end.slope;
  return length + (tail?.integral(radius, (r) => (r - length) ** 2) ?? 0);
}
