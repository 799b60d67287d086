import { type SweepJob, type SweepResult, sweep, sweepSchema } from '../../waves/sweep/sweep.ts';
import type { JobEntry } from '../job-entry.ts';

export const entry: JobEntry<SweepJob, SweepResult> = {
  summary: 'phase shifts at many energies',
  usage: ['--potential', '-5*exp(-r)', '--r-max', '25', '--energies', '[1,2,3]'],
  schema: sweepSchema,
  solve: sweep,
  tables: ({ energies, phaseShifts }) => [
    {
      title: 'phase shifts',
      columns: [
        { name: 'energy', values: energies },
        { name: 'phaseShift', unit: 'rad', values: phaseShifts },
      ],
    },
  ],
  figure: ({ energies, phaseShifts }) => [
    { x: { label: 'energy' }, y: { label: 'phase shift', unit: 'rad' }, series: [{ x: energies, y: phaseShifts }] },
  ],
};
