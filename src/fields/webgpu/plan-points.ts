// The dispatches of a pass.
import { type Pass, pointsIn } from '../machine/machine.ts';
import { cut, isInReach, transposed, widestAxis } from './cut.ts';
import type { Heaps } from './heaps.ts';
import { type Kernel, viewsOf } from './kernel.ts';
import { MOST_TURNS, type Shape, TILE, turnsATile, workgroupsFor } from './shape.ts';
import { ENTRY_BYTES, makeTask, type Task } from './task.ts';

/** Each workgroup's totals go to the host, so there are only as many as fill a large GPU. */
const MOST_TOTALLING_WORKGROUPS = 1024;
/** Combining a workgroup's totals costs about as much as one tile, so it takes this many if there are enough. */
const TILES_A_TOTAL = 4;

export function planPoints(heaps: Heaps, kernel: Kernel, { counts, ordered = [] }: Pass, shape: Shape): Task[] {
  if (ordered.length > 1) throw new Error('A pass on WebGPU has at most one ordered axis.');
  const order = [...[0, 1, 2].filter((axis) => !ordered.includes(axis)), ...ordered];
  const parts = cut(transposed(counts, viewsOf(kernel.outline), order), (part) => {
    const [across, down, steps] = part.counts;
    if (ordered.length > 0 && turnsATile(shape, across * down, steps) > MOST_TURNS) return 2;
    return isInReach(heaps, part) ? undefined : widestAxis(part, [2, 1, 0]);
  });
  const roomEach = Math.floor(shape.spillBytes / (ENTRY_BYTES * kernel.totals * parts.length));
  let firstSpill = 0;
  return parts.map((part) => {
    const steps = ordered.length > 0 ? part.counts[2] : 1;
    const tiles = Math.ceil(pointsIn(part.counts) / steps / TILE);
    const most = kernel.totals > 0 ? [MOST_TOTALLING_WORKGROUPS, Math.ceil(tiles / TILES_A_TOTAL), roomEach] : [];
    const workgroups = workgroupsFor(
      shape,
      tiles,
      turnsATile(shape, pointsIn(part.counts) / steps, steps),
      Math.min(tiles, ...most),
    );
    const header = { tiles, steps, firstSpill };
    firstSpill += workgroups * kernel.totals;
    return makeTask(heaps, kernel, part, header, { workgroups, spillBytes: firstSpill * ENTRY_BYTES });
  });
}
