export type Triple = readonly [number, number, number];

export interface Axis {
  readonly name: string;
  readonly from: number;
  readonly to: number;
  readonly cells: number;
  readonly step: number;
}

/** Evenly spaced nodes in one to three dimensions, cells + 1 an axis, x fastest. A missing axis has one node. */
export interface Grid {
  readonly axes: readonly Axis[];
  readonly shape: Triple;
  readonly strides: Triple;
  readonly nodeCount: number;
}

/** The nodes from `first` to `last` on each axis, both included. */
export interface Box {
  readonly first: Triple;
  readonly last: Triple;
}

/** A number for each node. Along an axis on which it does not vary, its stride is 0 and it is stored once. */
export interface NodeTable {
  readonly values: Float64Array;
  readonly strides: Triple;
}

export function triple(entry: (axis: number) => number): Triple {
  return [entry(0), entry(1), entry(2)];
}

export function makeGrid(extents: readonly Omit<Axis, 'step'>[]): Grid {
  const axes = extents.map((axis) => ({ ...axis, step: (axis.to - axis.from) / axis.cells }));
  const shape = triple((axis) => (axes.at(axis)?.cells ?? 0) + 1);
  return { axes, shape, strides: [1, shape[0], shape[0] * shape[1]], nodeCount: shape[0] * shape[1] * shape[2] };
}

/** The coordinate of a node, or of a half point if the index is not whole. */
export function coordinate({ from, to, cells, step }: Axis, index: number): number {
  return index === cells ? to : from + index * step;
}

export function wholeBox({ shape }: Grid): Box {
  return { first: [0, 0, 0], last: triple((axis) => shape[axis] - 1) };
}

/** The part of a box at one index of one axis. */
export function slice({ first, last }: Box, axis: number, index: number): Box {
  return {
    first: triple((at) => (at === axis ? index : first[at])),
    last: triple((at) => (at === axis ? index : last[at])),
  };
}

export function forEachRow({ first, last }: Box, visit: (j: number, k: number) => void): void {
  for (let k = first[2]; k <= last[2]; k++) for (let j = first[1]; j <= last[1]; j++) visit(j, k);
}

export function forEachNode(box: Box, visit: (i: number, j: number, k: number) => void): void {
  forEachRow(box, (j, k) => {
    for (let i = box.first[0]; i <= box.last[0]; i++) visit(i, j, k);
  });
}

/** The place of a node in a field or a table. */
export function placeOf({ strides }: { readonly strides: Triple }, i: number, j: number, k: number): number {
  return i * strides[0] + j * strides[1] + k * strides[2];
}

export function valueAt(table: NodeTable, i: number, j: number, k: number): number {
  return table.values[placeOf(table, i, j, k)];
}

/** A table of zeros that varies along the chosen axes. */
export function emptyTable({ shape }: Grid, varies: (axis: number) => boolean): NodeTable {
  let size = 1;
  const strides = triple((axis) => {
    if (!varies(axis) || shape[axis] === 1) return 0;
    size *= shape[axis];
    return size / shape[axis];
  });
  return { values: new Float64Array(size), strides };
}

export function constantTable(value: number): NodeTable {
  return { values: Float64Array.of(value), strides: [0, 0, 0] };
}

export function fieldTable({ strides }: Grid, values: Float64Array): NodeTable {
  return { values, strides };
}

/** The nodes of a box at which a table holds a number of its own. */
export function storedBox({ strides }: NodeTable, { first, last }: Box): Box {
  return { first, last: triple((axis) => (strides[axis] === 0 ? first[axis] : last[axis])) };
}

/** A table's values along one row of a box: a view, or one number for the whole row. */
export function rowOf(table: NodeTable, { first, last }: Box, j: number, k: number): Float64Array | number {
  const start = placeOf(table, first[0], j, k);
  return table.strides[0] === 0 ? table.values[start] : table.values.subarray(start, start + last[0] - first[0] + 1);
}

/** A table with a number for every node. */
export function expand(grid: Grid, table: NodeTable): Float64Array {
  const field = new Float64Array(grid.nodeCount);
  const box = wholeBox(grid);
  forEachRow(box, (j, k) => {
    const [row, start] = [rowOf(table, box, j, k), placeOf(grid, 0, j, k)];
    if (typeof row === 'number') field.fill(row, start, start + grid.shape[0]);
    else field.set(row, start);
  });
  return field;
}

/** A node as a message names it: "node (3, 4), at x = 0.375, y = 0.5". */
export function describeNode({ axes, strides, shape }: Grid, node: number): string {
  const indices = axes.map((_, axis) => Math.floor(node / strides[axis]) % shape[axis]);
  const place = axes.map((axis, at) => `${axis.name} = ${Number(coordinate(axis, indices[at]).toPrecision(6))}`);
  return `node (${indices.join(', ')}), at ${place.join(', ')}`;
}
