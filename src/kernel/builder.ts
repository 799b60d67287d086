import { type Term, type Tree, toTree, variable, variablesOf } from '../formula/tree.ts';
import type { ItemArray, Kernel, Setting, Statement, VariableKind } from './program.ts';

/** Read-only numbers that all items share. */
export interface Table {
  /** The entry at `index`. With `offset`, a whole number of each item's own, it is a slower gather. */
  at(index: Term, offset?: Tree): Tree;
}

/** An array of each item's own. Scratch and output arrays start with unknown contents. */
export interface LaneArray {
  at(index: Term): Tree;
  set(index: Term, value: Term): void;
}

/**
 * Records a kernel, which every backend can then run.
 *
 * A tree is a formula, not a value: one that names a state sees the state as it is where the tree is used.
 * `let` takes a snapshot, and is the way to compute something once for several statements.
 *
 * @example
 * const powers = defineKernel('powers', (k) => {
 *   const x = k.input('x');
 *   const product = k.state(1);
 *   k.loop(k.count('n'), () => k.set(product, math`${product} * ${x}`));
 *   k.output('power', product);
 * });
 */
export function defineKernel(label: string, record: (k: KernelBuilder) => void, vectors = 4): Kernel {
  const builder = new KernelBuilder();
  record(builder);
  return builder.finish(label, vectors);
}

export class KernelBuilder {
  private readonly counts: Setting[] = [];
  private readonly uniforms: Setting[] = [];
  private readonly tables: string[] = [];
  private readonly arrays: ItemArray[] = [];
  private readonly variables = new Map<string, VariableKind>();
  private readonly states = new Set<string>();
  private readonly outOfScope = new Set<string>();
  private block: Statement[] = [];

  /** A whole number from the batch's `values`, for loop lengths and indices. */
  count(name: string): Tree {
    return this.setting(this.counts, name, 'index');
  }

  /** A real number from the batch's `values`. */
  uniform(name: string): Tree {
    return this.setting(this.uniforms, name, 'shared');
  }

  table(name: string): Table {
    if (!this.tables.includes(name)) this.tables.push(name);
    const table = this.tables.indexOf(name);
    return {
      at: (index, offset) => {
        const target = this.declare(offset ? 'lane' : 'shared');
        this.block.push({ kind: 'read', target, table, index: this.whole(index), offset: offset && this.real(offset) });
        return variable(target);
      },
    };
  }

  /** One number an item. */
  input(name: string): Tree {
    return this.inputArray(name, 1).at(0);
  }

  output(name: string, value: Term): void {
    this.outputArray(name, 1).set(0, value);
  }

  inputArray(name: string, length: Term): Pick<LaneArray, 'at'> {
    return this.array(name, 'input', length);
  }

  outputArray(name: string, length: Term): LaneArray {
    return this.array(name, 'output', length);
  }

  scratch(length: Term): LaneArray {
    return this.array('scratch', 'scratch', length);
  }

  /** Computes a value here, once. */
  let(term: Term): Tree {
    const value = this.real(term);
    if (value.kind === 'constant' || (value.kind === 'variable' && !this.states.has(value.name))) return value;
    return variable(this.assignNew(this.isShared(value) ? 'shared' : 'lane', value));
  }

  /** A value that `set` may change. */
  state(initial: Term): Tree {
    const name = this.assignNew('lane', this.real(initial));
    this.states.add(name);
    return variable(name);
  }

  set(state: Tree, value: Term): void {
    this.setAll([state], [value]);
  }

  /** Changes several states at once, each from the values that they had before. */
  setAll(states: readonly Tree[], values: readonly Term[]): void {
    const targets = states.map((state) => {
      if (state.kind === 'variable' && this.states.has(state.name) && this.real(state)) return state.name;
      throw new Error('Only a state can be set.');
    });
    this.block.push({ kind: 'assign', targets, values: values.map((value) => this.real(value)), masked: true });
  }

  /** Makes an index of a whole number that came from a table or a uniform. */
  index(value: Tree): Tree {
    if (!this.isShared(this.real(value))) throw new Error('An index cannot differ between the items of a group.');
    const target = this.declare('index');
    this.block.push({ kind: 'index', target, value });
    return variable(target);
  }

  /** Runs the body for 0, 1, …, count - 1. A GPU may pause between the turns of an outermost loop, and nowhere else. */
  loop(count: Term, body: (counter: Tree) => void): void {
    const length = this.whole(count);
    let counter = '';
    const statements = this.nest(() => {
      counter = this.declare('index');
      body(variable(counter));
    });
    this.block.push({ kind: 'loop', counter, count: length, body: statements });
  }

  /** Runs the body for the items where the condition is not zero. It costs next to nothing where none is. */
  when(condition: Term, body: () => void): void {
    const statement = { kind: 'when', condition: this.real(condition), body: this.nest(body) } as const;
    this.block.push(statement);
  }

  finish(label: string, vectors: number): Kernel {
    const { counts, uniforms, tables, arrays, variables, block } = this;
    return { label, counts, uniforms, tables, arrays, variables, body: block, vectors };
  }

  private nest(body: () => void): Statement[] {
    const [outer, declared] = [this.block, this.variables.size];
    const inner: Statement[] = [];
    this.block = inner;
    body();
    this.block = outer;
    for (const name of [...this.variables.keys()].slice(declared)) this.outOfScope.add(name);
    for (const setting of [...this.counts, ...this.uniforms]) this.outOfScope.delete(setting.variable);
    return inner;
  }

  private declare(kind: VariableKind): string {
    const name = `v${this.variables.size}`;
    this.variables.set(name, kind);
    return name;
  }

  private assignNew(kind: VariableKind, value: Tree): string {
    const target = this.declare(kind);
    this.block.push({ kind: 'assign', targets: [target], values: [value], masked: false });
    return target;
  }

  private setting(settings: Setting[], name: string, kind: VariableKind): Tree {
    const known = settings.find((setting) => setting.name === name);
    return variable((known ?? settings[settings.push({ name, variable: this.declare(kind) }) - 1]).variable);
  }

  private array(name: string, role: ItemArray['role'], length: Term): LaneArray {
    const array = this.arrays.push({ name, role, length: this.whole(length) }) - 1;
    return {
      at: (index) => {
        const target = this.declare('lane');
        this.block.push({ kind: 'load', target, array, index: this.whole(index) });
        return variable(target);
      },
      set: (index, value) => {
        this.block.push({ kind: 'store', array, index: this.whole(index), value: this.real(value) });
      },
    };
  }

  private isShared(tree: Tree): boolean {
    return [...variablesOf(tree)].every((name) => this.variables.get(name) !== 'lane');
  }

  /** Only generated names get past here, so no text of a user's can reach a shader. */
  private real(term: Term): Tree {
    const tree = toTree(term);
    for (const name of variablesOf(tree)) {
      if (!this.variables.has(name) || this.outOfScope.has(name)) throw new Error(`"${name}" is not in scope here.`);
    }
    return tree;
  }

  private whole(term: Term): Tree {
    const tree = this.real(term);
    if ([...variablesOf(tree)].some((name) => this.variables.get(name) !== 'index')) {
      throw new Error('An index may hold only counts, loop counters and whole numbers.');
    }
    return tree;
  }
}
