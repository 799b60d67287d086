import { type SweepJob, type SweepResult, sweepSchema } from '../../waves/sweep/schema.ts';
import { joinSweep, sweepParts } from '../../waves/sweep/split.ts';
import { sweep } from '../../waves/sweep/sweep.ts';
import type { JobEntry, Panel, ResultTable, Series, TableColumn } from '../job-entry.ts';

/** More curves than this cannot be told apart. */
const MOST_CURVES = 12;

/** The axes of a flat result, slowest first. */
type Axes = readonly TableColumn[];

function parameterAxes({ parameters }: SweepResult): Axes {
  return Object.entries(parameters).map(([name, values]) => ({ name, values }));
}

/** The axes that tell one curve from another. */
function curveAxes(result: SweepResult): Axes {
  const axes = parameterAxes(result);
  return result.shape.length > axes.length + 1 ? [...axes, { name: 'l', values: result.l }] : axes;
}

function sizeOf(axes: Axes): number {
  return axes.reduce((size, { values }) => size * values.length, 1);
}

/** A column for each axis, for `count` items from `first` on. */
function spread(axes: Axes, count = sizeOf(axes), first = 0): TableColumn[] {
  return axes.map((axis, at) => {
    if (axes.length === 1 && count === axis.values.length) return axis;
    const [stride, { values }] = [sizeOf(axes.slice(at + 1)), axis];
    const valueAt = (_: number, item: number): number =>
      Number(values[Math.floor((first + item) / stride) % values.length]);
    return { ...axis, values: new Float64Array(count).map(valueAt) };
  });
}

function labelOf(axes: Axes, item: number): string {
  return spread(axes, 1, item)
    .map(({ name, values }) => `${name} = ${Number(Number(values[0]).toPrecision(6))}`)
    .join(', ');
}

function unitsOf({ units }: SweepJob): Partial<Record<'energy' | 'length' | 'area' | 'time', string>> {
  return units ? { ...units, area: `${units.length}^2`, time: `hbar/${units.energy}` } : {};
}

function tables(result: SweepResult, job: SweepJob): ResultTable[] {
  const { phaseShifts, timeDelays, crossSections, scatteringLengths, wavefunctions = [] } = result;
  const units = unitsOf(job);
  const energy = { name: 'energy', unit: units.energy, values: result.energies };
  const [axes, parameters] = [[...curveAxes(result), energy], parameterAxes(result)];
  const [index, count] = (job.part ?? [1, 1]).map(Number);
  const column = (name: string, unit?: string, values?: Float64Array): TableColumn[] =>
    values ? [{ name, unit, values }] : [];
  const over = (title: string, own: Axes, last: TableColumn[]): ResultTable[] =>
    last.length > 0 ? [{ title, columns: [...spread(own), ...last] }] : [];
  const angles = column('angle', 'degree', crossSections?.angles);
  return [
    {
      title: 'phase shifts',
      columns: [
        ...spread(axes, phaseShifts.length, Math.floor(((index - 1) * sizeOf(axes)) / count)),
        ...column('phaseShift', 'rad', phaseShifts),
        ...column('timeDelay', units.time, timeDelays),
        ...column('crossSection', units.area, crossSections?.partial),
      ],
    },
    ...over('total cross sections', [...parameters, energy], column('crossSection', units.area, crossSections?.total)),
    ...over(
      'differential cross sections',
      [...parameters, energy, ...angles],
      column('crossSection', units.area && `${units.area}/sr`, crossSections?.differential),
    ),
    ...over('scattering length', parameters, column('scatteringLength', units.length, scatteringLengths)),
    ...wavefunctions.map((wave) => ({
      title: `wavefunction at ${waveLabel(wave)}`,
      columns: [...column('r', units.length, wave.r), ...column('u', undefined, wave.values)],
    })),
  ];
}

