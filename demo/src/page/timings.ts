// The benchmark's dialog. It has a worker of its own, which ends with it.
import type { ResultTable } from '../../../src/io/job-entry.ts';
import { VERSION } from '../../../src/io/version.ts';
import { byId, copy } from './dom.ts';
import { Solver } from './solver.ts';
import { tableOf } from './table.ts';

function markdownOf({ columns }: ResultTable): string {
  const rows = Array.from(columns[0].values, (_, row) => columns.map(({ values }) => values[row]));
  const lines = [columns.map(({ name }) => name), columns.map(() => '---'), ...rows];
  return `${lines.map((cells) => `| ${cells.join(' | ')} |`).join('\n')}\n\nnumerov ${VERSION}, ${navigator.userAgent}\n`;
}

export function setUpTimings(): void {
  const [dialog, status] = [byId<HTMLDialogElement>('timings'), byId('timings-status')];
  let table: ResultTable | undefined;
  const copyTable = async (): Promise<void> => {
    if (!table) return;
    const isCopied = await copy(markdownOf(table));
    status.textContent = isCopied
      ? 'The table is copied, as Markdown.'
      : 'The browser did not allow a copy. Try Copy table.';
  };
  const solver = new Solver((reply) => {
    if (reply.kind === 'card' && reply.card.table) {
      table = reply.card.table;
      byId('timings-table').replaceChildren(tableOf(table));
    }
    if (reply.kind === 'mistake') status.textContent = reply.message;
    if (reply.kind === 'done') void copyTable();
  });
  byId('benchmark').onclick = (): void => {
    table = undefined;
    byId('timings-table').replaceChildren();
    status.textContent = 'Timing the best of a few runs on each backend…';
    dialog.showModal();
    solver.ask({ kind: 'benchmark' });
  };
  byId('timings-copy').onclick = copyTable;
  dialog.onclose = (): void => solver.stop();
}
