// A result as a person reads it.
import type { ResultTable, TableColumn } from '../io/job-entry.ts';
import { withUnit } from '../io/outcome.ts';
import type { RunReport } from '../scheduler/options.ts';

const MOST_ROWS = 40;
const ROWS_AT_EACH_END = 10;
const DIGITS = 10;
/** An estimate of an error is itself only rough. */
const ROUGH = /error|residual/i;

function cellText(value: number | string | boolean | undefined, digits: number): string {
  if (typeof value !== 'number') return String(value ?? '');
  if (Number.isSafeInteger(value) && Math.abs(value) < 10 ** DIGITS) return String(value);
  const rounded = Number(value.toPrecision(digits));
  return Math.abs(rounded) < 1e-4 || Math.abs(rounded) >= 10 ** DIGITS ? rounded.toExponential() : String(rounded);
}

/** Text is set to the left, and numbers on their decimal points. */
function columnLines({ name, unit, values }: TableColumn, rows: readonly number[]): string[] {
  let cells = rows.map((row) => cellText(values[row], ROUGH.test(name) ? 2 : DIGITS));
  const isNumeric = rows.every((row) => typeof values[row] === 'number');
  if (isNumeric) {
    const point = (cell: string): number => cell.search(/[.e]|$/);
    const lead = Math.max(...cells.map(point));
    cells = cells.map((cell) => ' '.repeat(lead - point(cell)) + cell);
  }
  const lines = [withUnit(name, unit), ...cells];
  const width = Math.max(...lines.map(({ length }) => length));
  return lines.map((line) => line.padEnd(width));
}

/** A long table shows only its ends. */
export function formatTable({ title, columns }: ResultTable, mostRows = MOST_ROWS): string {
  const count = Math.max(0, ...columns.map(({ values }) => values.length));
  if (count === 0) return `${title}: none`;
  const hidden = count > mostRows ? count - 2 * ROWS_AT_EACH_END : 0;
  const rows = Array.from({ length: count - hidden }, (_, at) => (at < ROWS_AT_EACH_END ? at : at + hidden));
  const cells = columns.map((column) => columnLines(column, rows));
  const lines = cells[0].map((_, line) => `  ${cells.map((column) => column[line]).join('  ')}`.trimEnd());
  if (hidden > 0) lines.splice(ROWS_AT_EACH_END + 1, 0, `  … ${hidden} more rows: use --json or --output`);
  return [title, ...lines].join('\n');
}

export function formatRun({ method, backend, device, precision, seconds, verification }: RunReport): string {
  const checked =
    verification &&
    `; ${verification.passed ? 'verified' : 'NOT verified'} at ${verification.samples} samples, largest difference ${cellText(verification.maxError, 2)}`;
  return `${method} on ${backend} (${device}) in ${precision}, ${Number(seconds.toPrecision(2))} s${checked ?? ''}`;
}
