// A kernel as one WebAssembly task, which advances a block of 2 × vectors items at a time.
import { constantValue, type Tree } from '../../formula/tree.ts';
import { type Kernel, type Statement, translateIndex } from '../../kernel/program.ts';
import { defineFunction, type FunctionBuilder, type Local, type WasmFunction } from './assembler.ts';
import { type EmittedTrees, emitTrees, type Vectors, vectorAt } from './emit-tree.ts';
import { type Code, code, f64, f64x2, i32, select, v128, when } from './instructions.ts';

/**
 * The task's one argument points at i32 words: these three addresses, then an address and a length for each of the
 * kernel's arrays, then the same for each table. Inputs and outputs lie item after item. Scratch lies thread after
 * thread, with the lanes of a block side by side.
 */
export const HEADER = { groupOfBlock: 0, counts: 1, uniforms: 2, arrays: 3 } as const;

export function emitKernel(kernel: Kernel): WasmFunction {
  return defineFunction(4, (builder) => new KernelEmitter(kernel, builder).task());
}

interface Region {
  readonly address: Local;
  readonly length: Local;
}

class KernelEmitter {
  private readonly locals = new Map<string, Local[]>();
  private readonly arrays: Region[];
  private readonly tables: Region[];

  constructor(
    private readonly kernel: Kernel,
    private readonly builder: FunctionBuilder,
  ) {
    for (const [name, kind] of kernel.variables) {
      const length = kind === 'lane' ? kernel.vectors : 1;
      this.locals.set(
        name,
        Array.from({ length }, () => builder.local(kind === 'index' ? 'i32' : 'v128')),
      );
    }
    const region = (): Region => ({ address: builder.local('i32'), length: builder.local('i32') });
    this.arrays = kernel.arrays.map(region);
    this.tables = kernel.tables.map(region);
  }

  task(): Code {
    const { kernel, builder } = this;
    const [thread, from, to, header] = builder.parameters.map((parameter) => parameter.get);
    const word = (index: number): Code => i32.load(header, 4 * index);
    const group = builder.local('i32');
    const row = (start: number, bytes: number): Code => i32.add(word(start), i32.mul(group.get, bytes));
    return builder.loop(from, to, (block) => [
      group.set(i32.load(i32.add(word(HEADER.groupOfBlock), i32.shl(block, 2)))),
      kernel.counts.map(({ variable }, at) =>
        this.first(variable).set(i32.load(row(HEADER.counts, 4 * kernel.counts.length), 4 * at)),
      ),
      kernel.uniforms.map(({ variable }, at) =>
        this.first(variable).set(f64x2.loadSplat(row(HEADER.uniforms, 8 * kernel.uniforms.length), 8 * at)),
      ),
      [...this.arrays, ...this.tables].map(({ address, length }, at) => {
        const role = kernel.arrays.at(at)?.role;
        const slot = role === undefined ? 0 : role === 'scratch' ? thread : block;
        const start = i32.mul(i32.mul(slot, length.get), 16 * kernel.vectors);
        return [
          length.set(word(HEADER.arrays + 2 * at + 1)),
          address.set(i32.add(word(HEADER.arrays + 2 * at), start)),
        ];
      }),
      this.block(kernel.body),
    ]);
  }

  private all(name: string): Local[] {
    return this.locals.get(name) ?? [];
  }

  private first(name: string): Local {
    return this.all(name)[0];
  }

  private eachVector(write: (vector: number) => Code): Code[] {
    return Array.from({ length: this.kernel.vectors }, (_, vector) => write(vector));
  }

  private index(tree: Tree): Code {
    return translateIndex<Code>(tree, {
      constant: code,
      variable: (name) => this.first(name).get,
      apply: (op, a, b) => i32[op](a, b),
    });
  }

  private trees(trees: readonly Tree[]): EmittedTrees {
    return emitTrees(this.builder, trees, (name) =>
      this.kernel.variables.get(name) === 'index'
        ? [f64x2.splat(f64.fromI32(this.first(name).get))]
        : this.all(name).map((local) => local.get),
    );
  }

