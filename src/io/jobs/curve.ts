import { type CurveJob, type CurveResult, curve } from '../../fields/curve/curve.ts';
import type { Reading } from '../../fields/curve/readings.ts';
import { curveSchema } from '../../fields/curve/schema.ts';
import type { JobEntry, Panel, ResultTable, Series, TableColumn } from '../job-entry.ts';

const heightOf = (job: CurveJob): string => `max ${Object.keys(job.unknowns)[0]}`;

function columnsOf(readings: readonly Reading[], job: CurveJob): TableColumn[] {
  const probed = (readings[0]?.probes ?? []).flatMap(({ at, values }, index) =>
    Object.keys(values).map((name) => ({
      name: `${name}(${at.join(', ')})`,
      values: readings.map(({ probes }) => probes?.[index].values[name] ?? Number.NaN),
    })),
  );
  return [
    { name: job.vary.name, values: readings.map(({ parameter }) => parameter) },
    { name: heightOf(job), values: readings.map(({ max }) => max) },
    ...probed,
  ];
}

function tables({ points, folds, bifurcations, solutions, end }: CurveResult, job: CurveJob): ResultTable[] {
  const table = (title: string, readings: readonly Reading[], ...more: TableColumn[]): ResultTable[] =>
    readings.length > 0 ? [{ title, columns: [...columnsOf(readings, job), ...more] }] : [];
  return [
    ...table('points', points, { name: 'stable', values: points.map(({ stable }) => stable) }),
    ...table('solutions', solutions, { name: 'stable', values: solutions.map(({ stable }) => stable) }),
    ...table('folds', folds, { name: 'extrapolated', values: folds.map((one) => one.extrapolated ?? Number.NaN) }),
    ...table('bifurcations', bifurcations),
    { title: 'end', columns: [{ name: 'reason', values: [end.message] }] },
  ];
}

/** Solid where it is stable, and dashed where it is not. */
function figure({ points, folds }: CurveResult, job: CurveJob): Panel[] {
  const arcs: { stable: boolean; readings: Reading[] }[] = [];
  for (const [index, point] of points.entries()) {
    const arc = arcs.at(-1);
    arc?.readings.push(...folds.filter((fold) => fold.index === index));
    if (arc?.stable === point.stable) arc.readings.push(point);
    else arcs.push({ stable: point.stable, readings: [...(arc?.readings.slice(-1) ?? []), point] });
  }
  const line = (readings: readonly Reading[], style: Series['style'], label?: string): Series => ({
    label,
    style,
    x: readings.map(({ parameter }) => parameter),
    y: readings.map(({ max }) => max),
  });
  const series = arcs.map(({ stable, readings }, at) =>
    line(readings, stable ? 'line' : 'dashed', at > 1 ? undefined : stable ? 'stable' : 'unstable'),
  );
  const marks = folds.length > 0 ? [line(folds, 'points', 'folds')] : [];
  return [{ x: { label: job.vary.name }, y: { label: heightOf(job) }, series: [...series, ...marks] }];
}

export const entry: JobEntry<CurveJob, CurveResult> = {
  summary: 'curves of steady states as a parameter changes, with their folds and stability',
  usage: [
    ...['--domain', '{"x":[0,1]}', '--cells', '64', '--unknowns', '{"u":{"source":"k*exp(u)"}}'],
    ...['--vary', '{"name":"k","from":0,"to":4}'],
  ],
  schema: curveSchema,
  solve: curve,
  tables,
  figure,
};
