import { stringify } from 'csv-stringify/sync';
import type { ResultTable } from '../job-entry.ts';
import { withUnit } from '../outcome.ts';
import { BLOCK } from './json.ts';

/** Text that a spreadsheet would run as a formula gets an apostrophe in front. */
function cell(value: number | string | boolean | undefined): string {
  if (typeof value === 'string') return stringify([[value]], { escape_formulas: true, eof: false });
  return Object.is(value, -0) ? '-0' : String(value ?? '');
}

export function* csvChunks({ columns }: ResultTable): Generator<string> {
  yield `${columns.map(({ name, unit }) => cell(withUnit(name, unit))).join(',')}\n`;
  const rows = Math.max(0, ...columns.map(({ values }) => values.length));
  for (let start = 0; start < rows; start += BLOCK) {
    let text = '';
    for (let row = start; row < Math.min(rows, start + BLOCK); row++) {
      text += `${columns.map(({ values }) => cell(values[row])).join(',')}\n`;
    }
    yield text;
  }
}
