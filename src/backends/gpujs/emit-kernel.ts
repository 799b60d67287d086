// A kernel as gpu.js source, in f32. Every variable is a float and every loop a `while`, because gpu.js guesses
// integer types from literals and `for` headers.
import { BackendError } from '../../errors.ts';
import { lowering, type Primitive } from '../../formula/elementary.ts';
import { toTape } from '../../formula/tape.ts';
import { constantValue, type Tree } from '../../formula/tree.ts';
import { arraysWithRole } from '../../kernel/launch.ts';
import type { Kernel, Statement } from '../../kernel/program.ts';

/** A fragment shader gives four numbers at most, so a kernel with more outputs runs once for each four. */
export const OUTPUTS_A_PASS = 4;

const SPELLING: Readonly<Record<Primitive, (a: string, b: string, c: string) => string>> = {
  add: (a, b) => `${a} + ${b}`,
  sub: (a, b) => `${a} - ${b}`,
  mul: (a, b) => `${a} * ${b}`,
  div: (a, b) => `${a} / ${b}`,
  neg: (a) => `-${a}`,
  abs: (a) => `Math.abs(${a})`,
  sqrt: (a) => `Math.sqrt(${a})`,
  floor: (a) => `Math.floor(${a})`,
  twoTo: (a) => `twoTo(${a})`,
  exponent: (a) => `exponentOf(${a})`,
  min: (a, b) => `Math.min(${a}, ${b})`,
  max: (a, b) => `Math.max(${a}, ${b})`,
  lt: (a, b) => `${a} < ${b} ? one : zero`,
  le: (a, b) => `${a} <= ${b} ? one : zero`,
  eq: (a, b) => `${a} === ${b} ? one : zero`,
  ne: (a, b) => `${a} !== ${b} ? one : zero`,
  select: (test, a, b) => `${test} !== zero ? ${a} : ${b}`,
};

/** Where each input starts in an item's row, which begins with the item's group, and the length of that row. */
export function inputLayout(kernel: Kernel): { starts: Map<number, number>; stride: number } {
  const starts = new Map<number, number>();
  let stride = 1;
  for (const [array, { role, length }] of kernel.arrays.entries()) {
    const fixed = constantValue(length);
    if (fixed === undefined || role === 'scratch' || (role === 'output' && fixed !== 1)) {
      throw new BackendError(`"${kernel.label}" needs memory for each item, which a fragment shader does not have`);
    }
    if (role !== 'input') continue;
    starts.set(array, stride);
    stride += fixed;
  }
  return { starts, stride };
}

/**
 * The function takes the pass, the items' rows, each group's counts and uniforms, and then the tables.
 * It returns a plain number if the kernel has one output.
 */
export function emitKernel(kernel: Kernel): string {
  const { starts, stride } = inputLayout(kernel);
  let temporaries = 0;

  const values = (trees: readonly Tree[], lines: string[]): string[] => {
    const { steps, results } = toTape(trees.map(lowering('f32')));
    const names: string[] = [];
    for (const step of steps) {
      const [a, b, c] = step.kind === 'apply' ? step.args.map((arg) => names[arg]) : [];
      const text =
        step.kind === 'apply'
          ? SPELLING[step.op as Primitive](a, b, c)
          : step.kind === 'variable'
            ? step.name
            : literal(step.value);
      names.push(`t${temporaries++}`);
      lines.push(`const ${names.at(-1)} = ${text};`);
    }
    return results.map((place) => names[place]);
  };

  const emit = (statement: Statement, lines: string[]): string[] => {
    switch (statement.kind) {
      case 'assign': {
        const computed = values(statement.values, lines);
        return statement.targets.map((name, at) => `${statement.masked ? '' : 'let '}${name} = ${computed[at]};`);
      }
      case 'index':
        return [`const ${statement.target} = ${values([statement.value], lines)};`];
      case 'read': {
        const terms = values(statement.offset ? [statement.index, statement.offset] : [statement.index], lines);
        return [`const ${statement.target} = table${statement.table}[${terms.join(' + ')}];`];
      }
      case 'load': {
        const start = starts.get(statement.array);
        const entry =
          start === undefined ? `out${statement.array}` : `rows[row + ${start} + ${values([statement.index], lines)}]`;
        return [`const ${statement.target} = ${entry};`];
      }
      case 'store':
        return [`out${statement.array} = ${values([statement.value], lines)};`];
      case 'loop': {
        const { counter } = statement;
        const head = [`let ${counter} = zero;`, `while (${counter} < ${values([statement.count], lines)}) {`];
        return [...head, ...block(statement.body), `${counter} = ${counter} + one;`, '}'];
      }
      case 'when':
        return [`if (${values([statement.condition], lines)} !== zero) {`, ...block(statement.body), '}'];
    }
  };

  const block = (statements: readonly Statement[]): string[] => {
    const lines: string[] = [];
    for (const statement of statements) lines.push(...emit(statement, lines));
    return lines;
  };

  const settings = [...kernel.counts, ...kernel.uniforms];
  const outputs = arraysWithRole(kernel, 'output').map((array) => `out${array}`);
  return [
    `function (${['pass', 'rows', 'groups', ...kernel.tables.map((_, at) => `table${at}`)].join(', ')}) {`,
    'const one = 0.5 + 0.5;',
    'const zero = 0.5 - 0.5;',
    `const row = this.thread.x * one * ${stride};`,
    `const group = rows[row] * ${settings.length};`,
    ...settings.map(({ variable }, at) => `const ${variable} = groups[group + ${at}];`),
    ...outputs.map((name) => `let ${name} = zero;`),
    ...block(kernel.body),
    ...returns(outputs),
    '}',
  ].join('\n');
}

function literal(value: number): string {
  const finite = Number.isNaN(value) ? 3e38 : Math.max(-3e38, Math.min(3e38, value));
  return String(Math.abs(finite) < 2 ** -126 ? 0 : Math.fround(finite));
}

function returns(outputs: readonly string[]): string[] {
  if (outputs.length === 1) return [`return ${outputs[0]};`];
  return Array.from({ length: Math.ceil(outputs.length / OUTPUTS_A_PASS) }, (_, pass) => {
    const four = Array.from({ length: OUTPUTS_A_PASS }, (_, at) => outputs[pass * OUTPUTS_A_PASS + at] ?? 'zero');
    return `${pass > 0 ? `if (pass === ${pass}) ` : ''}return [${four.join(', ')}];`;
  }).reverse();
}
