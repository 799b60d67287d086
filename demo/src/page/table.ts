import type { ResultTable } from '../../../src/io/job-entry.ts';
import { fitAxis } from '../../../src/io/plot/axis.ts';
import { numeral } from '../format.ts';
import { element } from './dom.ts';

/** An error needs two digits and a width four. Anything else is given to ten. */
function digitsFor(name: string): number {
  return /error|residual/i.test(name) ? 2 : /width/.test(name) ? 4 : 10;
}

export function tableOf({ title, columns }: ResultTable, extras: readonly HTMLElement[] = []): HTMLElement {
  const count = Math.max(0, ...columns.map(({ values }) => values.length));
  const headings = columns.map(({ name, unit, values }) => {
    const className = typeof values[0] === 'string' ? 'words' : '';
    return element('th', { scope: 'col', className }, fitAxis({ label: name, unit }, [], 0, 1).title);
  });
  const rows = Array.from({ length: count }, (_, row) => {
    const cells = columns.map(({ name, values }, at) => {
      const value = values[row] ?? '';
      const text = typeof value === 'number' ? numeral(value, digitsFor(name)) : String(value);
      return element('td', { className: headings[at].className }, text);
    });
    return element('tr', {}, ...cells, extras[row] && element('td', {}, extras[row]));
  });
  const head = element('thead', {}, element('tr', {}, ...headings, extras.length > 0 && element('td')));
  const table = element('table', {}, head, element('tbody', {}, ...rows));
  return element('div', { className: 'table', tabIndex: 0, role: 'region', ariaLabel: title }, table);
}
