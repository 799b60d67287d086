import { InputError } from '../../errors.ts';

/** The last axis is the fastest. */
export interface NumberArray {
  readonly shape: readonly number[];
  readonly values: Float64Array;
}

type Getter = (view: DataView, at: number, isLittleEndian: boolean) => number;

const GETTERS: Readonly<Record<string, Getter>> = {
  f8: (view, at, little) => view.getFloat64(at, little),
  f4: (view, at, little) => view.getFloat32(at, little),
  i8: (view, at, little) => Number(view.getBigInt64(at, little)),
  u8: (view, at, little) => Number(view.getBigUint64(at, little)),
  i4: (view, at, little) => view.getInt32(at, little),
  u4: (view, at, little) => view.getUint32(at, little),
  i2: (view, at, little) => view.getInt16(at, little),
  u2: (view, at, little) => view.getUint16(at, little),
  i1: (view, at) => view.getInt8(at),
  u1: (view, at) => view.getUint8(at),
  b1: (view, at) => view.getUint8(at),
};

export function isNpy(bytes: Uint8Array): boolean {
  return String.fromCharCode(...bytes.subarray(0, 6)) === '\x93NUMPY';
}

/** An array of real numbers, of either byte order, stored by rows or by columns. */
export function parseNpy(bytes: Uint8Array, name: string): NumberArray {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const damaged = new InputError(`${name}: this .npy file is cut short or damaged.`);
  if (bytes.length < 12) throw damaged;
  const start = bytes[6] === 1 ? 10 + view.getUint16(8, true) : 12 + view.getUint32(8, true);
  const header = new TextDecoder().decode(bytes.subarray(10, start));
  const dimensions = /'shape':\s*\(([\d\sL,]*)\)/.exec(header)?.[1];
  if (dimensions === undefined) throw damaged;
  const [, order, type = 'records'] = /'descr':\s*'([<>|=])(\w+)'/.exec(header) ?? [];
  if (!Object.hasOwn(GETTERS, type))
    throw new InputError(`${name}: its type is ${type}, but expected real numbers. Save it with .astype(float).`);
  const shape = (dimensions.match(/\d+/g) ?? []).map(Number);
  const [count, size] = [shape.reduce((product, length) => product * length, 1), Number(type[1])];
  if (start + count * size !== bytes.length) throw damaged;
  const isByColumns = /'fortran_order':\s*True/.test(header);
  const values = new Float64Array(count);
  const get = GETTERS[type];
  for (let at = 0; at < count; at++) {
    values[at] = get(view, start + size * (isByColumns ? placeByColumns(at, shape) : at), order !== '>');
  }
  return { shape, values };
}

function placeByColumns(placeByRows: number, shape: readonly number[]): number {
  let [place, rest] = [0, placeByRows];
  for (let axis = shape.length - 1; axis >= 0; axis--) {
    place = place * shape[axis] + (rest % shape[axis]);
    rest = Math.floor(rest / shape[axis]);
  }
  return place;
}
