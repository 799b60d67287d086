import { type Elementary, isElementary, lowering, type Precision, type Primitive } from '../../formula/elementary.ts';
import { isComparison } from '../../formula/operators.ts';
import { toTape } from '../../formula/tape.ts';
import { apply, type Tree, variable } from '../../formula/tree.ts';
import { REAL_SOURCE, realLiteral } from './reals.ts';

export interface EmittedTrees {
  /** Statements that compute the trees. */
  readonly lines: string[];
  /** An expression of type Real for each tree. */
  readonly values: string[];
  /** The same as a bool: whether the value is not zero. */
  readonly tests: string[];
}

const SPELLING: Readonly<Record<Primitive, (a: string, b: string, c: string) => string>> = {
  add: (a, b) => `add(${a}, ${b})`,
  sub: (a, b) => `sub(${a}, ${b})`,
  mul: (a, b) => `mul(${a}, ${b})`,
  div: (a, b) => `div(${a}, ${b})`,
  neg: (a) => `-${a}`,
  abs: (a) => `magnitude(${a})`,
  sqrt: (a) => `root(${a})`,
  floor: (a) => `roundDown(${a})`,
  twoTo: (a) => `twoTo(${a})`,
  exponent: (a) => `exponentOf(${a})`,
  min: (a, b) => `select(${a}, ${b}, less(${b}, ${a}))`,
  max: (a, b) => `select(${a}, ${b}, less(${a}, ${b}))`,
  lt: (a, b) => `less(${a}, ${b})`,
  le: (a, b) => `!less(${b}, ${a})`,
  eq: (a, b) => `equal(${a}, ${b})`,
  ne: (a, b) => `!equal(${a}, ${b})`,
  select: (test, a, b) => `select(${b}, ${a}, ${test})`,
};

/** Emits the trees of one shader, in one precision. */
export class WgslEmitter {
  private readonly used = new Set<Elementary>();
  private temporaries = 0;

  constructor(readonly precision: Precision) {}

  /** `bind` gives the expression, of type Real, that a variable stands for. */
  trees(trees: readonly Tree[], bind: (name: string) => string): EmittedTrees {
    return this.emit(trees.map(lowering()), bind);
  }

  /** `fn name(a0: Real, …) -> Real`, with one argument for each of `names`. */
  function(name: string, tree: Tree, names: readonly string[]): string {
    return this.declare(name, lowering()(tree), names);
  }

  /** The arithmetic of Real, and the elementary functions that have been called. Ask for it last. */
  library(): string {
    const functions = [...this.used].map((op) =>
      this.declare(`${op}Real`, lowering(this.precision)(apply(op, variable('x'))), ['x']),
    );
    return [REAL_SOURCE[this.precision], ...functions].join('\n');
  }

  private declare(name: string, lowered: Tree, names: readonly string[]): string {
    const { lines, values } = this.emit([lowered], (found) => `a${names.indexOf(found)}`);
    const parameters = names.map((_, at) => `a${at}: Real`).join(', ');
    return [`fn ${name}(${parameters}) -> Real {`, ...lines, `return ${values[0]};`, '}'].join('\n');
  }

  private emit(lowered: readonly Tree[], bind: (name: string) => string): EmittedTrees {
    const { steps, results } = toTape(lowered);
    const lines: string[] = [];
    const values: string[] = [];
    const tests: string[] = [];
    const [zero, one] = [0, 1].map((value) => realLiteral(value, this.precision));
    for (const step of steps) {
      let text: string;
      if (step.kind !== 'apply')
        text = step.kind === 'constant' ? realLiteral(step.value, this.precision) : bind(step.name);
      else if (isElementary(step.op)) {
        this.used.add(step.op);
        text = `${step.op}Real(${values[step.args[0]]})`;
      } else {
        const [a, b, c] = step.args.map((arg, at) => (step.op === 'select' && at === 0 ? tests : values)[arg]);
        text = SPELLING[step.op as Primitive](a, b, c);
      }
      const name = `t${this.temporaries++}`;
      lines.push(`let ${name} = ${text};`);
      const isTest = step.kind === 'apply' && isComparison(step.op);
      values.push(isTest ? `select(${zero}, ${one}, ${name})` : name);
      tests.push(isTest ? name : `!equal(${name}, ${zero})`);
    }
    return { lines, values: results.map((place) => values[place]), tests: results.map((place) => tests[place]) };
  }
}

/** Puts generated code where a shader says `// slot: name`. */
export function fillSlots(template: string, slots: Readonly<Record<string, string | readonly string[]>>): string {
  return template.replace(/\/\/ slot: (\w+)/g, (_, name: string) => {
    if (!(name in slots)) throw new Error(`Nothing was given for the shader's slot "${name}".`);
    return [slots[name]].flat().join('\n');
  });
}
