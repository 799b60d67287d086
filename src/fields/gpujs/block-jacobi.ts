// Block Jacobi on gpu.js, with the iterates kept in textures. It goes as far as f32 can, and leaves a valid pair.
import { MAX_INDEX, type Texture } from '../../backends/gpujs/device.ts';
import { groupValues, itemRows } from '../../backends/gpujs/kernel-runner.ts';
import { BackendError } from '../../errors.ts';
import { linspace } from '../../job/values.ts';
import { type Batch, prepareLaunch } from '../../kernel/launch.ts';
import type { Kernel } from '../../kernel/program.ts';
import type { Session } from '../../scheduler/session.ts';
import { ENDS } from '../enclosure/sector.ts';
import { expand } from '../grid.ts';
import type { MonotonePlan } from '../monotone/plan.ts';
import { applyBoundary } from '../stencil.ts';
import type { Pair } from '../system.ts';
import { blockOf, lineAxis, ROW, roundsOf } from './coefficients.ts';
import { copyKernel, residualKernel, roundKernel, updateKernel } from './kernels.ts';

const FEWEST_SWEEPS_A_LOOK = 16;

type Draw = (...tables: Texture[]) => Texture;

/** Sweeps until `isDone` says so, `most` sweeps are made, or rounding stops the pair from closing. */
export async function sweepOnGpuJs(
  session: Session,
  plan: MonotonePlan,
  isDone: (pair: Pair) => boolean,
  most = Number.POSITIVE_INFINITY,
): Promise<{ pair: Pair; sweeps: number }> {
  const kept: Texture[] = [];
  try {
    const { first, sweep } = prepare(session, plan, kept);
    const stride = Math.max(FEWEST_SWEEPS_A_LOOK, ...plan.system.grid.shape);
    const last = kept.push(first) - 1;
    const startingArea = areaOf(plan.start);
    for (let sweeps = 0, area = Number.POSITIVE_INFINITY; ; ) {
      for (const end = Math.min(most, sweeps + stride); sweeps < end; sweeps++) kept[last] = sweep(kept[last]);
      const pair = toPair(plan, session.gpujs.read(kept[last]));
      const before = area;
      area = areaOf(pair);
      if (isDone(pair) || sweeps >= most || !(area < before)) return { pair, sweeps };
      await session.progress('bits gained on gpu.js', Math.max(0, Math.floor(Math.log2(startingArea / area))), 24);
    }
  } finally {
    for (const texture of kept) texture.delete?.();
  }
}

/** The sum of the gaps. Unlike the largest, it falls from the first sweep on. */
function areaOf({ lower, upper }: Pair): number {
  return upper.reduce(
    (total, field, own) => field.reduce((part, value, node) => part + value - lower[own][node], total),
    0,
  );
}

function joined(rows: readonly Float64Array[]): Float32Array {
  const [{ length }] = rows;
  if (rows.length * length > MAX_INDEX)
    throw new BackendError(`the grid needs ${rows.length * length} numbers, and f32 can count ${MAX_INDEX}`);
  const all = new Float32Array(rows.length * length);
  for (const [at, row] of rows.entries()) all.set(row, at * length);
  return all;
}

/** The boundary values go back in unrounded. */
function toPair({ system: { grid, stencils } }: MonotonePlan, values: ArrayLike<number>): Pair {
  const all = Float64Array.from(values);
  const [lower, upper] = ENDS.map((_, end) =>
    stencils.map((stencil, own) => {
      const start = (end * stencils.length + own) * grid.nodeCount;
      const field = all.slice(start, start + grid.nodeCount);
      applyBoundary(grid, stencil, field);
      return field;
    }),
  );
  return { lower, upper };
}

/** Puts the problem on the device. `sweep` deletes the texture that it is given; all others are added to `kept`. */
function prepare(
  { gpujs }: Session,
  plan: MonotonePlan,
  kept: Texture[],
): { first: Texture; sweep(iterates: Texture): Texture } {
  const { grid, stencils, tables } = plan.system;
  const nodes = grid.nodeCount;
  const copy = copyKernel();
  const upload = (values: Float32Array): Texture => {
    const rows = new Float32Array(2 * values.length).map((_, at) => (at % 2) * Math.floor(at / 2));
    return gpujs.toTexture(copy, values.length, [rows, new Float32Array(1), values]);
  };
  const keep = (values: Float32Array): Texture => kept[kept.push(upload(values)) - 1];

  const blocks = stencils.map((_, own) => blockOf(plan, own));
  const fixed = keep(joined([...blocks.flat(), ...tables.map((table) => expand(grid, table))]));
  const groups = ENDS.flatMap((end) => stencils.map((_, own) => ({ end, own })));
  const size = groups.length * nodes;
  const values = {
    nodes,
    tables: blocks.flat().length * nodes,
    group: groups.map((_, group) => group),
    start: groups.map((_, group) => group * nodes),
    block: groups.map(({ own }) => own * blocks[0].length * nodes),
    side: groups.map(({ end }) => (end === 'upper' ? 1 : -1)),
  };
  const absent = new Float64Array(0);
  const batch = {
    size,
    groupSize: nodes,
    inputs: { node: linspace(0, nodes - 1, nodes) },
    tables: { fixed: absent, iterates: absent, right: absent },
  };
  let rows: Texture | undefined;
  const draw = (kernel: Kernel, more: Batch['values'] = {}): Draw => {
    const launch = prepareLaunch(kernel, { ...batch, values: { ...values, ...more } });
    rows ??= keep(itemRows(launch, 0, size));
    const shared = [rows, keep(groupValues(launch)), fixed];
    return (...others) => gpujs.toTexture(kernel, size, [...shared, ...others]);
  };

  const [residual, update, round] = [draw(residualKernel(plan)), draw(updateKernel()), roundKernel()];
  const rounds = Array.from({ length: roundsOf(plan) }, (_, at) =>
    draw(round, { reach: grid.strides[lineAxis(plan)] * 2 ** at, factors: ROW.links + 4 * grid.axes.length + 2 * at }),
  );
  const start = toPair(plan, joined(ENDS.flatMap((end) => plan.start[end])));
  return {
    first: upload(joined(ENDS.flatMap((end) => start[end]))),
    sweep: (iterates) => {
      let right = residual(iterates);
      for (const step of [...rounds, update]) {
        const before = right;
        right = step(iterates, before);
        before.delete?.();
      }
      iterates.delete?.();
      return right;
    },
  };
}
