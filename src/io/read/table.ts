// Finds the block of numbers in a text file, under whatever titles, comments and headings it has.
import { InputError } from '../../errors.ts';
import { describeValue } from '../../job/check.ts';
import { didYouMean } from '../../suggest.ts';
import {
  type Delimiter,
  detectDelimiter,
  isBrokenNumeral,
  isNumeral,
  numeral,
  numeralValue,
  splitCells,
} from './cells.ts';

/** Numbers in rows and columns, from a text file or an array. */
export interface DataTable {
  readonly name: string;
  readonly rows: number;
  readonly width: number;
  /** Empty columns on the left, as in a sheet that starts in column B. */
  readonly margin: number;
  readonly headings: readonly string[];
  /** The first column only counts the rows. */
  readonly isIndexed: boolean;
  /** It is split at commas that could be decimal ones. */
  readonly mayHaveDecimalCommas: boolean;
  /** By its place from 0. A cell that is not a finite number is an `InputError`. */
  column(at: number): Float64Array;
  /** "line 7". */
  placeOf(row: number): string;
}

interface Line {
  readonly number: number;
  readonly text: string;
}

interface Row extends Line {
  readonly cells: string[];
}

/** A spreadsheet's error, such as #N/A, is not a comment. */
const COMMENT = /(?:^\s*"?|\s)(?:#(?!N\/A|[A-Z]+(?:\/0)?[!?])|[%!@]|\/\/)|(?<=\d)(?<!\/0)[#!]/;
const LAMMPS_COUNT = /^\s*N\s+(\d+)(\s|$)/;
/** Enough lines to tell the layout by. */
const SAMPLE = 200;

/** `section` is the keyword of one table among several in a LAMMPS file. */
export function parseTable(text: string, name: string, section?: string): DataTable {
  const all = text.split('\n').map((line, at): Line => ({ number: at + 1, text: line }));
  const uncommented = all.map(withoutComment).filter((line) => /[^\s,;|"]/.test(line.text));
  const lines = chooseSection(uncommented, name, section);
  const delimiter = delimiterOf(lines);
  const split = lines.map((line): Row => ({ ...line, cells: splitCells(line.text, delimiter) }));
  const { above, rows, width } = findBlock(split, name);
  checkCommas(rows, name);
  const declared = above.map((row) => LAMMPS_COUNT.exec(row.text)?.[1]).find(Boolean);
  if (declared && Number(declared) !== rows.length)
    throw new InputError(`${name}: it announces ${declared} rows, but has ${rows.length}.`);
  const headings = declared ? [] : headingsAbove(all, rows[0], width, delimiter);
  const isCounted = rows.every(({ cells }, at) => Number(cells[0]) === Number(rows[0].cells[0]) + at);
  const areWhole = rows.every(({ text }) => /^[^.]*\d,\d[^.]*$/.test(text));
  return {
    name,
    rows: rows.length,
    margin: rows.reduce((least, { cells }) => Math.min(least, cells.findIndex(Boolean)), width - 1),
    width,
    headings,
    isIndexed: isCounted && (declared !== undefined || /^(|i|n|id|no\.?|index)$/i.test(headings[0] ?? '?')),
    mayHaveDecimalCommas: delimiter === ',' && headings.length === 0 && areWhole,
    column: (at) => readColumn(rows, at, name),
    placeOf: (row) => `line ${rows[row].number}`,
  };
}

function withoutComment(line: Line): Line {
  const start = line.text.search(COMMENT);
  return start < 0 ? line : { ...line, text: line.text.slice(0, start) };
}

function chooseSection(lines: Line[], name: string, section: string | undefined): Line[] {
  const starts = lines.flatMap((line, at) => (at > 0 && LAMMPS_COUNT.test(line.text) ? [at - 1] : []));
  if (section === undefined && starts.length < 2) return lines;
  const keywords = starts.map((at) => lines[at].text.trim());
  const chosen = keywords.indexOf(section ?? '');
  if (chosen >= 0) return lines.slice(starts[chosen], starts[chosen + 1]);
  const found = section === undefined ? 'it holds several tables' : `it has no section "${section}"`;
  throw new InputError(`${name}: ${found}. Give \`section\` as one of: ${keywords.join(', ') || '(it has none)'}.`);
}

function delimiterOf(lines: readonly Line[]): Delimiter {
  const texts = lines.slice(-SAMPLE).map(({ text }) => text);
  const delimiter = detectDelimiter(texts);
  if (delimiter !== ',') return delimiter;
  // One heading over cells such as 1,5, or some cells without the comma, mean one column with decimal commas.
  const numbers = texts.filter((text) => /^\s*[+-]?[\d,]/.test(text));
  const isOneColumn = numbers.length > 1 && numbers.every((text) => isNumeral(text.trim()) && !text.includes('.'));
  return isOneColumn && numbers.some((text) => !text.includes(',')) ? ';' : ',';
}

/** A letter a cell: n for a number, sound or not, e for empty and t for text. */
function patternOf({ cells }: Row): string {
  return cells.map((cell) => (cell === '' ? 'e' : isNumeral(cell) || isBrokenNumeral(cell) ? 'n' : 't')).join('');
}

/** A damaged first or last row must be reported, and not be taken for a title or a footnote. */
function looksLikeData(row: Row, usual: string): boolean {
  const { cells } = row;
  const isNumberedHeading = cells.length > 1 && cells.every((cell, at) => cell === (at > 0 ? String(at - 1) : ''));
  const isRule = !cells.some(isNumeral) && cells.some((cell) => /^[*-]+$/.test(cell));
  if (isNumberedHeading || isRule || /^(total|sum|mean|average):?$/i.test(cells[0])) return false;
  const pattern = patternOf(row);
  if (pattern.includes('n') && [...usual].every((kind, at) => kind !== 'n' || /[ne]/.test(pattern[at] ?? 't')))
    return true;
  return usual[0] === 'n' && pattern[0] === 'n' && cells.filter((cell) => /^\p{L}{2}/u.test(cell)).length < 2;
}

/** The data are the rows from the first to the last that look like most rows do. */
function findBlock(split: readonly Row[], name: string): { above: Row[]; rows: Row[]; width: number } {
  const counts = new Map<string, number>();
  for (const pattern of split.slice(-SAMPLE).map(patternOf).reverse()) {
    if (pattern.includes('n')) counts.set(pattern, (counts.get(pattern) ?? 0) + 1);
  }
  const [usual = ''] = [...counts].sort((a, b) => b[1] - a[1])[0] ?? [];
  const isData = (row: Row): boolean => looksLikeData(row, usual);
  let [first, last] = [split.findIndex(isData), split.findLastIndex(isData)];
  if (first < 0) throw new InputError(`${name}: it holds no rows of numbers.`);
  const isCount = usual.length > 1 && split[first].text.trim() === String(last - first);
  if (isCount && first < last) first++;
  const rows = split.slice(first, last + 1);
  for (const row of rows) checkWidth(row, usual, name);
  return { above: split.slice(0, first), rows, width: usual.lastIndexOf('n') + 1 };
}

/** 2,000 may be two or two thousand, unless a semicolon or some other cell shows which. */
function checkCommas(rows: readonly Row[], name: string): void {
  const withCommas = (row: Row): string[] => row.cells.filter((cell) => cell.includes(',') && isNumeral(cell));
  const doubtful = (cell: string): boolean => /^[+-]?[1-9]\d{0,2},\d{3}$/.test(cell);
  const first = rows.find((row) => withCommas(row).length > 0);
  if (!first || first.text.includes(';') || !rows.every((row) => withCommas(row).every(doubtful))) return;
  throw new InputError(
    `${name}, line ${first.number}: the comma in ${withCommas(first)[0]} may mark decimals or thousands. Write a decimal point, or no comma.`,
  );
}

/** Text after the last number, such as a remark, may come and go. Numbers may not. */
function checkWidth(row: Row, usual: string, name: string): void {
  const width = usual.lastIndexOf('n') + 1;
  if (row.cells.length === width || (row.cells.length > width && !isNumeral(row.cells[width]))) return;
  const hint = /\d,\d/.test(row.text) ? ' If the commas are decimal ones, separate the columns with semicolons.' : '';
  throw new InputError(
    `${name}, line ${row.number}: found ${describeValue(row.text.trim())}, but the other rows have ${width} column${width > 1 ? 's' : ''}.${hint}`,
  );
}

/** The nearest lines above the data, comments or not, are tried; a row of units may come between. */
function headingsAbove(all: readonly Line[], first: Row, width: number, delimiter: Delimiter): string[] {
  const near = all
    .slice(0, first.number - 1)
    .filter(({ text }) => /\p{L}|^[,;\t]0/u.test(text))
    .slice(-2)
    .map(({ text }) => {
      const bare = text.replace(/^\s*[#%!]+/, '');
      return splitCells(delimiter === ' ' ? bare.replace(/\s+(?=[([])/g, '') : bare, delimiter);
    });
  const fits = (cells: string[]): boolean => cells.length >= width && cells.length <= first.cells.length;
  return near.findLast((cells) => fits(cells) && !cells.every((cell) => /^[([]/.test(cell))) ?? [];
}

function readColumn(rows: readonly Row[], at: number, name: string): Float64Array {
  const marks: { point?: Row; comma?: Row } = {};
  const values = Float64Array.from(rows, (row) => {
    const text = numeral(row.cells[at]);
    const value = text === undefined ? Number.NaN : numeralValue(text);
    if (text?.includes('.')) marks.point ??= row;
    if (text?.includes(',')) marks.comma ??= row;
    if (Number.isFinite(value)) return value;
    const found = row.cells[at] === '' ? 'an empty cell' : describeValue(row.cells[at]);
    throw new InputError(
      `${name}, line ${row.number}, column ${at + 1}: found ${found}, but expected a finite number.`,
    );
  });
  if (!marks.point || !marks.comma) return values;
  throw new InputError(
    `${name}, column ${at + 1}: line ${marks.point.number} has a point (${marks.point.cells[at]}) and line ` +
      `${marks.comma.number} a comma (${marks.comma.cells[at]}), so one of them may mark thousands. Use one decimal mark.`,
  );
}

/** The place from 0 of a column given by its place from 1, or by its heading with or without the unit. */
export function findColumn({ name, width, headings }: DataTable, wanted: number | string): number {
  if (typeof wanted === 'number') {
    if (wanted <= width) return wanted - 1;
    throw new InputError(`${name}: column ${wanted} was asked for, but it has only ${width}.`);
  }
  const plain = (heading: string): string => heading.normalize().toLowerCase().trim();
  const bare = (heading: string): string => plain(heading.replace(/\s*[([/].*/, ''));
  for (const form of [(heading: string): string => heading, plain, bare]) {
    const matches = headings.slice(0, width).flatMap((heading, at) => (form(heading) === form(wanted) ? [at] : []));
    if (matches.length === 1) return matches[0];
    if (matches.length > 1) throw new InputError(`${name}: several columns are headed "${wanted}". Give a number.`);
  }
  const known =
    headings.length > 0 ? `Its headings are: ${headings.join(', ')}.` : 'It has no headings: give a number.';
  throw new InputError(`${name}: it has no column "${wanted}".${didYouMean(wanted, headings)} ${known}`);
}
