// How `levels` and `bound` show their results.
import type { SturmLiouville } from '../waves/levels/problem.ts';
import type { LevelsResult } from '../waves/levels/solve.ts';
import type { Units } from '../waves/units.ts';
import type { Panel, ResultTable, Series } from './job-entry.ts';

const MOST_DRAWN = 40;
/** Functions of a higher index have more lobes than a picture can show. */
const HIGHEST_DRAWN = 200;

export function levelTables(
  { levels, points, wavefunctions }: LevelsResult,
  coordinate: string,
  units?: Pick<Units, 'energy' | 'length'>,
): ResultTable[] {
  const columns = (['index', 'energy', 'error'] as const).map((name) => ({
    name,
    unit: name === 'index' ? undefined : units?.energy,
    values: levels.map((level) => level[name]),
  }));
  if (!points || !wavefunctions) return [{ title: 'levels', columns }];
  const functions = wavefunctions.map((values, at) => ({ name: `level${levels[at].index}`, values }));
  return [
    { title: 'levels', columns },
    { title: 'wavefunctions', columns: [{ name: coordinate, unit: units?.length, values: points }, ...functions] },
  ];
}

/** The potential, with each function drawn about its level. `withFunctions` solves again if the result has none. */
export async function levelFigure(
  result: LevelsResult,
  { coordinate, q, w }: SturmLiouville,
  units: Units | undefined,
  withFunctions: (indices: number[]) => Promise<LevelsResult>,
): Promise<Panel[]> {
  const y = { label: 'energy', unit: units?.energy };
  const all = result.levels;
  const byIndex: Panel = {
    x: { label: 'index' },
    y,
    series: [{ x: all.map(({ index }) => index), y: all.map(({ energy }) => energy), style: 'points' }],
  };
  const indices = all.slice(0, MOST_DRAWN).flatMap(({ index }) => (index <= HIGHEST_DRAWN ? [index] : []));
  if (indices.length === 0) return [byIndex];
  const {
    points = new Float64Array(0),
    wavefunctions = [],
    levels,
  } = result.points ? result : await withFunctions(indices);
  const weights = w.probe(points);
  const potential = q.probe(points).map((value, at) => value / weights[at]);
  const [lowest, highest] = [levels[0].energy, levels[indices.length - 1].energy];
  const floor = potential.filter(Number.isFinite).reduce((least, value) => Math.min(least, value), lowest);
  const spacing = (highest - lowest) / (indices.length - 1) || lowest - floor || 1;
  const range = [
    Math.max(floor, lowest - Math.max(spacing, highest - lowest)) - spacing / 2,
    highest + spacing,
  ] as const;
  const curves = wavefunctions.slice(0, indices.length).map((values, at): Series => {
    const largest = values.reduce(
      (most, value) => (Number.isFinite(value) ? Math.max(most, Math.abs(value)) : most),
      Number.MIN_VALUE,
    );
    return { x: points, y: values.map((value) => levels[at].energy + 0.4 * spacing * (value / largest)) };
  });
  const series: Series[] = [{ label: 'potential', x: points, y: potential, style: 'dashed' }, ...curves];
  const drawn: Panel = { x: { label: coordinate, unit: units?.length }, y: { ...y, range }, series };
  return all.length > indices.length ? [drawn, byIndex] : [drawn];
}
