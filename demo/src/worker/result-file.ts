import type { Outcome } from '../../../src/io/outcome.ts';
import { mainTable, namedArrays } from '../../../src/io/write/arrays.ts';
import { csvChunks } from '../../../src/io/write/csv.ts';
import { jsonChunks } from '../../../src/io/write/json.ts';
import { npzChunks } from '../../../src/io/write/numpy.ts';
import { storedResult } from '../../../src/io/write/stored-result.ts';
import type { ResultFormat } from '../protocol.ts';

export function chunksOf(outcome: Outcome, format: ResultFormat): Iterable<string | Uint8Array> {
  if (format === 'csv') return csvChunks(mainTable(outcome));
  if (format === 'json') return jsonChunks(storedResult(outcome));
  return npzChunks(namedArrays(storedResult(outcome), outcome.entry.grid?.(outcome.result, outcome.job)));
}
