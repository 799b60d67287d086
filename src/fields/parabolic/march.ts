// From the tolerance at the last time to that of each level.
import { largestEntry } from '../../numerics/dense.ts';
import { isGpu } from '../../scheduler/placement.ts';
import type { Session } from '../../scheduler/session.ts';
import { largestDifference } from '../elliptic/coarser.ts';
import { SPLITTINGS } from '../monotone/plan.ts';
import { F64_ROUNDOFF } from '../multigrid/solver.ts';
import type { Fields } from '../system.ts';
import { MultigridMarch } from './by-multigrid.ts';
import { bySweeps } from './by-sweeps.ts';
import type { Levels } from './levels.ts';
import type { Marched } from './schema.ts';
import { Album, type Snapshot } from './snapshots.ts';

export type Recorded = Marched & { readonly snapshots: Snapshot[] };

/** A level's share of tolerance/steps. Bounds need a smaller one, since they cannot use the residual's signs. */
const SHARE = { plain: 0.1, enclosed: 0.01 } as const;
/** A second march aims this far below what the first one suggests. */
const SAFETY = 0.03;

export const sizeOf = (fields: Fields): number => Math.max(...fields.map(largestEntry));

export const distanceOf = (a: Fields, b: Fields): number =>
  Math.max(...a.map((field, own) => largestDifference(field, b[own])));

/** Bounds need f64, so a device that is asked for them is followed by the host, which then checks all its work. */
export async function march(session: Session, levels: Levels, times: readonly number[]): Promise<Recorded> {
  const { method, enclose, scheme, residual, tolerance } = levels.job;
  const marched = await toTolerance(session, levels, times, !isGpu(session.backend));
  const needsHost = isGpu(session.backend) && method === 'multigrid' && enclose && scheme === 'backward-euler';
  if (!needsHost || marched.failure) return marched;
  const checked = await toTolerance(session, levels, times, true);
  if (session.verifies && !checked.failure) {
    const allowed = residual === undefined ? tolerance : Number.MAX_VALUE;
    session.recordCheck(marched.fields[0].length, distanceOf(marched.fields, checked.fields), allowed);
  }
  return checked;
}

/** How much the equations magnify an early error is known only at the end. If it is too much, the march is redone. */
async function toTolerance(
  session: Session,
  levels: Levels,
  times: readonly number[],
  isOnHost: boolean,
): Promise<Recorded> {
  const { method, tolerance, steps, enclose, scheme, residual, maxIterations } = levels.job;
  const once = async (each: number): Promise<Recorded> => {
    const album = new Album(levels, times);
    const marched = await (method === 'multigrid'
      ? new MultigridMarch(
          session,
          levels,
          { tolerance, aim: each / tolerance, residual, maxIterations },
          isOnHost,
        ).run(album)
      : bySweeps(session, levels, SPLITTINGS[method], each, album));
    return { ...marched, snapshots: album.snapshots };
  };
  const isEnclosed = enclose && isOnHost && method === 'multigrid' && scheme === 'backward-euler';
  const each = (SHARE[isEnclosed ? 'enclosed' : 'plain'] * tolerance) / steps;
  const first = await once(each);
  if (first.failure || residual !== undefined) return first;
  const { verified, width } = first.enclosure;
  const canNarrow = verified && width > tolerance && (each * tolerance) / width > F64_ROUNDOFF * sizeOf(first.fields);
  if (first.error <= tolerance && !canNarrow) return first;
  const second = await once((SAFETY * each * tolerance) / (canNarrow ? width : first.error) || 0);
  return second.failure ? first : { ...second, iterations: first.iterations + second.iterations };
}
