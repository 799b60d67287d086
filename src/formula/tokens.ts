import { InputError } from '../errors.ts';

export interface Token {
  readonly kind: 'number' | 'name' | 'symbol' | 'end';
  readonly text: string;
  /** Offset into the formula, from 0. */
  readonly at: number;
}

/** What people paste from papers and other languages. */
const SPELLINGS: ReadonlyMap<string, string> = new Map(
  Object.entries({
    '**': '^',
    '−': '-',
    '–': '-',
    '‐': '-',
    '‑': '-',
    '×': '*',
    '·': '*',
    '⋅': '*',
    '÷': '/',
    '≤': '<=',
    '≥': '>=',
    '≠': '!=',
    π: 'pi',
  }),
);

const NAME = String.raw`[\p{L}_][\p{L}\d_]*`;
const TOKEN = new RegExp(
  String.raw`((?:\d+\.?\d*|\.\d+)(?:[eEdD][-+−–]?\d+)?)|(${NAME})|(\*\*|[<>=!]=|[-+*/^(),?:<>²³−–‐‑×·⋅÷≤≥≠])|[\s\u200b]+`,
  'uy',
);
const WHOLE_NAME = new RegExp(`^${NAME}$`, 'u');

export function isName(text: string): boolean {
  return WHOLE_NAME.test(text);
}

/** An error that shows the formula with a caret under the place at fault. */
export class FormulaError extends InputError {
  /** From 1. */
  readonly column: number;

  constructor(label: string, text: string, at: number, problem: string) {
    const start = Math.max(0, at - 50);
    const excerpt = text.slice(start, at + 30).replace(/[\s\p{C}]/gu, ' ');
    super(`${label}, column ${at + 1}: ${problem}\n  ${excerpt}\n  ${' '.repeat(at - start)}^`);
    this.column = at + 1;
  }
}

export function tokenize(text: string, label: string): Token[] {
  const tokens: Token[] = [];
  for (let at = 0; at < text.length; at = TOKEN.lastIndex) {
    TOKEN.lastIndex = at;
    const match = TOKEN.exec(text);
    if (!match) throw new FormulaError(label, text, at, `${JSON.stringify(text[at])} has no meaning in a formula.`);
    const [, number, name, symbol] = match;
    if (number) tokens.push({ kind: 'number', text: number.replace(/[dD]/, 'e').replace(/[−–]/, '-'), at });
    else if (name) tokens.push({ kind: 'name', text: SPELLINGS.get(name) ?? name, at });
    else if (symbol) tokens.push({ kind: 'symbol', text: SPELLINGS.get(symbol) ?? symbol, at });
  }
  return [...tokens, { kind: 'end', text: '', at: text.length }];
}
