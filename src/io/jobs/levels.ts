import { check } from '../../job/check.ts';
import { withFiles } from '../../job/files.ts';
import { type LevelsJob, levels, problemOf } from '../../waves/levels/levels.ts';
import { levelsSchema } from '../../waves/levels/schema.ts';
import type { LevelsResult } from '../../waves/levels/solve.ts';
import type { JobEntry } from '../job-entry.ts';
import { levelFigure, levelTables } from '../level-entry.ts';

export const entry: JobEntry<LevelsJob, LevelsResult> = {
  summary: 'eigenvalues and eigenfunctions of a Sturm-Liouville problem',
  usage: ['--potential', 'x^2', '--interval', '["-inf","inf"]', '--count', '3'],
  schema: levelsSchema,
  solve: levels,
  tables: (result, { units }) => levelTables(result, 'x', units),
  figure: async (result, job) =>
    levelFigure(result, problemOf(check(levelsSchema, await withFiles(job))).problem, job.units, (indices) =>
      levels({ ...job, indices, count: undefined, range: undefined, wavefunctions: true }),
    ),
};
