// Runs a kernel in plain f64, statement by statement, with the host's own elementary functions.
import { columnOperation } from '../../formula/columns.ts';
import { OPERATORS } from '../../formula/operators.ts';
import { toTape } from '../../formula/tape.ts';
import type { Tree } from '../../formula/tree.ts';
import { costOf } from '../../kernel/cost.ts';
import { itemOffset, type KernelRunner, type Launch, segments } from '../../kernel/launch.ts';
import { type Statement, translateIndex } from '../../kernel/program.ts';

/** Items that advance together, which spreads the cost of interpreting. */
const LANES = 64;
const OPERATIONS_A_CHUNK = 2e7;

type Action = () => void;

export function referenceRunner(launch: Launch): KernelRunner {
  const interpreter = new Interpreter(launch);
  const blocks = Math.ceil(OPERATIONS_A_CHUNK / (LANES * costOf(launch.kernel.body, launch).operations));
  return {
    chunkSize: blocks * LANES,
    run: async (from, to) => {
      for (const { group, first, count } of segments(launch, from, to, LANES)) {
        const items = Array.from({ length: count }, (_, lane) => first + lane);
        interpreter.run(group, items, (array, lane) =>
          launch.arrays[array].subarray(items[lane] * launch.lengths[array]),
        );
      }
    },
  };
}

/** Recomputes chosen items, leaving the launch's outputs alone. Gives each item's own copy of every output array. */
export function recompute(launch: Launch, items: readonly number[]): Float64Array[][] {
  const interpreter = new Interpreter(launch);
  const { kernel, lengths, groupSize } = launch;
  const copies = items.map(() =>
    kernel.arrays.map(({ role }, at) => new Float64Array(role === 'output' ? lengths[at] : 0)),
  );
  for (let first = 0, end = 0; first < items.length; first = end) {
    const group = Math.floor(items[first] / groupSize);
    while (end < items.length && end - first < LANES && Math.floor(items[end] / groupSize) === group) end++;
    interpreter.run(group, items.slice(first, end), (array, lane) => copies[first + lane][array]);
  }
  return copies;
}

class Interpreter {
  private readonly columns = new Map<string, Float64Array>();
  private readonly program: Action;
  private readonly width: number;
  /** For each array and lane, the memory of that lane's item. */
  private memory: Float64Array[][] = [];
  private readonly scratch: Float64Array[][];
  private lanes = 0;

  constructor(private readonly launch: Launch) {
    const { kernel, lengths, size } = launch;
    this.width = Math.min(LANES, size);
    this.scratch = kernel.arrays.map(({ role }, array) =>
      Array.from({ length: role === 'scratch' ? this.width : 0 }, () => new Float64Array(lengths[array])),
    );
    this.program = this.block(kernel.body, this.fresh().fill(1));
  }

  run(group: number, items: readonly number[], output: (array: number, lane: number) => Float64Array): void {
    const { launch } = this;
    const { counts, uniforms, arrays } = launch.kernel;
    this.lanes = items.length;
    for (const [at, { variable }] of counts.entries())
      this.column(variable).fill(launch.counts[group * counts.length + at]);
    for (const [at, { variable }] of uniforms.entries()) {
      this.column(variable).fill(launch.uniforms[group * uniforms.length + at]);
    }
    this.memory = arrays.map(({ role }, array) =>
      items.map((item, lane) => {
        if (role === 'input') return launch.arrays[array].subarray(itemOffset(launch, array, item));
        return role === 'output' ? output(array, lane) : this.scratch[array][lane];
      }),
    );
    this.program();
  }

  private fresh(): Float64Array {
    return new Float64Array(this.width);
  }

  private column(name: string): Float64Array {
    const column = this.columns.get(name) ?? this.fresh();
    this.columns.set(name, column);
    return column;
  }

  private fill(column: Float64Array, value: number): void {
    for (let lane = 0; lane < this.lanes; lane++) column[lane] = value;
  }

