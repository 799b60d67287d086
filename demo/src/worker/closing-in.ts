// The upper and the lower solution of a monotone iteration, along a slice, sweep after sweep.
import { type EllipticJob, type EllipticResult, elliptic, InputError, SolveError } from 'numerov';
import type { Grid } from '../../../src/fields/grid.ts';
import { linspace } from '../../../src/job/values.ts';
import { counted, numeral } from '../format.ts';
import type { Card, Picture, Trace } from '../protocol.ts';
import { padded, spanOf } from './pictures.ts';
import type { Work } from './work.ts';

/** The cells of the longest axis on which the sweeps are shown, by dimension. Their count grows as its square. */
const SLICE_CELLS = [64, 48, 12];
/** The film ends when the gap is this share of the first, or after so many sweeps. */
const FILM_END = { gap: 1e-2, sweeps: 6000 } as const;
const SWEEPS_RATIO = 1.5;
/** As tall as the square map beside it. */
const SLICE_ASPECT = 0.8;
/** The shares by which the solution is scaled up and down, in a search for a starting pair. */
const SPREADS = [0.3, 0.1, 0.03];

export function cellsWith({ axes }: Grid, longest: number): number[] {
  const most = Math.max(...axes.map(({ cells }) => cells));
  return axes.map(({ cells }) => Math.max(2, Math.round((cells * longest) / most)));
}

/** The job on a grid that a monotone iteration can finish, with a probe at each node of the slice. */
export function slicedJob({ residual: _, ...job }: EllipticJob, grid: Grid, row: number | undefined): EllipticJob {
  const { axes } = grid;
  const isTied = Object.keys(job.coefficients ?? {}).length > 0;
  const cells = cellsWith(
    grid,
    Math.min(isTied ? grid.nodeCount : SLICE_CELLS[axes.length - 1], Math.max(...grid.shape) - 1),
  );
  const rest = axes.slice(1).map(({ from, to }, axis) => (axis === 0 && row !== undefined ? row : (from + to) / 2));
  const probes = Array.from(linspace(axes[0].from, axes[0].to, cells[0] + 1), (x) => [x, ...rest]);
  const method = !job.method || job.method === 'multigrid' ? 'block-jacobi' : job.method;
  return { ...job, cells, probes, method, enclose: true, estimate: false };
}

/** A run that is stopped early. Its pair is verified like a final one. */
async function after(work: Work, job: EllipticJob, sweeps: number): Promise<EllipticResult> {
  await work.pause();
  return elliptic({ ...job, maxIterations: sweeps }, work.options()).catch((error: unknown) => {
    if (error instanceof SolveError && error.result?.enclosure) return error.result as EllipticResult;
    throw error;
  });
}

function startsClosed({ warnings }: EllipticResult): boolean {
  return warnings.some((warning) => warning.includes('starting pair'));
}

/** Where the solver finds no wide pair, multiples of the solution may be one. It checks them like any that it is given. */
async function withWidePair(work: Work, job: EllipticJob): Promise<EllipticJob> {
  const first = await after(work, job, 1);
  if (!startsClosed(first)) return job;
  const solved = Object.entries(first.fields).map(([name, values]) => [`${name}_solved`, values]);
  const coefficients = { ...job.coefficients, ...Object.fromEntries(solved) };
  for (const spread of SPREADS) {
    const unknowns = Object.entries(job.unknowns).map(([name, unknown]) => {
      const [lower, upper] = ['-', '+'].map((sign) => `${name}_solved ${sign} ${spread} * abs(${name}_solved)`);
      return [name, { ...unknown, lower, upper }];
    });
    const wide = { ...job, coefficients, unknowns: Object.fromEntries(unknowns) };
    try {
      if ((await after(work, wide, 1)).enclosure.verified) return wide;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
  }
  return job;
}

export async function stagesOf(work: Work, sliced: EllipticJob): Promise<{ stages: EllipticResult[] }> {
  const job = await withWidePair(work, sliced);
  const stages: EllipticResult[] = [];
  for (let sweeps = 1; sweeps <= FILM_END.sweeps; sweeps = Math.ceil(sweeps * SWEEPS_RATIO)) {
    const stage = await after(work, job, sweeps);
    if (!stage.enclosure.verified) break;
    stages.push(stage);
    if (stage.iterations < sweeps || stage.enclosure.width <= FILM_END.gap * stages[0].enclosure.width) break;
  }
  return { stages };
}

export function sliceCard(stages: readonly EllipticResult[], { method, cells }: EllipticJob, name: string): Card {
  const [first] = stages;
  const x = first.probes.map(({ at }) => at[0]);
  const pairOf = ({ probes }: EllipticResult): number[][] =>
    (['lower', 'upper'] as const).map((end) => probes.map((probe) => probe[end]?.[name] ?? Number.NaN));
  const range = padded(spanOf(pairOf(first)));
  const pictures = stages.map((stage, at): Picture => {
    const [lower, upper] = pairOf(stage);
    const series: Trace[] = [
      ...stages
        .slice(0, at)
        .flatMap(pairOf)
        .map((y) => ({ x, y, tone: 'faint' as const })),
      { label: 'upper', x, y: upper, tone: 1, fillTo: lower },
      { label: 'lower', x, y: lower, tone: 0 },
    ];
    const title = `sweep ${counted(stage.iterations)}, gap ${numeral(stage.enclosure.width, 2)}`;
    return { title, x: { label: 'x' }, y: { label: name, range }, series, aspect: SLICE_ASPECT };
  });
  const place = first.probes[0].at.slice(1).map((value, axis) => ` ${'yz'[axis]} = ${numeral(value, 3)}`);
  const start = startsClosed(first) ? ' They start from multigrid’s bounds: give lower and upper to see more.' : '';
  return {
    key: 'slice',
    order: 10,
    title: `Upper and lower solutions${place.length > 0 ? ` at${place.join(',')}` : ''}`,
    note: `By ${method} on ${[cells].flat().join(' × ')} cells. The solution lies between the two at every sweep.${start}`,
    pictures,
  };
}
