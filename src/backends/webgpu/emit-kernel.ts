import frame from '../../../shaders/batch.wgsl?raw';
import type { Precision } from '../../formula/elementary.ts';
import type { Tree } from '../../formula/tree.ts';
import { type Kernel, type Statement, translateIndex } from '../../kernel/program.ts';
import { type EmittedTrees, fillSlots, WgslEmitter } from './emit-tree.ts';

export type Loop = Extract<Statement, { kind: 'loop' }>;

/** The kernel's body as outermost loops and the runs of plain statements between them. */
export function stagesOf(kernel: Kernel): (Loop | Statement[])[] {
  const stages: (Loop | Statement[])[] = [];
  for (const statement of kernel.body) {
    const last = stages.at(-1);
    if (statement.kind === 'loop') stages.push(statement);
    else if (Array.isArray(last)) last.push(statement);
    else stages.push([statement]);
  }
  return stages;
}

/** The variables that outlive a stage, and so are parked between dispatches. */
export function parkedVariables(kernel: Kernel): string[] {
  return kernel.body.flatMap((statement) => {
    if (statement.kind === 'assign') return statement.masked ? [] : statement.targets;
    return 'target' in statement ? [statement.target] : [];
  });
}

export function emitKernel(kernel: Kernel, precision: Precision): string {
  return new KernelEmitter(kernel, new WgslEmitter(precision)).shader();
}

class KernelEmitter {
  private readonly parked: ReadonlySet<string>;

  constructor(
    private readonly kernel: Kernel,
    private readonly emitter: WgslEmitter,
  ) {
    this.parked = new Set(parkedVariables(kernel));
  }

  shader(): string {
    const { arrays, tables, counts, uniforms } = this.kernel;
    const parked = [...this.parked];
    const place = (at: number): string => `rows[(window.parkRow + ${at}) * items + column]`;
    const firstCount = arrays.length + tables.length;
    return fillSlots(frame, {
      declarations: [
        ...arrays.map((_, at) => `let array${at} = wholes[${at}] * items + column;`),
        ...tables.map((_, at) => `let table${at} = wholes[${arrays.length + at}];`),
        ...counts.map(({ variable }, at) => `let ${variable} = wholes[${firstCount + at} + group * ${counts.length}];`),
        ...uniforms.map(({ variable }, at) => `let ${variable} = reals[${at} + group * ${uniforms.length}];`),
        ...parked.map((name) => `var ${name}: ${this.isIndex(name) ? 'i32' : 'Real'};`),
      ],
      resume: parked.map((name, at) => `${name} = ${this.isIndex(name) ? `toIndex(${place(at)})` : place(at)};`),
      stages: stagesOf(this.kernel).flatMap((stage) => this.stage(stage)),
      park: parked.map((name, at) => `${place(at)} = ${this.real(name)};`),
      functions: this.emitter.library(),
    });
  }

  private stage(stage: Loop | Statement[]): string[] {
    if (Array.isArray(stage))
      return ['if (firstStage <= stage && stage < endStage) {', ...this.block(stage), '}', 'stage += 1;'];
    const [counter, count] = [stage.counter, `max(0, ${this.index(stage.count)})`];
    return [
      `let ${counter}End = min(${count}, endStage - stage);`,
      `for (var ${counter} = max(0, firstStage - stage); ${counter} < ${counter}End; ${counter}++) {`,
      ...this.block(stage.body),
      '}',
      `stage += ${count};`,
    ];
  }

  private isIndex(name: string): boolean {
    return this.kernel.variables.get(name) === 'index';
  }

  private real(name: string): string {
    return this.isIndex(name) ? `fromIndex(${name})` : name;
  }

  private index(tree: Tree): string {
    const infix = { add: '+', sub: '-', mul: '*' };
    return translateIndex<string>(tree, {
      constant: (value) => `(${value})`,
      variable: (name) => name,
      apply: (op, a, b) => (op === 'min' || op === 'max' ? `${op}(${a}, ${b})` : `(${a} ${infix[op]} ${b})`),
    });
  }

  private trees(trees: readonly Tree[]): EmittedTrees {
    return this.emitter.trees(trees, (name) => this.real(name));
  }

  private define(name: string, value: string): string {
    return `${this.parked.has(name) ? '' : 'var '}${name} = ${value};`;
  }

  private entry({ array, index }: { array: number; index: Tree }): string {
    return `rows[array${array} + ${this.index(index)} * items]`;
  }

  private block(statements: readonly Statement[]): string[] {
    return statements.flatMap((statement) => this.statement(statement));
  }

  private statement(statement: Statement): string[] {
    switch (statement.kind) {
      case 'assign': {
        const { lines, values } = this.trees(statement.values);
        const assign = (name: string, at: number): string =>
          statement.masked ? `${name} = ${values[at]};` : this.define(name, values[at]);
        return [...lines, ...statement.targets.map(assign)];
      }
      case 'index': {
        const { lines, values } = this.trees([statement.value]);
        return [...lines, this.define(statement.target, `toIndex(${values[0]})`)];
      }
      case 'read': {
        const { lines, values } = this.trees(statement.offset ? [statement.offset] : []);
        const terms = [
          `table${statement.table}`,
          this.index(statement.index),
          ...values.map((value) => `toIndex(${value})`),
        ];
        return [...lines, this.define(statement.target, `reals[${terms.join(' + ')}]`)];
      }
      case 'load':
        return [this.define(statement.target, this.entry(statement))];
      case 'store': {
        const { lines, values } = this.trees([statement.value]);
        return [...lines, `${this.entry(statement)} = ${values[0]};`];
      }
      case 'loop': {
        const { counter, count, body } = statement;
        return [
          `for (var ${counter} = 0; ${counter} < ${this.index(count)}; ${counter}++) {`,
          ...this.block(body),
          '}',
        ];
      }
      case 'when': {
        const { lines, tests } = this.trees([statement.condition]);
        return [...lines, `if (${tests[0]}) {`, ...this.block(statement.body), '}'];
      }
    }
  }
}
