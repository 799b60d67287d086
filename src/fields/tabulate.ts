import { InputError } from '../errors.ts';
import { type Column, columnEvaluator } from '../formula/evaluate.ts';
import { substitute, variablesOf } from '../formula/tree.ts';
import {
  type Box,
  coordinate,
  emptyTable,
  forEachRow,
  type NodeTable,
  placeOf,
  rowOf,
  storedBox,
  wholeBox,
} from './grid.ts';
import { interpolate } from './probes.ts';
import type { Datum, Setting } from './problem.ts';

/**
 * A datum's values at the nodes of a box, stored only along the axes on which it varies there.
 * With `halfAxis`, each value is taken half a cell further along that axis. A value that is not finite is refused.
 */
export function tabulate(
  setting: Setting,
  { label, form }: Datum,
  box: Box = wholeBox(setting.grid),
  halfAxis = -1,
): NodeTable {
  const { grid, parameters, coefficients, time, mask } = setting;
  const tree =
    typeof form === 'function'
      ? undefined
      : substitute(form, time === undefined ? parameters : { ...parameters, t: time });
  const used = tree && variablesOf(tree);
  const fields = Object.keys(coefficients).filter((name) => used?.has(name));
  const isFull = !used || fields.length > 0 || (mask !== undefined && used.size > 0);
  const varies = (axis: number): boolean => isFull || used.has(grid.axes.at(axis)?.name ?? '');
  const table = emptyTable(grid, (axis) => box.first[axis] < box.last[axis] && varies(axis));
  const stored = storedBox(table, box);

  const position = (axis: number, index: number): number =>
    coordinate(grid.axes[axis], axis === halfAxis ? index + 0.5 : index);
  const xs = Float64Array.from({ length: stored.last[0] - stored.first[0] + 1 }, (_, at) =>
    position(0, stored.first[0] + at),
  );
  const evaluate = tree && columnEvaluator([tree], [...grid.axes.map(({ name }) => name), ...fields]);
  const tail = time === undefined ? [parameters] : [time, parameters];
  forEachRow(stored, (j, k) => {
    const others = [j, k].slice(0, grid.axes.length - 1).map((index, at) => position(at + 1, index));
    const start = placeOf(table, stored.first[0], j, k);
    const row = table.values.subarray(start, start + xs.length);
    const sampled = fields.map((name) => coefficientRow(coefficients[name], stored, j, k, halfAxis));
    if (evaluate) evaluate([xs, ...others, ...sampled], [row]);
    else row.set(xs.map((x) => Reflect.apply(form as () => number, undefined, [x, ...others, ...tail])));
    for (let at = 0; at < row.length; at++) {
      if (Number.isFinite(row[at])) continue;
      if (isFull && isOutside(setting, placeOf(grid, stored.first[0] + at, j, k), halfAxis)) {
        row[at] = 0;
        continue;
      }
      const place = [xs[at], ...others].map((value, axis) => `${grid.axes[axis].name} = ${value}`);
      throw new InputError(
        `${label}: it is ${row[at]} at ${place.join(', ')}${time === undefined ? '' : `, t = ${time}`}.`,
      );
    }
  });
  return table;
}

/** Whether a node lies outside the shape, and with `halfAxis` the next one too. */
export function isOutside({ grid, mask }: Setting, node: number, halfAxis = -1): boolean {
  return mask?.[node] === 0 && (halfAxis < 0 || mask[node + grid.strides[halfAxis]] === 0);
}

/** A datum's values at any points, which have one column an axis. They are not checked. */
export function sample(setting: Setting, { form }: Datum, points: readonly Float64Array[]): Float64Array {
  const { grid, parameters, coefficients, time } = setting;
  const pointAt = (at: number): number[] => points.map((column) => column[at]);
  if (typeof form === 'function') {
    const tail = time === undefined ? [parameters] : [time, parameters];
    return points[0].map((_, at) => Reflect.apply(form, undefined, [...pointAt(at), ...tail]));
  }
  const tree = substitute(form, time === undefined ? parameters : { ...parameters, t: time });
  const fields = Object.keys(coefficients).filter((name) => variablesOf(tree).has(name));
  const columns = fields.map((name) =>
    points[0].map((_, at) => interpolate(grid, coefficients[name].values, pointAt(at))),
  );
  const values = new Float64Array(points[0].length);
  columnEvaluator([tree], [...grid.axes.map(({ name }) => name), ...fields])([...points, ...columns], [values]);
  return values;
}

/** Between two nodes, a coefficient field is their mean. */
function coefficientRow(field: NodeTable, box: Box, j: number, k: number, halfAxis: number): Column {
  const row = rowOf(field, box, j, k);
  if (halfAxis < 0 || typeof row === 'number') return row;
  const next = placeOf(field, box.first[0], j, k) + field.strides[halfAxis];
  return row.map((value, at) => (value + field.values[next + at]) / 2);
}
