// How the result of any grid job is shown: its tables, its figure and its grid.
import type { Enclosure } from '../fields/enclosure/verify.ts';
import { coordinate, type Grid } from '../fields/grid.ts';
import type { Probe } from '../fields/probes.ts';
import { gridOf } from '../fields/problem.ts';
import { gridJob } from '../fields/schema.ts';
import { check } from '../job/check.ts';
import type { GridData, Panel, ResultTable, TableColumn } from './job-entry.ts';

export interface FieldResult {
  readonly fields: Readonly<Record<string, Float64Array>>;
  readonly probes: readonly Probe[];
  readonly enclosure: Enclosure;
  readonly meshError?: number;
  readonly iterations: number;
  readonly residual: number;
}

/** A job as it was given. */
export interface FieldJob {
  readonly domain: unknown;
  readonly cells?: unknown;
}

const MOST_PANELS = 6;
const extent = gridJob.pick({ domain: true, cells: true });

function gridOfJob({ domain, cells }: FieldJob): Grid {
  return gridOf(check(extent, { domain, cells }));
}

export function fieldGrid({ fields }: Pick<FieldResult, 'fields'>, job: FieldJob): GridData {
  const { axes } = gridOfJob(job);
  return {
    shape: axes.map(({ cells }) => cells + 1),
    origin: axes.map(({ from }) => from),
    spacing: axes.map(({ step }) => step),
    fields,
  };
}

/** The probes, if there are any, then the range of each unknown, then the accuracy. */
export function fieldTables(result: FieldResult, job: FieldJob): ResultTable[] {
  const { fields, probes, enclosure, meshError, iterations, residual } = result;
  const names = Object.keys(fields);
  const ends = (pick: typeof Math.min): number[] => names.map((name) => fields[name].reduce((a, b) => pick(a, b)));
  const ranges = [
    { name: 'unknown', values: names },
    { name: 'least', values: ends(Math.min) },
    { name: 'greatest', values: ends(Math.max) },
  ];
  const figures = {
    iterations,
    residual,
    verified: enclosure.verified,
    ...(enclosure.verified && { width: enclosure.width }),
    ...(meshError !== undefined && { meshError }),
  };
  return [
    ...(probes.length > 0 ? [{ title: 'probes', columns: probeColumns(probes, names, gridOfJob(job)) }] : []),
    { title: 'fields', columns: ranges },
    {
      title: enclosure.reason ? `accuracy (no bounds: ${enclosure.reason})` : 'accuracy',
      columns: Object.entries(figures).map(([name, value]) => ({ name, values: [value] })),
    },
  ];
}

function probeColumns(probes: readonly Probe[], names: readonly string[], { axes }: Grid): TableColumn[] {
  const kinds = probes[0].lower ? (['values', 'lower', 'upper'] as const) : (['values'] as const);
  return [
    ...axes.map(({ name }, axis) => ({ name, values: probes.map(({ at }) => at[axis]) })),
    ...names.flatMap((name) =>
      kinds.map((kind) => ({
        name: kind === 'values' ? name : `${name} ${kind}`,
        values: probes.map((probe) => probe[kind]?.[name] ?? Number.NaN),
      })),
    ),
  ];
}

/** Curves in one dimension, and otherwise a map of each unknown: in three, on the middle plane of z. */
export function fieldFigure({ fields }: Pick<FieldResult, 'fields'>, job: FieldJob): Panel[] {
  const { axes, shape, strides } = gridOfJob(job);
  const [x, y] = axes.map(({ name, from, to }) => ({ label: name, range: [from, to] as const }));
  const all = Object.entries(fields);
  if (axes.length === 1) {
    const nodes = Float64Array.from({ length: shape[0] }, (_, node) => coordinate(axes[0], node));
    const series = all.map(([label, values]) => ({ label, x: nodes, y: values }));
    return [{ x, y: { label: all.map(([name]) => name).join(', ') }, series }];
  }
  const plane = shape[2] >> 1;
  return all.slice(0, MOST_PANELS).map(([label, field]) => ({
    title: axes.length === 3 ? `${label} at z = ${Number(coordinate(axes[2], plane).toPrecision(6))}` : label,
    x,
    y,
    heat: {
      colour: { label },
      values: field.subarray(plane * strides[2], (plane + 1) * strides[2]),
      width: shape[0],
      height: shape[1],
    },
  }));
}
