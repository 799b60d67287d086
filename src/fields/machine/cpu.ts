// The machine in WebAssembly SIMD, with threads. Rough arrays are f32.
import QuickLRU from 'quick-lru';
import { type BoundTask, CpuProgram, type Workspace } from '../../backends/cpu/workspace.ts';
import { bytesOf, emitPass, type KernelShape, viewsOf } from './cpu-kernel.ts';
import { DOUBLE, fitsSingle, SINGLE, type Spacing } from './cpu-lanes.ts';
import { PassQueue } from './cpu-queue.ts';
import { footprintOf, type Pile } from './fusion.ts';
import {
  type BoundPass,
  type Grade,
  gather,
  type Machine,
  type Pass,
  pointsIn,
  type Store,
  scatter,
  type View,
} from './machine.ts';
import { type Outline, outlineOf } from './outline.ts';

/** Enough work for a thread to be worth waking. */
const POINTS_A_DRAW = 16_384;
/** A block takes whole rows until it has the first number of points, and cuts a row that is longer than the second. */
const POINTS_A_BLOCK = { least: 512, most: 8192 } as const;
/** The lines of an ordered pass that advance together: many if they lie side by side in memory, else a few. */
const LINES_A_BLOCK = { adjacent: 256, apart: 8 } as const;
/** A vector load may reach this far past a store's end. */
const OVERREACH_BYTES = 32;

const programs = new QuickLRU<string, CpuProgram<'run'>>({ maxSize: 512 });

export class CpuMachine implements Machine {
  private readonly addresses: number[] = [];
  private readonly tasks = new Map<string, { run: BoundTask; arithmetic: KernelShape['arithmetic'] }>();

  private readonly queue: PassQueue;

  constructor(private readonly workspace: Workspace) {
    this.queue = new PassQueue(workspace);
  }

  allocate(length: number, grade: Grade): Store {
    const address = this.workspace.allocateZeros(length * (grade === 'precise' ? 8 : 4) + OVERREACH_BYTES);
    return { id: this.addresses.push(address) - 1, length, grade };
  }

  upload(view: View, counts: Pass['counts'], values: Float64Array): void {
    this.queue.flush();
    scatter(this.entries(view.store), view, counts, values);
  }

  async download(view: View, counts: Pass['counts']): Promise<Float64Array> {
    this.queue.flush();
    return gather(this.entries(view.store), view, counts);
  }

  bind(pass: Pass): BoundPass {
    const { workspace } = this;
    const sums = pass.sums?.length ?? 0;
    const resultCount = sums + (pass.maxima?.length ?? 0);
    if (pointsIn(pass.counts) === 0) return { run: () => undefined, measure: async () => Array(resultCount).fill(0) };
    const outline = outlineOf(pass);
    const views = viewsOf(outline);
    const { axes, spans, isVectorised } = walkOf(pass);
    const spacings = views.map(({ strides }) => spacingOf(strides[axes[0]]));
    const { run, arithmetic } = this.task({ outline, sums, spacings, isVectorised });

    const counts = axes.map((axis) => pass.counts[axis]);
    const blocks = counts.map((count, at) => Math.ceil(count / spans[at]));
    const units = blocks[0] * blocks[1] * blocks[2];
    const grain = Math.ceil(POINTS_A_DRAW / (spans[0] * spans[1] * spans[2]));
    const argumentCount = 1 + Math.max(-1, ...outline.leaves.map(({ argument }) => argument ?? -1));
    const slots = units * resultCount * arithmetic.lanes;
    const [argumentsAt, resultsAt] = [argumentCount, slots].map((count) => workspace.allocate(8 * count));
    const places = views.flatMap((view) => [
      this.addresses[view.store.id] + view.offset * bytesOf(view),
      ...axes.map((axis) => view.strides[axis] * bytesOf(view)),
    ]);
    const header = workspace.upload(
      new Int32Array([...counts, ...spans, ...blocks, argumentsAt, resultsAt, ...places]),
    );

    const task = { run, header, units, grain, points: pointsIn(pass.counts), pile: pileOf(pass, outline, axes, spans) };
    const collect = (): number[] => totalsOf(workspace.f64(resultsAt, slots), resultCount, sums, arithmetic.lanes);
    const start = (args: readonly number[], done?: () => void): void => {
      this.queue.makeRoomFor(task);
      if (argumentCount > 0) workspace.f64(argumentsAt, argumentCount).set(args.slice(0, argumentCount));
      this.queue.add(task, done);
    };
    return {
      run: (...args) => start(args),
      measure: async (...args) => {
        let totals: number[] = [];
        start(args, () => {
          totals = collect();
        });
        // Passes that are asked for in the same turn may still join the chain.
        await Promise.resolve();
        this.queue.flush();
        return totals;
      },
    };
  }