function waveLabel({ energy, l, parameters }: NonNullable<SweepResult['wavefunctions']>[number]): string {
  return Object.entries({ E: energy, l, ...parameters })
    .map(([name, value]) => `${name} = ${value}`)
    .join(', ');
}

/** One curve for each item of the axes, or an even choice of them. */
function curves(axes: Axes, x: Float64Array, y: Float64Array): Series[] {
  const count = y.length / x.length;
  const shown = Math.min(count, MOST_CURVES);
  return Array.from({ length: shown }, (_, at) => {
    const row = Math.round((at * (count - 1)) / (shown - 1 || 1));
    const style = x.length === 1 ? 'points' : 'line';
    return { label: labelOf(axes, row) || undefined, x, y: y.subarray(row * x.length, (row + 1) * x.length), style };
  });
}

function isEven(values: ArrayLike<unknown>): boolean {
  const list = Float64Array.from(values, Number);
  const step = (list[list.length - 1] - list[0]) / (list.length - 1);
  return step > 0 && list.every((value, at) => Math.abs(value - list[0] - at * step) < 0.01 * step);
}

function phasePanel(result: SweepResult, x: Panel['x']): Panel {
  const { energies, phaseShifts } = result;
  const [axes, y] = [curveAxes(result), { label: 'phase shift', unit: 'rad' }];
  const rows = axes.find(({ values }) => values.length === sizeOf(axes));
  if (!rows || rows.values.length <= MOST_CURVES || !isEven(rows.values) || !isEven(energies)) {
    return { x, y, series: curves(axes, energies, phaseShifts) };
  }
  const ends = ({ values }: Pick<TableColumn, 'values'>): [number, number] => [
    Number(values[0]),
    Number(values[values.length - 1]),
  ];
  return {
    x: { ...x, range: ends({ values: energies }) },
    y: { label: rows.name, range: ends(rows) },
    heat: { colour: y, values: phaseShifts, width: energies.length, height: rows.values.length },
  };
}

function figure(result: SweepResult, job: SweepJob): Panel[] {
  const { energies, timeDelays, crossSections, wavefunctions } = result;
  const units = unitsOf(job);
  const x = { label: 'energy', unit: units.energy };
  if (job.part) {
    const [energy, shift] = ['energy', 'phaseShift'].map((name) =>
      tables(result, job)[0].columns.findLast((column) => column.name === name),
    );
    const [xs, ys] = [energy, shift].map((column) => column?.values as Float64Array);
    return [{ x, y: { label: 'phase shift', unit: 'rad' }, series: [{ x: xs, y: ys, style: 'points' }] }];
  }
  const panels = [phasePanel(result, x)];
  if (timeDelays) {
    panels.push({
      x,
      y: { label: 'time delay', unit: units.time },
      series: curves(curveAxes(result), energies, timeDelays),
    });
  }
  if (crossSections) {
    const { total, angles, differential } = crossSections;
    const y = { label: 'cross section', unit: units.area, log: true };
    panels.push({ x, y, series: curves(parameterAxes(result), energies, total) });
    if (angles && differential) {
      const series = curves([...parameterAxes(result), { name: 'E', values: energies }], angles, differential);
      panels.push({ x: { label: 'angle', unit: 'degree' }, y: { ...y, label: 'differential cross section' }, series });
    }
  }
  if (wavefunctions) {
    const series = wavefunctions
      .slice(0, MOST_CURVES)
      .map((wave) => ({ label: waveLabel(wave), x: wave.r, y: wave.values }));
    panels.push({ x: { label: 'r', unit: units.length }, y: { label: 'u' }, series });
  }
  return panels;
}

export const entry: JobEntry<SweepJob, SweepResult> = {
  summary: 'phase shifts and cross sections at many energies',
  usage: ['--potential', '-5*exp(-r)', '--energies', '[1,2,3]'],
  schema: sweepSchema,
  solve: sweep,
  tables,
  figure,
  split: { pieces: sweepParts, join: joinSweep },
};
