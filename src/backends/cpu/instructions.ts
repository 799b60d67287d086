// WebAssembly instructions as functions: each takes the code of its operands, and gives the code of its result.

/** Bytes, nested as they were put together. */
export type Code = readonly (number | Code)[];

export function unsigned(value: number): Code {
  return value < 0x80 ? [value] : [(value & 0x7f) | 0x80, unsigned(value >>> 7)];
}

function signed(value: number): Code {
  return value >= -0x40 && value < 0x40 ? [value & 0x7f] : [(value & 0x7f) | 0x80, signed(value >> 7)];
}

/** A number stands for an i32 constant. */
export type Operand = Code | number;

export function code(operand: Operand): Code {
  return typeof operand === 'number' ? [0x41, signed(operand | 0)] : operand;
}

type Instruction = (...operands: Operand[]) => Code;
type Load = (address: Operand, offset?: number) => Code;
type Store = (address: Operand, value: Operand, offset?: number) => Code;

const vector = (opcode: number): Code => [0xfd, unsigned(opcode)];
const bytesOf = (values: Float32Array | Float64Array | Uint32Array): Code => [...new Uint8Array(values.buffer)];

function plain(opcode: number | Code): Instruction {
  return (...operands) => [operands.map(code), opcode];
}

function simd(opcode: number): Instruction {
  return plain(vector(opcode));
}

function load(opcode: number | Code): Load {
  return (address, offset = 0) => [code(address), opcode, 0, unsigned(offset)];
}

function store(opcode: number | Code): Store {
  return (address, value, offset = 0) => [code(address), code(value), opcode, 0, unsigned(offset)];
}

function laneAccess(opcode: number): (address: Operand, value: Code, lane: number, offset?: number) => Code {
  return (address, value, lane, offset = 0) => [code(address), value, vector(opcode), 0, unsigned(offset), lane];
}

/** The first operand if the third is not zero, else the second. */
export const select: Instruction = plain(0x1b);

/** Takes an address, a byte and a count. */
export const fillBytes: Instruction = plain([0xfc, 0x0b, 0]);

export const i32 = {
  load: load(0x28),
  store: store(0x36),
  eq: plain(0x46),
  lt: plain(0x48),
  ltUnsigned: plain(0x49),
  add: plain(0x6a),
  sub: plain(0x6b),
  mul: plain(0x6c),
  div: plain(0x6d),
  rem: plain(0x6f),
  and: plain(0x71),
  or: plain(0x72),
  shl: plain(0x74),
  shr: plain(0x75),
  min: (a: Operand, b: Operand): Code => select(a, b, i32.lt(a, b)),
  max: (a: Operand, b: Operand): Code => select(b, a, i32.lt(a, b)),
  fromF64: plain([0xfc, 2]),
} as const;

export const f64 = {
  constant: (value: number): Code => [0x44, bytesOf(Float64Array.of(value))],
  load: load(0x2b),
  store: store(0x39),
  fromI32: plain(0xb7),
  add: plain(0xa0),
} as const;

export const v128 = {
  load: load(vector(0x00)),
  store: store(vector(0x0b)),
  words: (...words: number[]): Code => [vector(0x0c), bytesOf(Uint32Array.from(words))],
  /** Picks four 32-bit lanes: 0 to 3 from the first operand, 4 to 7 from the second. */
  pick: (a: Code, b: Code, lanes: readonly number[]): Code => [
    a,
    b,
    vector(0x0d),
    lanes.map((lane) => [0, 1, 2, 3].map((byte) => 4 * lane + byte)),
  ],
  not: simd(0x4d),
  and: simd(0x4e),
  or: simd(0x50),
  /** The bits of the first operand where the third has ones, else those of the second. */
  bitselect: simd(0x52),
  anyTrue: simd(0x53),
  shiftLeft64: simd(0xcb),
  shiftRight64: simd(0xcd),
} as const;

export const f64x2 = {
  constant: (value: number): Code => [vector(0x0c), bytesOf(Float64Array.of(value, value))],
  splat: simd(0x14),
  lane: (value: Code, lane: number): Code => [value, vector(0x21), lane],
  loadSplat: load(vector(0x0a)),
  loadLane: laneAccess(0x57),
  storeLane: laneAccess(0x5b),
  eq: simd(0x47),
  ne: simd(0x48),
  lt: simd(0x49),
  le: simd(0x4b),
  floor: simd(0x75),
  abs: simd(0xec),
  neg: simd(0xed),
  sqrt: simd(0xef),
  add: simd(0xf0),
  sub: simd(0xf1),
  mul: simd(0xf2),
  div: simd(0xf3),
  /** These two pass a NaN on, at several times the cost of a comparison and a select. */
  min: simd(0xf4),
  max: simd(0xf5),
  /** The second operand if it is the greater, else the first: one instruction. */
  quickMax: simd(0xf7),
  /** The two low lanes of an f32x4. */
  fromF32x4: simd(0x5f),
} as const;

export const f32x4 = {
  constant: (value: number): Code => [vector(0x0c), bytesOf(new Float32Array(4).fill(value))],
  loadSplat: load(vector(0x09)),
  loadLane: laneAccess(0x56),
  storeLane: laneAccess(0x5a),
  /** The two high lanes are zero. */
  fromF64x2: simd(0x5e),
  abs: simd(0xe0),
  neg: simd(0xe1),
  add: simd(0xe4),
  sub: simd(0xe5),
  mul: simd(0xe6),
  div: simd(0xe7),
  min: simd(0xe8),
  max: simd(0xe9),
  quickMax: simd(0xeb),
} as const;

export function when(condition: Code, ...body: Code[]): Code {
  return [condition, 0x04, 0x40, body, 0x0b];
}

export function repeatWhile(condition: Code, ...body: Code[]): Code {
  return [0x03, 0x40, when(condition, body, [0x0c, 1]), 0x0b];
}
