import { check } from '../../job/check.ts';
import { listOf } from '../../job/values.ts';
import type { Report } from '../../scheduler/options.ts';
import { type IvpResult, ivp } from '../../waves/ivp/ivp.ts';
import { axesOf, memberColumns, partOf } from '../../waves/ivp/problem.ts';
import { type IvpJob, ivpSchema } from '../../waves/ivp/schema.ts';
import type { JobEntry, Panel, ResultTable, TableColumn } from '../job-entry.ts';

const MOST_CURVES = 12;
const MOST_PANELS = 6;

/** What sets each member of an ensemble apart. */
function memberLabels(job: IvpJob): TableColumn[] {
  const checked = check(ivpSchema, job);
  return [...memberColumns(axesOf(checked))].map(([name, values]) => {
    const { first, size } = partOf(checked, values.length);
    return { name, values: values.subarray(first, first + size) };
  });
}

function shapeOf(job: IvpJob): number[] {
  return axesOf(check(ivpSchema, job)).map(([, values]) => values.length);
}

function pieces(job: IvpJob, most: number): IvpJob[] {
  const count = Math.min(
    most,
    shapeOf(job).reduce((product, length) => product * length, 1),
  );
  return job.part || count === 1
    ? [job]
    : Array.from({ length: count }, (_, at) => ({ ...job, part: [at + 1, count] }));
}

function join(job: IvpJob, parts: readonly IvpResult[]): Omit<IvpResult, keyof Report> {
  const { run: _, warnings: __, ...first } = parts[0];
  if (parts.length === 1) return first;
  const joined = (pick: (part: IvpResult) => number | Float64Array | undefined): Float64Array =>
    Float64Array.from(parts.flatMap((part) => Array.from(pick(part) as Float64Array)));
  const byName = (pick: (part: IvpResult) => IvpResult['final']): Record<string, Float64Array> =>
    Object.fromEntries(Object.keys(first.final).map((name) => [name, joined((part) => pick(part)[name])]));
  return {
    final: byName(({ final }) => final),
    finalVelocity: byName(({ finalVelocity }) => finalVelocity),
    trajectory: { times: first.trajectory.times, values: byName(({ trajectory }) => trajectory.values) },
    shape: shapeOf(job),
    steps: Math.max(...parts.map(({ steps }) => steps)),
    ...(first.error !== undefined && { error: joined(({ error }) => error) }),
    ...(first.rule && { rule: { ...first.rule, error: Math.max(...parts.map(({ rule }) => Number(rule?.error))) } }),
  };
}

function tables({ final, finalVelocity, trajectory, error, shape }: IvpResult, job: IvpJob): ResultTable[] {
  const columns = (byName: IvpResult['final'], mark = ''): TableColumn[] =>
    Object.entries(byName).map(([name, values]) => ({ name: name + mark, values: listOf(values) }));
  const ends = {
    title: `at t = ${trajectory.times.at(-1)}`,
    columns: [
      ...memberLabels(job),
      ...columns(final),
      ...columns(finalVelocity, "'"),
      ...columns(error === undefined ? {} : { error }),
    ],
  };
  if (shape.length > 0) return [ends];
  return [{ title: 'trajectory', columns: columns({ t: trajectory.times, ...trajectory.values }) }, ends];
}

function labelOf(axes: readonly TableColumn[], member: number): string | undefined {
  return (
    axes.map(({ name, values }) => `${name} = ${Number(Number(values[member]).toPrecision(6))}`).join(', ') || undefined
  );
}

/** Final values against the longest axis, with a series for each setting of the others if those are few. */
function finalPanel(name: string, values: Float64Array, axes: readonly TableColumn[]): Panel {
  const lengths = axes.map((axis) => new Set(Array.from(axis.values)).size);
  const longest = axes[lengths.indexOf(Math.max(...lengths))];
  const others = values.length > MOST_CURVES * Math.max(...lengths) ? [] : axes.filter((axis) => axis !== longest);
  const series = new Map<string | undefined, { label?: string; x: number[]; y: number[]; style: 'points' }>();
  for (const [member, value] of values.entries()) {
    const label = labelOf(others, member);
    const points = series.get(label) ?? { label, x: [], y: [], style: 'points' };
    series.set(label, points);
    points.x.push(Number(longest.values[member]));
    points.y.push(value);
  }
  return { x: { label: longest.name }, y: { label: `final ${name}` }, series: [...series.values()] };
}

/** Each unknown against time. An ensemble that is large, or has no trajectories, shows its final values instead. */
function figure({ final, trajectory: { times, values } }: IvpResult, job: IvpJob): Panel[] {
  const axes = memberLabels(job);
  return Object.keys(values)
    .slice(0, MOST_PANELS)
    .map((name): Panel => {
      const members = values[name].length / times.length;
      if (axes.length > 0 && (members > MOST_CURVES || times.length <= 2))
        return finalPanel(name, listOf(final[name]), axes);
      const series = Array.from({ length: members }, (_, member) => ({
        label: labelOf(axes, member),
        x: times,
        y: values[name].subarray(member * times.length, (member + 1) * times.length),
      }));
      return { x: { label: 't' }, y: { label: name }, series };
    });
}

export const entry: JobEntry<IvpJob, IvpResult> = {
  summary: "orbits and oscillators, y'' = f(t, y), alone or in ensembles",
  usage: ['--unknowns', '{"y":{"acceleration":"-sin(y)","initial":2}}', '--time', '[0,10]'],
  schema: ivpSchema,
  solve: ivp,
  tables,
  figure,
  split: { pieces, join },
};
