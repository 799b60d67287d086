import { listOf, scan } from '../../job/values.ts';
import { type ChannelPoint, type ChannelsResult, channels } from '../../waves/channels/channels.ts';
import { type ChannelsJob, channelsSchema } from '../../waves/channels/schema.ts';
import type { JobEntry, Panel, ResultTable, TableColumn } from '../job-entry.ts';

/** More lines than this cannot be told apart. */
const MOST_SERIES = 8;

function columnsOf<Row extends Record<string, number>>(
  rows: readonly Row[],
  names: readonly (keyof Row & string)[],
  unit?: string,
): TableColumn[] {
  const hasUnit = (name: string): boolean => ['energy', 'width', 'error', 'threshold'].includes(name);
  return names.map((name) => ({ name, ...(unit && hasUnit(name) && { unit }), values: rows.map((row) => row[name]) }));
}

/** The matrices are symmetric, so each pair of channels has one line. */
function transitions({ energy, open, probabilities, K, S }: ChannelPoint): Record<string, number>[] {
  return open.flatMap((from, row) =>
    open.slice(row).map((to, offset) => {
      const of = (matrix: number[][]): number => matrix[row][row + offset];
      return { energy, from, to, probability: of(probabilities), reS: of(S.re), imS: of(S.im), K: of(K) };
    }),
  );
}

function tables({ points, resonances, channels: list }: ChannelsResult, { units }: ChannelsJob): ResultTable[] {
  const table = (title: string, rows: Record<string, number>[], names: string[]): ResultTable => ({
    title,
    columns: columnsOf(rows, names, units?.energy),
  });
  const labels = ['channel', ...(list[0].j === undefined ? [] : ['j']), 'l', 'threshold'];
  return [
    ...(points.length > 0
      ? [table('transitions', points.flatMap(transitions), ['energy', 'from', 'to', 'probability', 'reS', 'imS', 'K'])]
      : []),
    ...(resonances
      ? [
          table(
            'resonances',
            resonances.map((pole) => ({ ...pole })),
            ['energy', 'width', 'error'],
          ),
        ]
      : []),
    table(
      'channels',
      list.map((entry, channel) => ({ ...entry, channel })),
      labels,
    ),
  ];
}

function figure({ points, resonances = [], channels: list }: ChannelsResult, { units }: ChannelsJob): Panel[] {
  const x = { label: 'energy', unit: units?.energy };
  if (points.length === 0) {
    const seen = resonances.filter(({ width }) => width > 0);
    const series = [
      { x: seen.map(({ energy }) => energy), y: seen.map(({ width }) => width), style: 'points' as const },
    ];
    return [{ x, y: { label: 'width', unit: units?.energy, log: true }, series }];
  }
  const live = points.filter(({ open }) => open.length > 0).sort((a, b) => a.energy - b.energy);
  const rising = [...list.keys()].sort((a, b) => list[a].threshold - list[b].threshold);
  const style = live.length > 1 ? ('line' as const) : ('points' as const);
  const series = rising.slice(0, MOST_SERIES).map((to) => {
    const reached = live.filter(({ open }) => open.includes(to));
    const y = reached.map(({ open, probabilities }) => probabilities[open.indexOf(rising[0])][open.indexOf(to)]);
    return { label: `${rising[0]} → ${to}`, x: reached.map(({ energy }) => energy), y, style };
  });
  const sums = live.map(({ eigenphases }) => Math.sin(eigenphases.reduce((a, b) => a + b)) ** 2);
  const markers = resonances.map(({ energy }) => ({ x: energy }));
  return [
    { x, y: { label: 'probability' }, series: series.filter(({ y }) => y.length > 0) },
    {
      x,
      y: { label: 'sin² of the eigenphase sum' },
      series: [{ x: live.map(({ energy }) => energy), y: sums, style }],
      markers,
    },
  ];
}

export const entry: JobEntry<ChannelsJob, ChannelsResult> = {
  summary: 'K, S and Feshbach resonances of coupled channels',
  usage: [
    '--potential',
    '[["-5*exp(-r)","exp(-r)"],["exp(-r)","-3*exp(-r)"]]',
    '--thresholds',
    '[0,1]',
    '--energies',
    '[0.5,2]',
  ],
  schema: channelsSchema,
  solve: channels,
  tables,
  figure,
  split: {
    pieces: (job, most) => {
      const energies = scan.safeParse(job.energies).data;
      if (job.part || energies === undefined) return [job];
      const count = Math.min(most, listOf(energies).length);
      return Array.from({ length: count }, (_, index) => ({ ...job, part: [index + 1, count] }));
    },
    join: (_, results) => {
      const { channels: list, resonances, rMax } = results[0];
      return {
        channels: list,
        points: results.flatMap(({ points }) => points),
        ...(resonances && { resonances }),
        rMax,
      };
    },
  },
};
