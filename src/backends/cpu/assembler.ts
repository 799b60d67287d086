// A byte emitter of our own: a module is ready in a millisecond, where wabt takes 0.15 s to load and binaryen 1.2 s.
import { type Code, code, i32, type Operand, repeatWhile, unsigned } from './instructions.ts';

const VALUE_TYPES = { i32: 0x7f, f32: 0x7d, f64: 0x7c, v128: 0x7b } as const;
export type ValueType = keyof typeof VALUE_TYPES;

/** 4 GiB, all that 32-bit addresses reach. */
export const MAX_PAGES = 65_536;

export interface Local {
  readonly get: Code;
  set(value: Operand): Code;
}

/** Collects the locals of one function. Its parameters are all i32, and it returns nothing. */
export class FunctionBuilder {
  readonly parameters: readonly Local[];
  readonly localTypes: ValueType[] = [];

  constructor(parameterCount: number) {
    this.parameters = Array.from({ length: parameterCount }, (_, index) => localAt(index));
  }

  local(type: ValueType): Local {
    return localAt(this.parameters.length + this.localTypes.push(type) - 1);
  }

  /** for (counter = from; counter < to; counter += step) body. */
  loop(from: Operand, to: Operand, body: (counter: Code) => Code, step: Operand = 1): Code {
    const [counter, end] = [this.local('i32'), this.local('i32')];
    const turn = [body(counter.get), counter.set(i32.add(counter.get, step))];
    return [counter.set(from), end.set(to), repeatWhile(i32.lt(counter.get, end.get), turn)];
  }
}

function localAt(index: number): Local {
  return { get: [0x20, unsigned(index)], set: (value) => [code(value), 0x21, unsigned(index)] };
}

export interface WasmFunction {
  readonly builder: FunctionBuilder;
  readonly body: Code;
}

export function defineFunction(parameterCount: number, write: (builder: FunctionBuilder) => Code): WasmFunction {
  const builder = new FunctionBuilder(parameterCount);
  return { builder, body: write(builder) };
}

function flatten(nested: Code, bytes: number[] = []): number[] {
  for (const part of nested) {
    if (typeof part === 'number') bytes.push(part);
    else flatten(part, bytes);
  }
  return bytes;
}

const list = (entries: readonly Code[]): Code => [unsigned(entries.length), entries];
const name = (text: string): Code => sized([...text].map((letter) => letter.charCodeAt(0)));
const section = (id: number, entries: readonly Code[]): Code => [id, sized(list(entries))];

function sized(content: Code): Code {
  const bytes = flatten(content);
  return [unsigned(bytes.length), bytes];
}

/** A module that imports `env.memory` and exports each function under its place in the list: "0", "1", … */
export function assemble(functions: readonly WasmFunction[], sharedMemory: boolean): Uint8Array<ArrayBuffer> {
  const signatures = functions.map(({ builder }) => [0x60, list(builder.parameters.map(() => [VALUE_TYPES.i32])), 0]);
  const memory = [name('env'), name('memory'), 2, sharedMemory ? 3 : 1, 1, unsigned(MAX_PAGES)];
  const places = functions.map((_, place) => unsigned(place));
  const exports = places.map((place, at) => [name(String(at)), 0, place]);
  const bodies = functions.map(({ builder, body }) =>
    sized([list(builder.localTypes.map((type) => [1, VALUE_TYPES[type]])), body, 0x0b]),
  );
  const magic = [0, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
  const sections = [section(1, signatures), section(2, [memory]), section(3, places), section(7, exports)];
  return Uint8Array.from(flatten([magic, sections, section(10, bodies)]));
}
