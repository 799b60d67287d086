import { type ParabolicJob, type ParabolicResult, parabolic } from '../../fields/parabolic/parabolic.ts';
import { parabolicSchema } from '../../fields/parabolic/schema.ts';
import { fieldFigure, fieldGrid, fieldTables } from '../field-view.ts';
import type { JobEntry, Panel, ResultTable } from '../job-entry.ts';

const MOST_CURVES = 12;
const MOST_PANELS = 6;

const labelOf = (time: number): string => `t = ${Number(time.toPrecision(4))}`;

/** A row a snapshot: each unknown at the probes, and its greatest value. */
function historyTable({ snapshots, probes, fields }: ParabolicResult): ResultTable {
  const ofUnknowns = Object.keys(fields).flatMap((name) => [
    ...probes.map(({ at }, index) => ({
      name: `${name}(${at.join(', ')})`,
      values: snapshots.map((one) => one.probes[index].values[name]),
    })),
    { name: `greatest ${name}`, values: snapshots.map((one) => one.fields[name].reduce((a, b) => Math.max(a, b))) },
  ]);
  return { title: 'snapshots', columns: [{ name: 't', values: snapshots.map(({ time }) => time) }, ...ofUnknowns] };
}

function tables(result: ParabolicResult, job: ParabolicJob): ResultTable[] {
  const { stepError, snapshots } = result;
  const all = fieldTables(result, job);
  const accuracy = all[all.length - 1];
  const ofStep = stepError === undefined ? [] : [{ name: 'stepError', values: [stepError] }];
  return [
    ...all.slice(0, -1),
    ...(snapshots.length > 0 ? [historyTable(result)] : []),
    { ...accuracy, columns: [...accuracy.columns, ...ofStep] },
  ];
}

/** At most `most`, drawn evenly, with the last among them. */
function some<T>(all: readonly T[], most: number): T[] {
  const count = Math.min(all.length, most);
  return Array.from(
    { length: count },
    (_, at) => all[Math.round((all.length - 1) * (count > 1 ? at / (count - 1) : 1))],
  );
}

/** In one dimension a panel an unknown, with a curve a snapshot. Otherwise a map for each. */
function figure(result: ParabolicResult, job: ParabolicJob): Panel[] {
  if (result.snapshots.length === 0) return fieldFigure(result, job);
  const names = Object.keys(result.fields).slice(0, MOST_PANELS);
  if (job.domain.y) {
    return some(result.snapshots, Math.floor(MOST_PANELS / names.length)).flatMap((one) =>
      fieldFigure(one, job).map((panel) => ({ ...panel, title: `${panel.title}, ${labelOf(one.time)}` })),
    );
  }
  return names.flatMap((name) => {
    const curves = some(result.snapshots, MOST_CURVES).map(({ time, fields }) => [labelOf(time), fields[name]]);
    return fieldFigure({ fields: Object.fromEntries(curves) }, job).map((panel) => ({ ...panel, y: { label: name } }));
  });
}

export const entry: JobEntry<ParabolicJob, ParabolicResult> = {
  summary: 'reaction, diffusion and convection in time, with bounds',
  usage: [
    '--domain',
    '{"x":[0,1]}',
    '--cells',
    '64',
    '--time',
    '[0,0.1]',
    '--unknowns',
    '{"u":{"initial":"sin(pi*x)"}}',
  ],
  schema: parabolicSchema,
  solve: parabolic,
  tables,
  figure,
  grid: fieldGrid,
};
