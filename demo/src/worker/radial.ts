// One partial wave of a scattering job.
import type { Outcome } from '../../../src/io/outcome.ts';
import { check } from '../../../src/job/check.ts';
import { listOf } from '../../../src/job/values.ts';
import { radialFields } from '../../../src/waves/radial/schema.ts';
import { type ResonancesJob, resonancesSchema } from '../../../src/waves/resonances/schema.ts';
import { sweepSchema } from '../../../src/waves/sweep/schema.ts';
import { kineticOf, type Units } from '../../../src/waves/units.ts';
import type { Span, View } from '../protocol.ts';
import { clamp, spanOf } from './pictures.ts';

/** A range from 0 is drawn from this share of its top. */
const THRESHOLD = 1e-4;

export interface Radial {
  /** The fields that `sweep`, `resonances` and `bound` share, for the first l and one value of each parameter. */
  readonly wave: Omit<ResonancesJob, 'range' | 'method' | 'step' | 'zones' | 'maxWidth'> & {
    readonly l: number;
    readonly parameters: Readonly<Record<string, number>>;
  };
  readonly l: Float64Array;
  readonly range: Span;
  /** The parameters that the job scans. */
  readonly scans: ReadonlyMap<string, Span>;
  /** The parameter of the map. Without one, the map is over l. */
  readonly mapped?: string;
  readonly units?: Units;
  readonly kinetic: number;
}

export function radialOf({ command, job }: Outcome, { subject, row }: View): Radial {
  const checked = command === 'sweep' ? check(sweepSchema, job) : check(resonancesSchema, job);
  const [low, high] = 'range' in checked ? checked.range : spanOf([listOf(checked.energies)]);
  const given = Object.entries(checked.parameters).map(([name, values]) => [name, spanOf([listOf(values)])] as const);
  const scans = new Map(given.filter(([, [from, to]]) => from < to));
  const names = [...scans.keys(), ...Object.keys(checked.parameters)];
  const mapped = names.find((name) => name === subject) ?? names.at(0);
  const values = given.map(([name, span]) => {
    return [name, clamp((name === mapped ? row : undefined) ?? (span[0] + span[1]) / 2, span)];
  });
  const shared = Object.entries(job).filter(([key]) => key in radialFields);
  const l = listOf(checked.l);
  return {
    wave: {
      ...Object.fromEntries(shared),
      potential: checked.potential,
      l: l[0],
      parameters: Object.fromEntries(values),
    },
    l,
    range: low < high ? [low || THRESHOLD * high, high] : [low / 2, 2 * high],
    scans,
    mapped,
    units: checked.units,
    kinetic: kineticOf(checked),
  };
}
