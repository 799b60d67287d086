// Richardson's extrapolation of a fold to a step of zero, from the same fold on coarser grids.
import type { Session } from '../../scheduler/session.ts';
import { resample } from '../resample.ts';
import { markMemory, orderInSpace } from '../varying.ts';
import { Corrector, type Station } from './corrector.ts';
import { parameterOf } from './family.ts';
import { Segment, slopeOf } from './segment.ts';
import { coarserFamily } from './start.ts';
import { combined, scaled } from './vectors.ts';

const SHARES = [0.5, 0.25] as const;
/** A grid with fewer cells is too far from the limit to help. */
const LEAST_CELLS = 8;
/** The distances, in units, on either side of the fine fold within which the coarse one is sought. */
const REACHES = [1e-3, 1e-2, 0.1] as const;

/** The parameter at the fold of the differential equations. A cut shape has no smooth error to extrapolate. */
export async function extrapolateFold(session: Session, fine: Corrector, fold: Station): Promise<number | undefined> {
  const { problem } = fine.family;
  const order = orderInSpace(problem);
  const samples = [{ power: 1, value: parameterOf(fold.state) }];
  for (const share of problem.inside ? [] : SHARES) {
    const family = coarserFamily(fine.family, share);
    const axes = family?.problem.grid.axes ?? [];
    const ratios = axes.map(({ step }, axis) => step / problem.grid.axes[axis].step);
    if (!family || axes.some(({ cells }, axis) => cells < LEAST_CELLS || ratios[axis] !== ratios[0])) break;
    const release = markMemory(session);
    const found = await foldNear(new Corrector(session, family, fine.tolerance, fine.pause), fine, fold);
    release();
    if (!found) break;
    samples.push({ power: ratios[0] ** order, value: parameterOf(found.state) });
  }
  if (samples.length === 1) return undefined;
  // Lagrange's polynomial in h^order, at zero.
  const weightOf = (own: number): number =>
    samples.reduce((weight, { power }) => (power === own ? weight : (weight * power) / (power - own)), 1);
  return samples.reduce((total, { power, value }) => total + weightOf(power) * value, 0);
}

async function foldNear(coarse: Corrector, { family, units }: Corrector, fold: Station): Promise<Station | undefined> {
  coarse.units = units;
  const onCoarse = (fields: readonly Float64Array[], parameter: number): Float64Array =>
    coarse.family.stateOf(
      fields.map((field) => resample(field, family.problem.grid, coarse.family.problem.grid)),
      parameter,
    );
  const centre = onCoarse(family.fieldsOf(fold.state), parameterOf(fold.state));
  const tangent = onCoarse(family.parts(fold.tangent), 0);
  const heading = scaled(1 / coarse.reach(tangent), tangent);
  for (const reach of REACHES) {
    const from = await coarse.station(combined(centre, -reach, heading), heading);
    const to = await coarse.station(combined(centre, reach, heading), heading);
    if (from && to && slopeOf(from) * slopeOf(to) < 0) return new Segment(coarse, from, to).fold();
  }
  return undefined;
}