  private index(tree: Tree): () => number {
    return translateIndex<() => number>(tree, {
      constant: (value) => () => value,
      variable: (name) => {
        const column = this.column(name);
        return () => column[0];
      },
      apply: (op, a, b) => {
        const compute = OPERATORS[op];
        return () => compute(a(), b());
      },
    });
  }

  /** Appends the actions that compute the trees, and gives the columns that will hold them. */
  private values(trees: readonly Tree[], actions: Action[]): Float64Array[] {
    const { steps, results } = toTape(trees);
    const columns: Float64Array[] = [];
    for (const step of steps) {
      const column = step.kind === 'variable' ? this.column(step.name) : this.fresh();
      if (step.kind === 'constant') column.fill(step.value);
      if (step.kind === 'apply') {
        const operation = columnOperation(step.op, step.args.length);
        const [a, b = a, c = a] = step.args.map((arg) => columns[arg]);
        actions.push(() => operation(this.lanes, column, a, b, c));
      }
      columns.push(column);
    }
    return results.map((place) => columns[place]);
  }

  private copy(from: Float64Array, to: Float64Array, mask?: Float64Array): Action {
    return () => {
      for (let lane = 0; lane < this.lanes; lane++) if (mask?.[lane] !== 0) to[lane] = from[lane];
    };
  }

  private block(statements: readonly Statement[], mask: Float64Array): Action {
    const actions: Action[] = [];
    for (const statement of statements) actions.push(...this.statement(statement, mask, actions));
    return () => {
      for (let at = 0; at < actions.length; at++) actions[at]();
    };
  }

  private statement(statement: Statement, mask: Float64Array, before: Action[]): Action[] {
    switch (statement.kind) {
      case 'assign': {
        const targets = statement.targets.map((name) => this.column(name));
        // A value that is itself about to be overwritten is set aside first.
        const values = this.values(statement.values, before).map((value, at) => {
          if (!targets.slice(0, at).includes(value)) return value;
          const aside = this.fresh();
          before.push(this.copy(value, aside));
          return aside;
        });
        return targets.map((target, at) => this.copy(values[at], target, statement.masked ? mask : undefined));
      }
      case 'index':
        return [this.copy(this.values([statement.value], before)[0], this.column(statement.target))];
      case 'read': {
        const [table, target] = [this.launch.tables[statement.table], this.column(statement.target)];
        const index = this.index(statement.index);
        if (!statement.offset) return [() => this.fill(target, table[index()])];
        const [offset] = this.values([statement.offset], before);
        return [
          () => {
            for (let lane = 0, at = index(); lane < this.lanes; lane++) target[lane] = table[at + offset[lane]];
          },
        ];
      }
      case 'load': {
        const [target, index] = [this.column(statement.target), this.index(statement.index)];
        return [
          () => {
            const memory = this.memory[statement.array];
            for (let lane = 0, at = index(); lane < this.lanes; lane++) target[lane] = memory[lane][at];
          },
        ];
      }
      case 'store': {
        const [[value], index] = [this.values([statement.value], before), this.index(statement.index)];
        return [
          () => {
            const memory = this.memory[statement.array];
            for (let lane = 0, at = index(); lane < this.lanes; lane++)
              if (mask[lane] !== 0) memory[lane][at] = value[lane];
          },
        ];
      }
      case 'loop': {
        const [counter, count] = [this.column(statement.counter), this.index(statement.count)];
        const body = this.block(statement.body, mask);
        return [
          () => {
            for (let turn = 0, turns = count(); turn < turns; turn++) {
              this.fill(counter, turn);
              body();
            }
          },
        ];
      }
      case 'when': {
        const [condition] = this.values([statement.condition], before);
        const inner = this.fresh();
        const body = this.block(statement.body, inner);
        return [
          () => {
            let active = 0;
            for (let lane = 0; lane < this.lanes; lane++) {
              inner[lane] = mask[lane] !== 0 && condition[lane] !== 0 ? 1 : 0;
              active += inner[lane];
            }
            if (active > 0) body();
          },
        ];
      }
    }
  }
}
