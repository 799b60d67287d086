import { InputError } from '../errors.ts';
import { didYouMean } from '../suggest.ts';
import { isComparison, type Operator } from './operators.ts';
import { FormulaError, type Token, tokenize } from './tokens.ts';
import { apply, constant, type Tree, variable } from './tree.ts';

const MAX_FORMULA_LENGTH = 20_000;
const MAX_FORMULA_DEPTH = 200;

const NAMED: readonly Operator[] = [
  ...(['exp', 'log', 'sqrt', 'abs', 'sign', 'min', 'max'] as const),
  ...(['sin', 'cos', 'tan', 'atan', 'sinh', 'cosh', 'tanh'] as const),
];

export const FUNCTIONS: ReadonlyMap<string, Operator> = new Map([
  ...NAMED.map((op): [string, Operator] => [op, op]),
  ['ln', 'log'],
]);

const COMPARISONS: Readonly<Record<string, (a: Tree, b: Tree) => Tree>> = {
  '<': (a, b) => apply('lt', a, b),
  '<=': (a, b) => apply('le', a, b),
  '>': (a, b) => apply('lt', b, a),
  '>=': (a, b) => apply('le', b, a),
  '==': (a, b) => apply('eq', a, b),
  '!=': (a, b) => apply('ne', a, b),
};

/**
 * Turns text into a tree that holds only the given names. `label` says where the text stood, for errors.
 *
 * From loose to tight: `? :`, comparisons, `+ -`, `* /`, a sign, `^`. So `-x^2` is -(x²) and `2^-x` is 2^(-x).
 */
export function parseFormula(
  text: string,
  names: readonly string[] = [],
  label = 'formula',
  functions: ReadonlyMap<string, Operator> = FUNCTIONS,
): Tree {
  if (text.length > MAX_FORMULA_LENGTH) {
    throw new InputError(`${label}: the formula has ${text.length} characters; the limit is ${MAX_FORMULA_LENGTH}.`);
  }
  return new Parser(text, names, label, functions).formula();
}

class Parser {
  private readonly tokens: Token[];
  private position = 0;
  private depth = 0;

  constructor(
    private readonly text: string,
    private readonly names: readonly string[],
    private readonly label: string,
    private readonly functions: ReadonlyMap<string, Operator>,
  ) {
    this.tokens = tokenize(text, label);
  }

  formula(): Tree {
    const tree = this.conditional();
    if (this.next.kind !== 'end') this.unexpected('an operator');
    return tree;
  }

  private get next(): Token {
    return this.tokens[this.position];
  }

  private conditional(): Tree {
    const condition = this.comparison();
    if (!this.take('?')) return condition;
    const chosen = this.nested(() => this.conditional());
    this.expect(':');
    const otherwise = this.nested(() => this.conditional());
    const isTest = condition.kind === 'apply' && isComparison(condition.op);
    return apply('select', isTest ? condition : apply('ne', condition, 0), chosen, otherwise);
  }

  /** `1 < r < 2` holds where both comparisons do. */
  private comparison(): Tree {
    let left = this.sum();
    let all: Tree | undefined;
    const symbols = Object.keys(COMPARISONS);
    for (let symbol = this.take(...symbols); symbol; symbol = this.take(...symbols)) {
      const right = this.sum();
      all = apply('mul', all ?? 1, COMPARISONS[symbol](left, right));
      left = right;
    }
    return all ?? left;
  }

  private sum(): Tree {
    let tree = this.product();
    for (let symbol = this.take('+', '-'); symbol; symbol = this.take('+', '-')) {
      tree = apply(symbol === '+' ? 'add' : 'sub', tree, this.product());
    }
    return tree;
  }

  private product(): Tree {
    let tree = this.signed();
    for (let symbol = this.take('*', '/'); symbol; symbol = this.take('*', '/')) {
      tree = apply(symbol === '*' ? 'mul' : 'div', tree, this.signed());
    }
    return tree;
  }

  private signed(): Tree {
    const sign = this.take('+', '-');
    if (!sign) return this.power();
    const operand = this.nested(() => this.signed());
    return sign === '-' ? apply('neg', operand) : operand;
  }

  private power(): Tree {
    const base = this.atom();
    const symbol = this.take('^', '²', '³');
    if (!symbol) return base;
    return apply('pow', base, symbol === '^' ? this.nested(() => this.signed()) : symbol === '²' ? 2 : 3);
  }

  private atom(): Tree {
    const token = this.next;
    if (this.take('(')) {
      const inner = this.nested(() => this.conditional());
      this.expect(')');
      return inner;
    }
    if (token.kind !== 'number' && token.kind !== 'name') this.unexpected('a number, a name or "("');
    this.position++;
    if (token.kind === 'number') return constant(Number(token.text));
    return this.take('(') ? this.call(token) : this.name(token);
  }

  private name(token: Token): Tree {
    if (this.names.includes(token.text)) return variable(token.text);
    if (token.text === 'pi') return constant(Math.PI);
    if (this.functions.has(token.text)) this.fail(token, `"${token.text}" is a function: write ${token.text}(…).`);
    const known = [...this.names, 'pi'];
    const hint = token.text === 'e' ? ' Write exp(x) for e^x.' : didYouMean(token.text, known);
    return this.fail(token, `unknown name "${token.text}".${hint} Known here: ${known.join(', ')}.`);
  }

  private call(token: Token): Tree {
    const name = token.text;
    const op = this.functions.get(name);
    if (!op) {
      if (this.names.includes(name) || name === 'pi') this.fail(token, `"${name}" is no function: write ${name}*(…).`);
      this.fail(token, `unknown function "${name}".${didYouMean(name, this.functions.keys())}`);
    }
    const args: Tree[] = [];
    do args.push(this.nested(() => this.conditional()));
    while (this.take(','));
    this.expect(')');
    if (op === 'min' || op === 'max') {
      if (args.length < 2) this.fail(token, `${name} takes two arguments or more.`);
      return args.reduce((a, b) => apply(op, a, b));
    }
    if (args.length !== 1) this.fail(token, `${name} takes one argument, not ${args.length}.`);
    return apply(op, args[0]);
  }

  private nested(parse: () => Tree): Tree {
    if (++this.depth > MAX_FORMULA_DEPTH) this.fail(this.next, `nested more than ${MAX_FORMULA_DEPTH} deep.`);
    const tree = parse();
    this.depth--;
    return tree;
  }

  private take(...symbols: string[]): string | undefined {
    if (this.next.kind !== 'symbol' || !symbols.includes(this.next.text)) return undefined;
    return this.tokens[this.position++].text;
  }

  private expect(symbol: string): void {
    if (!this.take(symbol)) this.unexpected(`"${symbol}"`);
  }

  private unexpected(wanted: string): never {
    const { kind, text } = this.next;
    const found = kind === 'end' ? 'the end of the formula' : `"${text}"`;
    const isOperand = kind === 'name' || kind === 'number' || text === '(';
    const hint = isOperand ? ' A product needs "*".' : text === ',' ? ' A decimal needs a point.' : '';
    return this.fail(this.next, `expected ${wanted}, found ${found}.${hint}`);
  }

  private fail(token: Token, problem: string): never {
    throw new FormulaError(this.label, this.text, token.at, problem);
  }
}
