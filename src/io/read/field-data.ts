// What a field of a job takes from the file that it names.
import * as z from 'zod';
import { InputError } from '../../errors.ts';
import { check } from '../../job/check.ts';
import { counting, listFile } from '../../job/values.ts';
import { MAX_TABLE_ROWS, misplacedPoint, tableFile } from '../../waves/tables/schema.ts';
import { isNpy, type NumberArray, parseNpy } from './npy.ts';
import { type DataTable, findColumn, parseTable } from './table.ts';
import { decodeText } from './text.ts';

const MAX_LINES = 5_000_000;
/** Room for comments, blank rows and a second section. */
const MAX_POTENTIAL_LINES = 3 * MAX_TABLE_ROWS;
const NEWLINE = 0x0a;
const DECIMAL_COMMAS = ' If its commas are decimal ones, write points, or end each cell with a semicolon.';

/** The value that replaces `{ file, … }` in `field`: a table for a potential, and otherwise a list. */
export async function numbersFor(
  field: string,
  reference: object,
  bytes: Uint8Array,
  job: Readonly<Record<string, unknown>>,
): Promise<unknown> {
  const checked = <Schema extends z.ZodType>(schema: Schema): z.output<Schema> =>
    check(z.object({ [field]: schema }), { [field]: reference })[field] as z.output<Schema>;
  if (/^potential(\[|$)/.test(field)) {
    const { file, columns, section, ...rest } = checked(tableFile);
    const name = `${field}: ${file}`;
    const table = isNpy(bytes)
      ? arrayTable(parseNpy(bytes, name), name)
      : await textTable(bytes, name, MAX_POTENTIAL_LINES, section);
    return { ...potentialColumns(table, columns), ...rest };
  }
  const { file, column: wanted } = checked(listFile);
  const name = `${field}: ${file}`;
  const array = isNpy(bytes) ? parseNpy(bytes, name) : undefined;
  const table = async (): Promise<DataTable> => (array ? arrayTable(array, name) : textTable(bytes, name));
  if (wanted !== undefined) return table().then((found) => found.column(findColumn(found, wanted)));
  if (field.startsWith('coefficients.')) return nodeValues(array ?? wholeTable(await table()), name, job);
  if (field !== 'probes') return onlyList(await table());
  const { shape, values } = wholeTable(await table());
  return Array.from({ length: shape[0] }, (_, row) => [...values.subarray(row * shape[1], (row + 1) * shape[1])]);
}

async function textTable(bytes: Uint8Array, name: string, mostLines = MAX_LINES, section?: string): Promise<DataTable> {
  for (let [at, lines] = [0, 0]; at >= 0; at = bytes.indexOf(NEWLINE, at + 1)) {
    if (lines++ > mostLines) throw new InputError(`${name}: it is longer than the limit of ${mostLines} lines.`);
  }
  return parseTable(await decodeText(bytes, name), name, section);
}

/** `np.save(file, [r, V])` gives two long rows, which are taken as the columns. */
function arrayTable({ shape, values }: NumberArray, name: string): DataTable {
  if (shape.length > 2) throw new InputError(`${name}: its shape is (${shape.join(', ')}), but expected a table.`);
  const [height = 1, length = 1] = shape;
  const isTurned = height === 2 && length > 4;
  const [rows, width] = isTurned ? [length, height] : [height, length];
  const read = (row: number, at: number): number => {
    const value = values[isTurned ? at * rows + row : row * width + at];
    if (Number.isFinite(value)) return value;
    throw new InputError(`${name}, row ${row + 1}: found ${value}, but expected a finite number.`);
  };
  return {
    name,
    rows,
    width,
    margin: 0,
    headings: [],
    isIndexed: false,
    mayHaveDecimalCommas: false,
    column: (at) => new Float64Array(rows).map((_, row) => read(row, at)),
    placeOf: (row) => `row ${row + 1}`,
  };
}

function describeColumns({ name, width, headings }: DataTable): string {
  return `${name}: it has ${width} column${width === 1 ? '' : 's'}${headings.length > 0 ? ` (${headings.join(', ')})` : ''}`;
}

/** The first two after any margin or row numbers, the other way round if only the second is headed as a position. */
function usualColumns({ width, margin, headings }: DataTable): number[] {
  const first = margin + (width - margin > 2 ? 2 : 1);
  const isPosition = (place: number): boolean => /^(r|x|distance|position|radius)\b/i.test(headings[place - 1] ?? '');
  return isPosition(first + 1) && !isPosition(first) ? [first + 1, first] : [first, first + 1];
}

function potentialColumns(
  table: DataTable,
  wanted?: readonly (number | string)[],
): { r: Float64Array; V: Float64Array } {
  const hint = table.mayHaveDecimalCommas ? DECIMAL_COMMAS : '';
  if (table.width - table.margin < 2)
    throw new InputError(`${describeColumns(table)}, but needs the position and the potential.`);
  if (!wanted && table.width - table.margin > 2 && !table.isIndexed) {
    throw new InputError(
      `${describeColumns(table)}. Say which hold the position and the potential, as in columns = [1, 2].${hint}`,
    );
  }
  const chosen = wanted ?? usualColumns(table);
  const [r, V] = chosen.map((one) => table.column(findColumn(table, one)));
  const fault = misplacedPoint(r, V);
  if (fault) throw new InputError(`${table.name}, ${table.placeOf(fault.at)}: ${fault.reason}.${hint}`);
  return { r, V };
}

function onlyList(table: DataTable): Float64Array {
  if (table.width - table.margin === 1 || (table.width === 2 && table.isIndexed)) return table.column(table.width - 1);
  if (table.rows === 1 && !(table.width === 2 && table.mayHaveDecimalCommas)) return wholeTable(table).values;
  const hint = table.mayHaveDecimalCommas ? DECIMAL_COMMAS : '';
  throw new InputError(`${describeColumns(table)}. Say which to take, as in { file = "…", column = 1 }.${hint}`);
}

function wholeTable({ rows, width, column: read }: DataTable): NumberArray {
  const values = new Float64Array(rows * width);
  for (let at = 0; at < width; at++) for (const [row, value] of read(at).entries()) values[row * width + at] = value;
  return { shape: [rows, width], values };
}

/** A transposed array has the right number of values, so its shape is held to the grid's. */
function nodeValues(
  { shape, values }: NumberArray,
  name: string,
  job: Readonly<Record<string, unknown>>,
): Float64Array {
  const found = shape.filter((length) => length > 1);
  const cells = z.array(counting).safeParse(job.cells).data;
  const expected = cells?.map((count) => count + 1).reverse();
  if (!expected || found.length !== expected.length || String(found) === String(expected)) return values;
  throw new InputError(
    `${name}: its shape is (${found.join(', ')}), but the grid needs (${expected.join(', ')}): a value a node, with x along each row.`,
  );
}
