// A result as arrays of numbers and as a table.
import { isRecord, MAX_JOB_DEPTH } from '../../job/files.ts';
import type { GridData, ResultTable, TableColumn } from '../job-entry.ts';
import type { Outcome } from '../outcome.ts';
import { isNumberList, jsonChunks } from './json.ts';
import type { NumpyValue } from './numpy.ts';

const AXES = ['x', 'y', 'z'];

function coordinates({ shape, origin, spacing }: GridData, axis: number): Float64Array {
  return new Float64Array(shape[axis]).map((_, at) => origin[axis] + at * spacing[axis]);
}

function toDoubles(values: ArrayLike<unknown>): Float64Array {
  return values instanceof Float64Array ? values : Float64Array.from(values, Number);
}

/** A row a node, or else the job's first table. */
export function mainTable({ entry, result, job }: Outcome): ResultTable {
  const grid = entry.grid?.(result, job);
  if (!grid) return entry.fileTable?.(result, job) ?? entry.tables(result, job)[0] ?? { title: '', columns: [] };
  const count = sizeOf(grid.shape);
  let stride = 1;
  const places = grid.shape.map((length, axis): TableColumn => {
    const along = coordinates(grid, axis);
    const values = new Float64Array(count).map((_, node) => along[Math.floor(node / stride) % length]);
    stride *= length;
    return { name: AXES[axis], values };
  });
  const fields = Object.entries(grid.fields).map(([name, values]) => ({ name, values }));
  return { title: 'fields', columns: [...places, ...fields] };
}

/** The fields as [field,] [z,] [y,] x, or else the numbers of the first table as rows and columns. */
export function mainArray(outcome: Outcome): NumpyValue {
  const grid = outcome.entry.grid?.(outcome.result, outcome.job);
  if (grid) {
    const parts = Object.values(grid.fields);
    return { shape: [...(parts.length > 1 ? [parts.length] : []), ...grid.shape.toReversed()], parts };
  }
  const { columns } = mainTable(outcome);
  const rows = Math.max(0, ...columns.map(({ values }) => values.length));
  const numeric = columns.filter(({ values }) => typeof values[0] !== 'string');
  const cells = new Float64Array(rows * numeric.length);
  for (const [at, { values }] of numeric.entries()) {
    for (let row = 0; row < rows; row++) cells[row * numeric.length + at] = Number(values[row]);
  }
  return { shape: [rows, numeric.length], parts: [cells] };
}

/** The least shape that holds a number, or lists of them nested to one depth. An empty list fits any shape. */
function shapeOf(value: unknown): number[] | undefined {
  if (typeof value === 'number' || typeof value === 'boolean') return [];
  if (isNumberList(value)) return [value.length];
  if (!Array.isArray(value)) return undefined;
  let inner: number[] | undefined;
  for (const part of value) {
    const shape = shapeOf(part);
    if (shape?.[0] === 0) continue;
    if (!shape || (inner && inner.length !== shape.length)) return undefined;
    inner = shape.map((length, axis) => Math.max(length, inner?.[axis] ?? 0));
  }
  return [value.length, ...(inner ?? [0])];
}

function sizeOf(shape: readonly number[]): number {
  return shape.reduce((product, length) => product * length, 1);
}

/** NaN fills the places that shorter lists leave. */
function padded(value: unknown, shape: readonly number[]): Float64Array {
  if (isNumberList(value)) return toDoubles(value);
  const values = new Float64Array(sizeOf(shape)).fill(Number.NaN);
  const put = (part: unknown, axis: number, start: number): void => {
    const stride = sizeOf(shape.slice(axis + 1));
    if (isNumberList(part)) values.set(part, start);
    else if (Array.isArray(part)) for (const [at, one] of part.entries()) put(one, axis + 1, start + at * stride);
    else values[start] = Number(part);
  };
  put(value, 0, 0);
  return values;
}

/** Lists of records become one array a key, as `levels.energy`. Other lists, such as of text, become JSON. */
function* flatten(name: string, value: unknown): Generator<[string, NumpyValue]> {
  const shape = shapeOf(value);
  if (typeof value === 'string') yield [name, value];
  else if (shape) yield [name, { shape, parts: [padded(value, shape)] }];
  else if (isRecord(value)) for (const [key, part] of Object.entries(value)) yield* flatten(`${name}.${key}`, part);
  else if (Array.isArray(value)) {
    const records: unknown[] = value.flat(MAX_JOB_DEPTH);
    if (!records.every(isRecord)) yield [name, [...jsonChunks(value)].join('')];
    else for (const key of new Set(records.flatMap(Object.keys))) yield* flatten(`${name}.${key}`, pluck(value, key));
  }
}

function pluck(value: unknown, key: string): unknown {
  return Array.isArray(value)
    ? value.map((part) => pluck(part, key))
    : ((value as Record<string, unknown>)[key] ?? Number.NaN);
}

/** Every part of a stored result by name. Fields take the grid's shape, and come with its coordinates. */
export function namedArrays(stored: Readonly<Record<string, unknown>>, grid?: GridData): Map<string, NumpyValue> {
  const arrays = new Map<string, NumpyValue>();
  for (const [key, value] of Object.entries(stored)) {
    if (key === 'job' || key === 'run' || key === 'warnings') arrays.set(key, [...jsonChunks(value)].join(''));
    else for (const [name, array] of flatten(key, value)) arrays.set(name, array);
  }
  if (!grid) return arrays;
  for (const [axis, length] of grid.shape.entries()) {
    arrays.set(AXES[axis], { shape: [length], parts: [coordinates(grid, axis)] });
  }
  const count = sizeOf(grid.shape);
  for (const [name, array] of arrays) {
    if (typeof array === 'string' || !/(^|\.)fields\./.test(name) || array.shape.at(-1) !== count) continue;
    arrays.set(name, { ...array, shape: [...array.shape.slice(0, -1), ...grid.shape.toReversed()] });
  }
  return arrays;
}
