import { SolveError } from '../../errors.ts';
import { check } from '../../job/check.ts';
import { withFiles } from '../../job/files.ts';
import { linspace } from '../../job/values.ts';
import { resonances } from '../../waves/resonances/resonances.ts';
import { type ResonancesJob, type ResonancesResult, resonancesSchema } from '../../waves/resonances/schema.ts';
import type { SweepResult } from '../../waves/sweep/schema.ts';
import { sweep } from '../../waves/sweep/sweep.ts';
import type { JobEntry, Panel, ResultTable } from '../job-entry.ts';

const PLOTTED = { energies: 1000, aPole: 20, tolerance: 1e-3 } as const;

function tables({ crossings, crossingErrors, poles }: ResonancesResult, { units }: ResonancesJob): ResultTable[] {
  const unit = units?.energy;
  const ofPoles = {
    title: 'poles, at energy - i·width/2',
    columns: (['energy', 'width', 'error', 'widthError'] as const).map((name) => ({
      name,
      unit,
      values: poles.map((pole) => pole[name]),
    })),
  };
  const ofCrossings = {
    title: 'crossings, where the phase shift is π/2 modulo π',
    columns: [
      { name: 'crossing', unit, values: crossings },
      { name: 'error', unit, values: crossingErrors },
    ],
  };
  return poles.length > 0 ? [ofPoles, ofCrossings] : [ofCrossings, ofPoles];
}

/** Both kinds in one table. A crossing has no width. */
function fileTable({ crossings, crossingErrors, poles }: ResonancesResult, { units }: ResonancesJob): ResultTable {
  const rows = [
    ...poles.map((pole) => ({ kind: 'pole', ...pole })),
    ...Array.from(crossings, (energy, at) => ({
      kind: 'crossing',
      energy,
      width: Number.NaN,
      error: crossingErrors[at],
      widthError: Number.NaN,
    })),
  ];
  const columns = (['kind', 'energy', 'width', 'error', 'widthError'] as const).map((name) => ({
    name,
    unit: name === 'kind' ? undefined : units?.energy,
    values: rows.map((row) => row[name]),
  }));
  return { title: 'resonances', columns };
}

/** The phase shift, with extra points across each pole. */
async function figure({ crossings, poles }: ResonancesResult, job: ResonancesJob): Promise<Panel[]> {
  const { range, maxWidth, method, step, zones, ...shared } = check(resonancesSchema, await withFiles(job));
  const across = poles.flatMap(({ energy, width }) => {
    const reach = 3 * Math.max(width, 1e-9 * energy);
    return [...linspace(energy - reach, energy + reach, PLOTTED.aPole)];
  });
  const energies = Float64Array.from([...linspace(...range, PLOTTED.energies), ...across])
    .filter((energy) => energy > 0 && energy >= range[0] && energy <= range[1])
    .sort();
  const { phaseShifts } = await sweep({ ...shared, energies, tolerance: PLOTTED.tolerance }).catch((error: unknown) => {
    if (error instanceof SolveError && error.result?.phaseShifts) return error.result as SweepResult;
    throw error;
  });
  const levelAt = (crossing: number): number => {
    const after = Math.max(
      1,
      energies.findIndex((energy) => energy >= crossing),
    );
    return Math.PI * (Math.floor((phaseShifts[after - 1] + phaseShifts[after]) / (2 * Math.PI)) + 0.5);
  };
  return [
    {
      x: { label: 'energy', unit: shared.units?.energy },
      y: { label: 'phase shift', unit: 'rad' },
      series: [
        { x: energies, y: phaseShifts },
        { label: 'crossings', x: crossings, y: crossings.map(levelAt), style: 'points' },
      ],
      markers: poles.map(({ energy, width }) => ({ x: energy, label: `width ${width.toPrecision(2)}` })),
    },
  ];
}

export const entry: JobEntry<ResonancesJob, ResonancesResult> = {
  summary: 'every pole, and every energy at which the phase shift is π/2',
  usage: ['--potential', '7.5*r^2*exp(-r)', '--kinetic', '0.5', '--range', '[1,4]'],
  schema: resonancesSchema,
  solve: resonances,
  tables,
  fileTable,
  figure,
};