  /** An address as code and a constant, which the load or store then adds for free. */
  private address(start: Code, index: Tree, stride: number): [Code, number] {
    const [rest, last] = index.kind === 'apply' && index.op === 'add' ? index.args : [undefined, index];
    const fixed = constantValue(last) ?? -1;
    if (fixed < 0) return [i32.add(start, i32.mul(this.index(index), stride)), 0];
    return [rest ? i32.add(start, i32.mul(this.index(rest), stride)) : start, fixed * stride];
  }

  /** Reads and writes one vector of an array's entry. */
  private entry(array: number, index: Tree, vector: number): { get: Code; set(value: Code): Code } {
    const { role, length } = this.kernel.arrays[array];
    const region = this.arrays[array];
    if (role === 'scratch' || constantValue(length) === 1) {
      const [address, offset] = this.address(region.address.get, index, 16 * this.kernel.vectors);
      return {
        get: v128.load(address, offset + 16 * vector),
        set: (value) => v128.store(address, value, offset + 16 * vector),
      };
    }
    const [even, odd] = [0, 1].map((lane) => {
      const item = i32.mul(region.length.get, 2 * vector + lane);
      return i32.add(region.address.get, i32.shl(i32.add(item, this.index(index)), 3));
    });
    return {
      get: f64x2.loadLane(odd, f64x2.loadSplat(even), 1),
      set: (value) => [f64x2.storeLane(even, value, 0), f64x2.storeLane(odd, value, 1)],
    };
  }

  private gather(table: Region, index: Tree, offset: Code): Code {
    // An item that is switched off may hold any offset, and must not trap.
    const [even, odd] = [0, 1].map((lane) => {
      const at = i32.add(this.index(index), i32.fromF64(f64x2.lane(offset, lane)));
      return i32.add(table.address.get, i32.shl(select(at, 0, i32.ltUnsigned(at, table.length.get)), 3));
    });
    return f64x2.loadLane(odd, f64x2.loadSplat(even), 1);
  }

  private block(statements: readonly Statement[], mask?: Vectors): Code {
    return statements.map((statement) => this.statement(statement, mask));
  }

  private statement(statement: Statement, mask?: Vectors): Code {
    const blend = (value: Vectors, old: Code, vector: number): Code =>
      mask ? v128.bitselect(vectorAt(value, vector), old, vectorAt(mask, vector)) : vectorAt(value, vector);
    switch (statement.kind) {
      case 'assign': {
        const { code, values } = this.trees(statement.values);
        const assign = (name: string, at: number): Code =>
          this.all(name).map((local, vector) =>
            local.set(statement.masked ? blend(values[at], local.get, vector) : vectorAt(values[at], vector)),
          );
        return [code, statement.targets.map(assign)];
      }
      case 'index': {
        const { code, values } = this.trees([statement.value]);
        return [code, this.first(statement.target).set(i32.fromF64(f64x2.lane(values[0][0], 0)))];
      }
      case 'read': {
        const [table, targets] = [this.tables[statement.table], this.all(statement.target)];
        if (!statement.offset)
          return targets[0].set(f64x2.loadSplat(...this.address(table.address.get, statement.index, 8)));
        const { code, values } = this.trees([statement.offset]);
        return [
          code,
          targets.map((local, vector) => local.set(this.gather(table, statement.index, vectorAt(values[0], vector)))),
        ];
      }
      case 'load':
        return this.all(statement.target).map((local, vector) =>
          local.set(this.entry(statement.array, statement.index, vector).get),
        );
      case 'store': {
        const { code, values } = this.trees([statement.value]);
        const store = (vector: number): Code => {
          const entry = this.entry(statement.array, statement.index, vector);
          return entry.set(blend(values[0], entry.get, vector));
        };
        return [code, this.eachVector(store)];
      }
      case 'loop':
        return this.builder.loop(0, this.index(statement.count), (counter) => [
          this.first(statement.counter).set(counter),
          this.block(statement.body, mask),
        ]);
      case 'when': {
        const { code, masks } = this.trees([statement.condition]);
        const locals = Array.from({ length: this.kernel.vectors }, () => this.builder.local('v128'));
        const narrowed = locals.map((local, vector) => {
          const own = vectorAt(masks[0], vector);
          return local.set(mask ? v128.and(own, vectorAt(mask, vector)) : own);
        });
        const inner = locals.map((local) => local.get);
        const any = v128.anyTrue(inner.reduce((a, b) => v128.or(a, b)));
        return [code, narrowed, when(any, this.block(statement.body, inner))];
      }
    }
  }
}
