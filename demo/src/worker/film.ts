// The view of `parabolic`: the run, playing.
import type { ParabolicJob, ParabolicResult, RunOptions } from 'numerov';
import { parabolicSchema } from '../../../src/fields/parabolic/schema.ts';
import { snapshotTimes } from '../../../src/fields/parabolic/snapshots.ts';
import { toProblem } from '../../../src/fields/problem.ts';
import { fieldFigure } from '../../../src/io/field-view.ts';
import type { JobEntry, Panel } from '../../../src/io/job-entry.ts';
import type { Outcome, Solved } from '../../../src/io/outcome.ts';
import { solveOrFallShort } from '../../../src/io/solve.ts';
import { check } from '../../../src/job/check.ts';
import { numeral } from '../format.ts';
import type { Job, Picture } from '../protocol.ts';
import { padded, spanOf, toPicture } from './pictures.ts';
import type { Work } from './work.ts';

const MOST_INTERVALS = 50;
/** The numbers that the frames may hold in all. */
const MOST_VALUES = 2 ** 24;

/** One run gives both the snapshots that the job asks for and the frames, since a snapshot does not alter the march. */
export async function solveWithFrames(entry: JobEntry, job: Job, options: RunOptions): Promise<Solved & Framed> {
  const checked = check(parabolicSchema, job);
  const problem = toProblem(checked, checked.time[0]);
  const room = Math.floor(MOST_VALUES / (problem.grid.nodeCount * problem.equations.length));
  const own = snapshotTimes(problem, checked);
  const even = snapshotTimes(problem, { ...checked, snapshots: Math.max(1, Math.min(MOST_INTERVALS, room)) });
  const solved = await solveOrFallShort(entry, { ...job, snapshots: [...new Set([...own, ...even])] }, options);
  const result = solved.result as ParabolicResult;
  const byTime = new Map(result.snapshots?.map((snapshot) => [snapshot.time, snapshot]));
  const [snapshots, frames] = [own, even].map((times) => times.flatMap((time) => byTime.get(time) ?? []));
  return { ...solved, result: { ...result, ...(byTime.size > 0 && { snapshots }) }, frames };
}

interface Framed {
  readonly frames?: ParabolicResult['snapshots'];
}

export async function showFilm(work: Work, { job, frames = [] }: Outcome & Framed): Promise<void> {
  const figures = frames.map((frame) => fieldFigure(frame, job as ParabolicJob));
  for (const [order, first] of (figures[0] ?? []).entries()) {
    const pictures = onOneScale(figures.map((figure) => figure[order])).map((picture, at) => {
      return { ...picture, title: `t = ${numeral(frames[at].time, 4)}` };
    });
    const title = `Evolution of ${first.title ?? first.y.label}`;
    work.show({ key: `film ${order}`, order, title, pictures, isWide: !first.heat });
  }
}

/** Curves keep their start behind them. */
function onOneScale(panels: readonly Panel[]): Picture[] {
  const span = spanOf(panels.flatMap(({ heat, series = [] }) => (heat ? [heat.values] : series.map(({ y }) => y))));
  const start = panels[0].series?.map(({ x, y }) => ({ x, y, tone: 'faint' as const, label: 'at the start' })) ?? [];
  return panels.map((panel) =>
    panel.series
      ? { ...toPicture(panel), y: { ...panel.y, range: padded(span) }, series: [...panel.series, ...start] }
      : toPicture(panel, span),
  );
}
