// The view of `elliptic`: a map of each unknown, and the bounds along a slice.
import type { EllipticJob, EllipticResult } from 'numerov';
import { ellipticSchema } from '../../../src/fields/elliptic/schema.ts';
import type { Grid } from '../../../src/fields/grid.ts';
import { gridOf } from '../../../src/fields/problem.ts';
import type { Outcome } from '../../../src/io/outcome.ts';
import { check } from '../../../src/job/check.ts';
import { numeral } from '../format.ts';
import type { Action, State } from '../protocol.ts';
import { cellsWith, sliceCard, slicedJob, stagesOf } from './closing-in.ts';
import { figureOf, pictureCard } from './general.ts';
import { clamp } from './pictures.ts';
import type { Work } from './work.ts';

const GRIDS = [64, 256, 1024, 2048];

export async function showField(work: Work, outcome: Outcome, state: State): Promise<void> {
  const job = check(ellipticSchema, outcome.job);
  const grid = gridOf(job);
  const [, across] = grid.axes;
  const row = across && clamp(state.view.row ?? (across.from + across.to) / 2, [across.from, across.to]);
  const { enclosure } = outcome.result as EllipticResult;
  const bounds = enclosure.verified
    ? `Proved bounds on the discrete solution are ${numeral(enclosure.width, 2)} apart.`
    : `It has no bounds: ${enclosure.reason}.`;
  for (const [at, picture] of (await figureOf(work, outcome, state)).entries()) {
    work.show({
      ...pictureCard({ ...picture, markers: across && [{ y: row }] }, at),
      title: `Steady state of ${picture.title ?? picture.y.label}`,
      note: `${grid.axes.map(({ cells }) => cells).join(' × ')} cells. ${bounds}`,
      picks: across && { y: { target: 'row', value: row } },
      actions: at === 0 && grid.axes.length === 2 ? gridActions(grid, job.method) : [],
    });
  }
  if (!enclosure.verified) return;
  const names = Object.keys(job.unknowns);
  const name = names.find((one) => one === state.view.subject) ?? names[0];
  const sliced = slicedJob(outcome.job as EllipticJob, grid, row);
  const { stages } = await work.extra('Slice', () => work.keep('slice', sliced, () => stagesOf(work, sliced)));
  if (!stages?.length) return;
  const actions = names.map((one) => ({ label: one, view: { subject: one }, isChosen: one === name }));
  work.show({ ...sliceCard(stages, sliced, name), actions: names.length > 1 ? actions : [] });
}

/** Only multigrid suits the larger grids. */
function gridActions(grid: Grid, method: string): Action[] {
  return GRIDS.map((longest) => {
    const cells = cellsWith(grid, longest);
    return {
      label: cells[0] === cells[1] ? `${longest}²` : cells.join('×'),
      edits: [[['cells'], cells], ...(method === 'multigrid' ? [] : [[['method'], 'multigrid'] as const])],
      isChosen: cells.every((count, axis) => count === grid.axes[axis].cells),
    };
  });
}
