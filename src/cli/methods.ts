import { listMethods, type MethodSummary } from '../integrators/analysis.ts';
import type { ResultTable, TableColumn } from '../io/job-entry.ts';

/** What `numerov methods` shows. */
export function methodsTable(): ResultTable {
  const methods = listMethods();
  const column = (name: string, pick: (method: MethodSummary) => number | string): TableColumn => ({
    name,
    values: methods.map(pick),
  });
  return {
    title: "integrators for y'' = f",
    columns: [
      column('method', ({ name }) => name),
      column('order', ({ order }) => order),
      column('steps', ({ steps }) => steps),
      column('forces', ({ evaluations }) => evaluations),
      column('kind', ({ implicit, fitted }) => `${implicit ? 'implicit' : 'explicit'}${fitted ? ', fitted' : ''}`),
      column('periodic to (λh)²', ({ periodicity }) => (Number.isFinite(periodicity) ? periodicity.toFixed(3) : 'any')),
      column('source', ({ source }) => source),
    ],
  };
}
