import { type Complex, minus, modulus, squareRoot } from '../../numerics/complex.ts';
import type { Session } from '../../scheduler/session.ts';
import type { Course } from '../radial/partial-wave.ts';
import { MESH_TOLERANCE, type PoleCourses } from './courses.ts';
import { widthFromFlux } from './flux.ts';
import { jostFunction, mismatchOn, phaseOn } from './jost.ts';
import type { Pole, ResonancesBody } from './schema.ts';
import { PoleSearch } from './search.ts';
import { zeroNear } from './zeros.ts';

/** The search stops where |Im k|·rMax is `most`, which leaves about six digits; without a maxWidth, at `usual`. */
const REACH = { most: 10, usual: 4 } as const;
/** A pole that has not settled is tried on this many further rungs. */
const MORE_RUNGS = 3;

type Poles = Pick<ResonancesBody, 'poles' | 'poleCount' | 'widthsSearched'>;

export async function findPoles(session: Session, courses: PoleCourses, maxWidth?: number): Promise<Poles> {
  const { wave, nearest: radius } = courses;
  const { span, kinetic } = wave.terrain.problem;
  const decay = (maxWidth ? REACH.most : REACH.usual) / radius;
  const depth = (energy: number): number =>
    Math.min(2 * decay * Math.sqrt(energy + decay * decay), (maxWidth ? maxWidth / kinetic : energy) / 2);
  const course = courses.at(0);
  const jost = jostFunction(wave, course, MESH_TOLERANCE);
  const search = new PoleSearch(session, { span, depth, jost, phase: (energy) => phaseOn(course, energy), radius });
  await search.run();
  const { found } = search;
  const poles: Pole[] = [];
  for (const [at, zero] of found.entries()) {
    await session.progress('polishing poles', at, found.length);
    const gaps = [found[at - 1], found[at + 1]].map((other) => (other ? modulus(minus(other, zero)) : zero.re));
    const { energy, width, error, widthError } = settled(courses, zero, Math.min(...gaps, modulus(zero)));
    if (!courses.isFixed && error > width / 10 && width > 1e-3 * depth(energy)) {
      session.warn('Poles that move with the cut-off of the potential were left out. Give rMax to see them.');
    } else
      poles.push({
        energy: energy * kinetic,
        width: width * kinetic,
        error: error * kinetic,
        widthError: widthError * kinetic,
      });
  }
  const [first, last] = span.map((energy) => 2 * depth(energy) * kinetic);
  // A power law puts the cut so far beyond the well that even a plain resonance can be too wide for the strip.
  const hasLongTail = !courses.isFixed && Number.isFinite(wave.terrain.tail.power);
  if (maxWidth ? first < 0.999 * maxWidth : hasLongTail) {
    const [low, high, cut] = [first, last, radius].map((value) => Number(value.toPrecision(3)));
    const remedy = maxWidth ? 'a smaller rMax' : 'a maxWidth, a narrower range or an rMax';
    session.warn(
      `Poles were sought only up to a width of ${low} at the bottom of the range, and ${high} at the top. ` +
        `Wider ones are lost in rounding with the potential cut at r = ${cut}: ${remedy} reaches further.`,
    );
  }
  return { poles, poleCount: search.count - (found.length - poles.length), widthsSearched: [first, last] };
}

/** Moves the cut out while that helps. `gap` is the distance to the next pole. */
function settled(courses: PoleCourses, zero: Complex, gap: number): Pole {
  const first = courses.rungFor(zero.re, Math.abs(squareRoot(zero).im));
  let best = polished(zero, courses.at(first), courses.checkOf(first), gap);
  for (let rung = first + 1; !courses.isFixed && rung <= first + MORE_RUNGS; rung++) {
    if (best.error <= (courses.tolerance * zero.re) / 10) break;
    const next = polished(zero, courses.at(rung), courses.checkOf(rung), gap);
    if (next.error >= best.error) break;
    best = next;
  }
  return best;
}

/** The pole on the checking course. Its error is how far that moved it. */
function polished(zero: Complex, course: Course, check: Course, gap: number): Pole {
  const [rough, better] = [course, check].map((each) => zeroNear(mismatchOn(each), zero, gap / 2));
  if (!rough || !better) return { energy: zero.re, width: Math.abs(2 * zero.im), error: gap, widthError: gap };
  const { point } = better;
  const error = modulus(minus(point, rough.point)) + better.error + 4 * Number.EPSILON * modulus(point);
  const direct = { energy: point.re, width: Math.abs(2 * point.im), error, widthError: 2 * error };
  // The flux is taken at a real energy, which is right while the state outlives the time that a wave takes to leave.
  const time = check.cut.radius / Math.sqrt(point.re) + 1 / gap;
  if ((direct.width - direct.widthError) * time > 1e-3) return direct;
  const [other, width] = [widthFromFlux(course, rough.point.re), widthFromFlux(check, point.re)];
  const widthError = Math.abs(width - other) + width * (width * time + MESH_TOLERANCE);
  return widthError < direct.widthError ? { ...direct, width, widthError } : direct;
}
