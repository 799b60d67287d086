// Drops the points that a picture could not show, so that a million of them draw quickly.
import type { Series } from '../job-entry.ts';

export type Point = [x: number, y: number];
/** From a value to its share of the axis: 0 at one end and 1 at the other. */
export type Share = (value: number) => number;

/** Finer than the pixels of a panel in a PNG. */
const LINE_COLUMNS = 1600;
/** About half the width of a dot. */
const DOT_CELLS = 250;
const GAP: Point = [Number.NaN, Number.NaN];
/** A value far off the axis is drawn as a gap: renderers fail on huge coordinates. */
const FURTHEST_SHARE = 1e3;

/** Of each run of points within one column it keeps the ends and the extremes, so no spike is lost. */
export function thinLine({ x, y }: Series, across: Share, up: Share): Point[] {
  const kept: Point[] = [];
  const columnAt = (at: number): number =>
    Math.abs(up(y[at])) < FURTHEST_SHARE ? Math.floor(across(x[at]) * LINE_COLUMNS) : Number.NaN;
  for (let first = 0, next = 0; first < x.length; first = next) {
    const column = columnAt(first);
    next = first + 1;
    if (!Number.isFinite(column)) {
      if (kept.at(-1) !== GAP) kept.push(GAP);
      continue;
    }
    let [lowest, highest] = [first, first];
    for (; next < x.length && columnAt(next) === column; next++) {
      if (y[next] < y[lowest]) lowest = next;
      if (y[next] > y[highest]) highest = next;
    }
    for (const at of new Set([first, lowest, highest, next - 1].sort((a, b) => a - b))) kept.push([x[at], y[at]]);
  }
  // The PNG renderer fails on a clipped line that is wholly off the picture.
  const reaches = (share: Share, axis: number): boolean =>
    kept.some((point) => share(point[axis]) >= 0) && kept.some((point) => share(point[axis]) <= 1);
  return reaches(across, 0) && reaches(up, 1) ? kept : [];
}

/** One dot for each small cell of the panel. */
export function thinDots({ x, y }: Series, across: Share, up: Share): Point[] {
  const cells = new Map<number, Point>();
  for (let at = 0; at < x.length; at++) {
    const [i, j] = [Math.round(across(x[at]) * DOT_CELLS), Math.round(up(y[at]) * DOT_CELLS)];
    const cell = i + j * (DOT_CELLS + 1);
    if (Math.min(i, j) >= 0 && Math.max(i, j) <= DOT_CELLS && !cells.has(cell)) cells.set(cell, [x[at], y[at]]);
  }
  return [...cells.values()];
}
