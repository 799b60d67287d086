// How a task's tiles are spread over workgroups and invocations.
import type { Gpu } from '../../backends/webgpu/device.ts';

/** The points that a workgroup takes at a time, as in field-task.wgsl. */
export const TILE = 512;

/** lavapipe silently ends an invocation's loops after 65,535 turns in all. */
const MOST_TURNS = 60_000;

export interface Shape {
  /** The invocations of a workgroup. */
  readonly lanes: number;
  /** More would not be faster. */
  readonly workgroups: number;
  /** The most that one storage binding for `spill` may hold. */
  readonly spillBytes: number;
}

/** Larger transfers and line solves go in parts, which bounds the memory that they take. */
const MOST_SPILL_BYTES = 2 ** 26;

/** A GPU wants every invocation that it can get. A software driver pays for each, and at each barrier again. */
export function shapeFor({ isSoftware, maxBinding }: Gpu): Shape {
  const spillBytes = Math.min(MOST_SPILL_BYTES, maxBinding);
  return isSoftware ? { lanes: 4, workgroups: 16, spillBytes } : { lanes: 128, workgroups: 65_535, spillBytes };
}

/** The most tiles, or steps of an ordered tile, that one workgroup may take. */
export function mostTiles({ lanes }: Shape): number {
  // A line solve passes over its tile four times, in up to twenty rounds.
  return Math.floor(MOST_TURNS / ((4 * TILE) / lanes + 4 * 20));
}

export function workgroupsFor(shape: Shape, tiles: number, steps = 1, wanted = shape.workgroups): number {
  const needed = Math.ceil(tiles / Math.max(1, Math.floor(mostTiles(shape) / steps)));
  return Math.min(tiles, 65_535, Math.max(needed, Math.min(wanted, shape.workgroups)));
}
