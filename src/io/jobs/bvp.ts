import type { BvpCase } from '../../fields/bvp/batch.ts';
import { type BvpBatchResult, type BvpResult, bvp } from '../../fields/bvp/bvp.ts';
import { type BvpJob, bvpSchema } from '../../fields/bvp/schema.ts';
import { NOT_CONVERGED } from '../../fields/bvp/solve.ts';
import { check } from '../../job/check.ts';
import { scanShape } from '../../job/parameters.ts';
import type { JobEntry, Panel, ResultTable, Split, TableColumn } from '../job-entry.ts';

type Result = BvpResult | BvpBatchResult;

const MOST_CURVES = 12;
const MOST_PANELS = 6;

function singleTables({ x, fields, probes, enclosure, meshError, iterations, residual }: BvpResult): ResultTable[] {
  const names = Object.keys(fields);
  const column = (name: string, values: ArrayLike<number | string | boolean>): TableColumn => ({ name, values });
  const probed = names.flatMap((name) => [
    column(
      name,
      probes.map(({ values }) => values[name]),
    ),
    column(
      `${name}'`,
      probes.map(({ slopes }) => slopes[name]),
    ),
  ]);
  const summary = [
    column('cells', [x.length - 1]),
    column('iterations', [iterations]),
    column('residual', [residual]),
    ...(meshError === undefined ? [] : [column('mesh error', [meshError])]),
    column('enclosure', [
      enclosure.verified ? `verified, width ${enclosure.width.toExponential(1)}` : `none: ${enclosure.reason}`,
    ]),
  ];
  return [
    {
      title: enclosure.reason === NOT_CONVERGED ? 'last iterate, which is not a solution' : 'solution',
      columns: [column('x', x), ...names.map((name) => column(name, fields[name]))],
    },
    ...(probes.length > 0
      ? [
          {
            title: 'probes',
            columns: [
              column(
                'x',
                probes.map(({ at }) => at[0]),
              ),
              ...probed,
            ],
          },
        ]
      : []),
    { title: 'summary', columns: summary },
  ];
}

function scannedNames(job: BvpJob): string[] {
  return Object.keys(job.parameters ?? {}).filter((name) => typeof job.parameters?.[name] === 'object');
}

const largest = (field: Float64Array): number => field.reduce((most, value) => Math.max(most, value));

/** A row a case. */
function batchTable({ cases }: BvpBatchResult, job: BvpJob): ResultTable {
  const column = (name: string, pick: (one: BvpCase) => number | string): TableColumn => ({
    name,
    values: cases.map(pick),
  });
  const values = Object.keys(cases[0].fields).flatMap((name) => [
    ...cases[0].probes.map(({ at }, index) => column(`${name}(${at[0]})`, ({ probes }) => probes[index].values[name])),
    column(`max ${name}`, ({ fields }) => largest(fields[name])),
  ]);
  const columns = [...scannedNames(job).map((name) => column(name, ({ parameters }) => parameters[name])), ...values];
  if (cases.some(({ meshError }) => meshError !== undefined)) {
    columns.push(column('mesh error', ({ meshError }) => meshError ?? Number.NaN));
  }
  if (job.enclose) columns.push(column('enclosure', ({ enclosure }) => enclosure.reason ?? 'verified'));
  return { title: 'cases', columns };
}

/** Each unknown against x. A large batch shows cases drawn evenly from it. */
function figure(result: Result, job: BvpJob): Panel[] {
  const all = 'cases' in result ? result.cases.filter(({ failure }) => !failure) : [{ ...result, parameters: {} }];
  const count = Math.min(all.length, MOST_CURVES);
  const shown = Array.from(
    { length: count },
    (_, at) => all[Math.round((at * (all.length - 1)) / Math.max(1, count - 1))],
  );
  const labelOf = (parameters: BvpCase['parameters']): string =>
    scannedNames(job)
      .map((name) => `${name} = ${Number(parameters[name].toPrecision(4))}`)
      .join(', ');
  return Object.keys(job.unknowns)
    .slice(0, MOST_PANELS)
    .map((name) => ({
      x: { label: 'x' },
      y: { label: name },
      series: shown.map(({ x, fields, parameters }) => ({
        label: labelOf(parameters) || undefined,
        x,
        y: fields[name],
      })),
    }));
}

const split: Split<BvpJob, Result> = {
  pieces(job, most) {
    const shape = scanShape(check(bvpSchema, job).parameters);
    if (job.part || shape.length === 0) return [job];
    const count = Math.min(
      most,
      shape.reduce((all, length) => all * length),
    );
    return Array.from({ length: count }, (_, at) => ({ ...job, part: [at + 1, count] }));
  },
  join(_job, results) {
    const { run: _run, warnings: _warnings, ...first } = results[0];
    return 'cases' in first ? { ...first, cases: results.flatMap((one) => ('cases' in one ? one.cases : [])) } : first;
  },
};

export const entry: JobEntry<BvpJob, Result> = {
  summary: 'boundary-value problems on an interval, at fourth order, alone or in batches',
  usage: ['--unknowns', '{"u":{"source":"exp(u)"}}', '--probes', '[[0.5]]'],
  schema: bvpSchema,
  solve: bvp,
  tables: (result, job) => ('cases' in result ? [batchTable(result, job)] : singleTables(result)),
  figure,
  split,
};
