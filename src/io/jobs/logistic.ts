import { type LogisticResult, logistic } from '../../fields/logistic/logistic.ts';
import { type LogisticJob, logisticSchema } from '../../fields/logistic/schema.ts';
import { check } from '../../job/check.ts';
import { type FieldJob, fieldFigure, fieldGrid, fieldTables } from '../field-view.ts';
import type { JobEntry, ResultTable } from '../job-entry.ts';

/** The job may have left both to their defaults. */
function extentOf({ cells }: LogisticResult, { domain }: LogisticJob): FieldJob {
  return { domain: check(logisticSchema.shape.domain, domain), cells };
}

function verdict({ extinct, principalEigenvalue, errorBound: { largest } }: LogisticResult): ResultTable {
  return {
    title: extinct ? 'the population dies out' : 'the population persists',
    columns: [
      { name: 'principalEigenvalue', values: [principalEigenvalue] },
      ...(largest === undefined ? [] : [{ name: 'errorBound', values: [largest] }]),
    ],
  };
}

export const entry: JobEntry<LogisticJob, LogisticResult> = {
  summary: 'the steady state of a population in a varied habitat, or its extinction',
  usage: ['--growth', '1 + x', '--probes', '[[0.5]]'],
  schema: logisticSchema,
  solve: logistic,
  tables: (result, job) => [...fieldTables(result, extentOf(result, job)), verdict(result)],
  figure: (result, job) => fieldFigure(result, extentOf(result, job)),
  grid: (result, job) => fieldGrid(result, extentOf(result, job)),
};
