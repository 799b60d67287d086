import { check } from '../../job/check.ts';
import { withFiles } from '../../job/files.ts';
import { type BoundJob, bound, boundSchema, radialProblemOf } from '../../waves/bound/bound.ts';
import type { LevelsResult } from '../../waves/levels/solve.ts';
import type { JobEntry } from '../job-entry.ts';
import { levelFigure, levelTables } from '../level-entry.ts';

export const entry: JobEntry<BoundJob, LevelsResult> = {
  summary: 'the bound levels of a radial potential',
  usage: ['--potential', '-2/r', '--count', '3'],
  schema: boundSchema,
  solve: bound,
  tables: (result, { units }) => levelTables(result, 'r', units),
  figure: async (result, job) =>
    levelFigure(result, radialProblemOf(check(boundSchema, await withFiles(job))).problem, job.units, (indices) =>
      bound({ ...job, indices, count: undefined, range: undefined, wavefunctions: true }),
    ),
};
