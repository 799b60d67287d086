// How a task's tiles are spread over workgroups and invocations.
import type { Gpu } from '../../backends/webgpu/device.ts';

/** The points that a workgroup takes at a time, as in field-task.wgsl. */
export const TILE = 512;

/** lavapipe silently ends an invocation's loops after 65,535 turns in all. */
export const MOST_TURNS = 60_000;
const MOST_WORKGROUPS = 65_535;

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
  return isSoftware
    ? { lanes: 4, workgroups: 16, spillBytes }
    : { lanes: 128, workgroups: MOST_WORKGROUPS, spillBytes };
}

/** The turns of loops that an invocation takes for one tile. `steps` is absent for a line solve. */
export function turnsATile({ lanes }: Shape, points: number, steps: number | undefined): number {
  // A line solve passes over its tile four times, in up to twenty rounds. Leaving a loop may count as a turn.
  if (steps === undefined) return (5 * TILE) / lanes + 4 * 20;
  return Math.ceil(Math.min(points, TILE) / lanes) * (steps + 2) + 2;
}

/** As many as are wanted, or as keep each invocation within the limit on turns. */
export function workgroupsFor(shape: Shape, tiles: number, turns: number, wanted = shape.workgroups): number {
  const needed = Math.ceil(tiles / Math.floor(MOST_TURNS / turns));
  return Math.min(tiles, MOST_WORKGROUPS, Math.max(needed, Math.min(wanted, shape.workgroups)));
}
