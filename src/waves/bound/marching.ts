// A named integrator in the eigenvalue search: it marches out from the origin and in from the tail, to the well.
import type { Method } from '../../integrators/method.ts';
import { UNIT_ROUNDOFF } from '../../scheduler/placement.ts';
import type { Chain } from '../levels/chain.ts';
import { type Arrivals, legsOf, walkLegs } from '../levels/legs.ts';
import { findLevels, mismatchOf } from '../levels/search.ts';
import type { NamedMethod } from '../levels/solve.ts';
import { march } from '../marching/march.ts';
import type { Stretch } from '../marching/marcher.ts';

interface Marching {
  readonly rMax: number;
  readonly step?: number;
  readonly tolerance: number;
  readonly fitted: Stretch['fitted'];
}

const MOST_REFINEMENTS = 2;
/** The angle's tolerance falls by this factor at each refinement, and starts this far below what the levels need. */
const TIGHTENING = 8;
/** A sector of the tail is free if the potential changes its Z by less than this. */
const FREE = 1e-12;

export function marchingMethod(method: Method, { rMax, step, tolerance, fitted }: Marching): NamedMethod {
  return {
    name: method.name,
    isFixed: step !== undefined,
    energies: async (session, exact, refinement) => {
      if (refinement > MOST_REFINEMENTS) return undefined;
      const { chain, indices, roots, slopes } = exact;
      const { survey } = chain;
      const { unit } = survey;
      const tailEdge = tailEdgeOf(chain, rMax);
      const { stretches, height } = stretchesOf(chain, tailEdge, fitted);
      const [ends, speed] = [legsOf(chain, [0, tailEdge]), chain.meshes[0].piece.speed];
      const slopeUnit = speed * Math.sqrt(unit);
      const share = tolerance / TIGHTENING ** (refinement + 1);
      const angle = roots.reduce(
        (least, root, at) => Math.min(least, share * slopes[at] * Math.max(1, Math.abs(root))),
        10 * share,
      );
      // The mesh depends on the extreme energies of a batch, so every batch has the same two.
      const extremes = [roots[0] - unit / 8, roots[roots.length - 1] + unit / 8];
      const carry = async (wanted: Float64Array): Promise<Arrivals> => {
        const energies = step ? Float64Array.from([...wanted, ...extremes]) : wanted;
        const start = walkLegs(ends, energies);
        const marched = await march(session, method, {
          stretches,
          energies: energies.map((energy) => energy * speed ** 2),
          start: { values: start.values, slopes: start.slopes.map((slope) => slope * slopeUnit) },
          wavenumbers: energies.map((energy) => speed * Math.sqrt(Math.abs(energy - height) + unit / 4)),
          step,
          tolerance: angle,
          readsErrors: true,
        });
        const pick = (value: (item: number) => number): Float64Array =>
          new Float64Array(2 * wanted.length).map((_, at) =>
            value(at < wanted.length ? at : at - wanted.length + energies.length),
          );
        return {
          values: pick((item) => Math.abs(marched.values[item])),
          slopes: pick((item) => ((-1) ** marched.nodes[item] * marched.slopes[item]) / slopeUnit),
          nodes: pick((item) => start.nodes[item] + marched.nodes[item]),
          exponents: pick(() => 0),
        };
      };
      const search = {
        survey,
        indices,
        sharpness: step ? Math.min(share, 1e-12) : 2 * share,
        roundoff: UNIT_ROUNDOFF[session.precision],
      };
      return (await findLevels(search, mismatchOf(survey, { unit, height }, carry), exact)).roots;
    },
  };
}

/** The edge past which the solution is a free or Coulomb wave. The sectors there give the inward march its start. */
function tailEdgeOf({ sectors, survey }: Chain, rMax: number): number {
  return (
    1 +
    Math.max(
      0,
      sectors.findLastIndex(
        ({ from, width, height }) => from < rMax && Math.abs(height - survey.threshold) * width ** 2 > FREE,
      ),
    )
  );
}

function stretchesOf(
  { sectors, survey, meshes }: Chain,
  tailEdge: number,
  fitted: Stretch['fitted'],
): { stretches: Stretch[]; height: number } {
  const [from, to] = [sectors[0].from, sectors[tailEdge - 1].to];
  const well = survey.points[survey.centre];
  // A well whose lowest point is an end is matched a little way in, so that both marches have a length.
  const margin = Math.min((to - from) / 2, 1 / (meshes[0].piece.speed * Math.sqrt(survey.unit)));
  const match = Math.min(to - margin / 2, Math.max(from + margin / 2, well));
  const { piece, mesh } = meshes[0];
  const stretch = (start: number, sign: number): Stretch => {
    const turned =
      (values: (points: Float64Array) => Float64Array) =>
      (points: Float64Array): Float64Array =>
        values(points.map((x) => sign * x));
    const breakpoints = mesh.breakpoints
      .map((x) => sign * x)
      .filter((x) => sign * start < x && x < sign * match)
      .sort((a, b) => a - b);
    return {
      from: sign * start,
      to: sign * match,
      breakpoints,
      effective: turned(piece.effective),
      fitted: fitted && turned(fitted),
    };
  };
  return {
    stretches: [stretch(from, 1), stretch(to, -1)],
    height: piece.effective(Float64Array.of(match))[0] / piece.speed ** 2,
  };
}
