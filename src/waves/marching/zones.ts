import * as z from 'zod';
import { real } from '../../job/values.ts';
import type { Stretch } from './marcher.ts';

export const zonesField = z
  .array(z.strictObject({ until: real.optional(), potential: real }))
  .min(1)
  .refine(
    (zones) => zones.slice(1).every(({ until = Number.POSITIVE_INFINITY }, at) => Number(zones[at].until) < until),
    'zones in rising order, each but the last with its `until`',
  )
  .optional()
  .describe('[{ until, potential }, …]: constant potentials that a fitted method takes its frequency from');

export type Zones = z.output<typeof zonesField>;

/** A stretch's `fitted`. A zone includes its `until`, and past the last one the potential is 0. */
export function zoneProfile(zones: Zones, kinetic: number): Stretch['fitted'] {
  if (!zones) return undefined;
  // A node that should lie on the edge of a zone may miss it by rounding.
  const within = (r: number, until = r): boolean => r <= until + 1e-12 * Math.abs(until);
  return (points) => points.map((r) => (zones.find(({ until }) => within(r, until))?.potential ?? 0) / kinetic);
}
