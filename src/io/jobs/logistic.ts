import { type LogisticResult, logistic } from '../../fields/logistic/logistic.ts';
import { type LogisticJob, logisticSchema } from '../../fields/logistic/schema.ts';
import { AXIS_NAMES } from '../../fields/schema.ts';
import { check } from '../../job/check.ts';
import { linspace } from '../../job/values.ts';
import type { GridData, JobEntry, Panel, PlotAxis, ResultTable } from '../job-entry.ts';

function extentsOf(job: LogisticJob): [number, number][] {
  const domain = check(logisticSchema.shape.domain, job.domain);
  return [domain.x, domain.y, domain.z].filter((extent) => extent !== undefined);
}

function grid({ cells, fields }: LogisticResult, job: LogisticJob): GridData {
  const extents = extentsOf(job);
  return {
    shape: cells.map((count) => count + 1),
    origin: extents.map(([from]) => from),
    spacing: extents.map(([from, to], axis) => (to - from) / cells[axis]),
    fields,
  };
}

function tables({ probes, cells, enclosure, ...result }: LogisticResult): ResultTable[] {
  const summary = {
    population: result.extinct ? 'extinct' : 'persists',
    'principal eigenvalue': result.principalEigenvalue,
    'mesh error': result.meshError,
    'error bound': result.errorBound.largest,
    enclosure: enclosure.verified ? `verified, width ${enclosure.width.toExponential(1)}` : `none: ${enclosure.reason}`,
  };
  const places = cells.map((_, axis) => ({ name: AXIS_NAMES[axis], values: probes.map(({ at }) => at[axis]) }));
  const probed = { title: 'probes', columns: [...places, { name: 'u', values: probes.map(({ values }) => values.u) }] };
  const columns = Object.entries(summary).flatMap(([name, value]) =>
    value === undefined ? [] : [{ name, values: [value] }],
  );
  return [...(probes.length > 0 ? [probed] : []), { title: 'summary', columns }];
}

/** In three dimensions, the middle plane of z. */
function figure({ cells, fields: { u } }: LogisticResult, job: LogisticJob): Panel[] {
  const extents = extentsOf(job);
  const [x, y] = extents.map((range, axis): PlotAxis => ({ label: AXIS_NAMES[axis], range }));
  if (!y) return [{ x, y: { label: 'u' }, series: [{ x: linspace(...extents[0], u.length), y: u }] }];
  const [width, height] = cells.map((count) => count + 1);
  const start = width * height * ((cells.at(2) ?? 0) >> 1);
  return [{ x, y, heat: { colour: { label: 'u' }, values: u.subarray(start, start + width * height), width, height } }];
}

export const entry: JobEntry<LogisticJob, LogisticResult> = {
  summary: 'the steady state of a population in a varied habitat, or its extinction',
  usage: ['--growth', '1 + x', '--probes', '[[0.5]]'],
  schema: logisticSchema,
  solve: logistic,
  tables,
  figure,
  grid,
};
