// The view that any job has: the figure and the tables of the command.
import type { ResultTable } from '../../../src/io/job-entry.ts';
import type { Outcome } from '../../../src/io/outcome.ts';
import { counted } from '../format.ts';
import type { Card, Picture, State } from '../protocol.ts';
import { toPicture } from './pictures.ts';
import type { Work } from './work.ts';

const MOST_ROWS = 250;
const MOST_NARROW_COLUMNS = 5;
/** Tables come after every picture. */
const FIRST_TABLE = 100;

export function figureOf(work: Work, { command, entry, result, job }: Outcome, state: State): Promise<Picture[]> {
  return work.keep('figure', [command, state.text, state.backend], async () =>
    (await entry.figure(result, job)).map((panel) => toPicture(panel)),
  );
}

export function pictureCard(picture: Picture, order: number): Card {
  const plotted = picture.shading
    ? `Map of ${picture.shading.colour.label}`
    : `${picture.y.label} against ${picture.x.label}`;
  // A short first word is a symbol, whose case matters.
  const title = (picture.title ?? plotted).replace(/^[a-z](?=[a-z]{3,} )/, (letter) => letter.toUpperCase());
  return { key: `figure ${order}`, order, title, pictures: [picture] };
}

/** One plot alone gets the whole width. */
export function showPictures(work: Work, pictures: readonly Picture[]): void {
  const isWide = pictures.length === 1 && !pictures[0].isToScale;
  for (const [at, picture] of pictures.entries()) work.show({ ...pictureCard(picture, at), isWide });
}

export async function showFigure(work: Work, outcome: Outcome, state: State): Promise<void> {
  showPictures(work, await figureOf(work, outcome, state));
}

export function tableCard(whole: ResultTable, key: string, order: number): Card {
  const rows = Math.max(0, ...whole.columns.map(({ values }) => values.length));
  const columns = whole.columns.map((column) => ({
    ...column,
    values: Array.from({ length: Math.min(column.values.length, MOST_ROWS) }, (_, row) => column.values[row]),
  }));
  const note =
    rows > MOST_ROWS ? `The first ${MOST_ROWS} of ${counted(rows)} rows. The downloads have all.` : undefined;
  return {
    key,
    order,
    title: whole.title,
    isWide: columns.length > MOST_NARROW_COLUMNS,
    table: { ...whole, columns },
    note: rows === 0 ? 'There are none.' : note,
  };
}

export function showTables(work: Work, { entry, result, job }: Outcome): void {
  for (const [at, table] of entry.tables(result, job).entries()) {
    if (!work.shown.has(`table ${at}`)) work.show(tableCard(table, `table ${at}`, FIRST_TABLE + at));
  }
}
