// Lines of text to cells, and cells to numbers.
import { parse } from 'csv-parse/sync';

/** A space stands for any run of white space. */
const DELIMITERS = [';', '\t', ',', '|', ' '] as const;
export type Delimiter = (typeof DELIMITERS)[number];

const MANTISSA = String.raw`[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)`;
/** Fortran writes D for E, and drops the letter from an exponent of three digits. */
const PLAIN = new RegExp(String.raw`^${MANTISSA}(?:[eEdDqQ][+-]?\d+|(?<=\.\d+)[+-]\d{3})?$`);
/** Thousands are recognised only beside a decimal mark, or where they come twice. */
const GROUPED = /^[+-]?[1-9]\d{0,2}([,.'’ ])\d{3}(?:(?:\1\d{3})+|(?:\1\d{3})*(?!\1)[.,]\d+)$/;
const MINUS_SIGNS = /[−–‐‑]/g;

/** The cell without marks between thousands, or nothing if it is not a number. */
export function numeral(cell: string): string | undefined {
  if (PLAIN.test(cell)) return cell;
  const text = cell.normalize('NFKC').replace(MINUS_SIGNS, '-');
  if (PLAIN.test(text)) return text;
  const group = GROUPED.exec(text)?.[1];
  return group && text.replaceAll(group, '');
}

export function isNumeral(cell: string): boolean {
  return numeral(cell) !== undefined;
}

/** Not a number, but plainly in the place of one. */
export function isBrokenNumeral(cell: string): boolean {
  return /^([+-]?(nan|inf|infinity)|n\/?a|null|none|#\S+|[*?-]+|[(<>~+-]?[\d.,]*\d[\d.,]*[-)%*?]?|\p{L}+ \d+[.,]\d+)$/iu.test(
    cell,
  );
}

export function numeralValue(text: string): number {
  const value = Number(text);
  if (!Number.isNaN(value)) return value;
  return Number(text.replace(',', '.').replace(/[dDqQ]|(?<=\d)(?=[+-])/, 'e'));
}

/** The trimmed cells of a line, without the empty ones at its end. */
export function splitCells(line: string, delimiter: Delimiter): string[] {
  const cells = rawCells(line, delimiter).map((cell) => cell.trim());
  while (cells.at(-1) === '') cells.pop();
  return cells;
}

function rawCells(line: string, delimiter: Delimiter): string[] {
  const text = delimiter === ' ' ? line.trim().replace(/\s+/g, ' ') : line;
  if (!text.includes('"')) return text.split(delimiter);
  try {
    return parse(text, { delimiter, relax_quotes: true, trim: delimiter !== ' ' && delimiter !== '\t' })[0] ?? [];
  } catch {
    // A title may hold a lone quote.
    return text.split(delimiter);
  }
}

/** The delimiter that yields the most numbers and the fewest broken ones. */
export function detectDelimiter(lines: readonly string[]): Delimiter {
  const scores = DELIMITERS.map((delimiter) => {
    const rows = lines.map((line) => splitCells(line, delimiter));
    const cells = rows.flat();
    const numbers = cells.filter(isNumeral).length;
    const broken = cells.filter((cell) => /\d/.test(cell)).length - numbers;
    // Runs of tabs that only line columns up leave rows of many widths.
    const widths = new Set(rows.filter((row) => row.some(isNumeral)).map((row) => row.length));
    const isRagged = delimiter === '\t' && widths.size > 1 && rows.some((row) => row.includes(''));
    return numbers - broken - Number(isRagged);
  });
  return DELIMITERS[scores.indexOf(Math.max(...scores))];
}