  private task(shape: Omit<KernelShape, 'arithmetic'>): { run: BoundTask; arithmetic: KernelShape['arithmetic'] } {
    const { outline, spacings, isVectorised } = shape;
    const key = `${outline.key}|${spacings}|${isVectorised}`;
    let task = this.tasks.get(key);
    if (!task) {
      const arithmetic = !outline.isPrecise && fitsSingle(outline.trees) ? SINGLE : DOUBLE;
      const program = programs.get(key) ?? new CpuProgram({ run: emitPass({ ...shape, arithmetic }) });
      programs.set(key, program);
      task = { run: this.workspace.load(program).run, arithmetic };
      this.tasks.set(key, task);
    }
    return task;
  }

  private entries({ id, length, grade }: Store): Float64Array | Float32Array {
    return this.workspace[grade === 'precise' ? 'f64' : 'f32'](this.addresses[id], length);
  }
}

/** From the lanes of every block. */
function totalsOf(parts: Float64Array, count: number, sums: number, lanes: number): number[] {
  return Array.from({ length: count }, (_, result) => {
    let total = 0;
    for (let start = result * lanes; start < parts.length; start += count * lanes) {
      for (let at = start; at < start + lanes; at++)
        total = result < sums ? total + parts[at] : Math.max(total, parts[at]);
    }
    return total;
  });
}

/** The pass as slabs along its last axis, unless that is ordered. */
function pileOf({ counts, ordered = [] }: Pass, outline: Outline, axes: number[], spans: number[]): Pile | undefined {
  const axis = counts.findLastIndex((count) => count > 1);
  if (axis < 0 || ordered.includes(axis)) return undefined;
  const extents = counts.with(axis, spans[axes.indexOf(axis)]);
  const views = viewsOf(outline);
  const footprints = views.map((view, at) =>
    footprintOf(view, at >= views.length - outline.targets.length, extents, axis),
  );
  return { slabs: Math.ceil(counts[axis] / extents[axis]), footprints };
}

function spacingOf(stride: number): Spacing {
  return stride === 0 || stride === 1 || stride === 2 ? stride : 'any';
}

/** The axes from inner to outer, and the extent of a block along each. A block takes the whole of an ordered axis. */
function walkOf({ counts, ordered = [] }: Pass): { axes: number[]; spans: number[]; isVectorised: boolean } {
  const free = [0, 1, 2].filter((axis) => !ordered.includes(axis));
  const inner = free.find((axis) => counts[axis] > 1);
  const others = free.filter((axis) => axis !== inner);
  const axes = [...(inner === undefined ? [] : [inner]), ...ordered, ...others];
  let room: number = POINTS_A_BLOCK.least;
  const spans = axes.map((axis) => {
    const lines = LINES_A_BLOCK[axis === 0 ? 'adjacent' : 'apart'];
    const most = axis !== inner ? Math.ceil(room) : ordered.length > 0 ? lines : POINTS_A_BLOCK.most;
    const span = ordered.includes(axis) ? counts[axis] : Math.min(counts[axis], most);
    room /= span;
    return span;
  });
  return { axes, spans, isVectorised: inner !== undefined };
}
