// Where a result goes: files, then standard output.
import { realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Command } from 'commander';
import { InputError, SolveError } from '../errors.ts';
import type { Outcome, Task } from '../io/outcome.ts';
import { jsonChunks } from '../io/write/json.ts';
import type { FileKind } from '../io/write/output.ts';
import { isRecord } from '../job/files.ts';
import { print, tell } from './streams.ts';
import { formatRun, formatTable } from './tables.ts';

export interface Delivery {
  readonly json?: boolean;
  readonly quiet?: boolean;
  readonly output?: readonly string[];
  readonly plot?: readonly string[];
}

export function collect(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

export function addDeliveryOptions(command: Command): Command {
  return command
    .optionsGroup('Results:')
    .option('--json', 'print the result as JSON, without its fields')
    .option('-o, --output <file>', 'write the whole result: .csv, .json, .npy, .npz or .vti', collect)
    .option('--plot <file>', 'draw it: .svg or .png', collect)
    .option('-q, --quiet', 'show no progress');
}

export function destinations({ output = [], plot = [] }: Delivery): [FileKind, string][] {
  return [
    ...output.map((path): [FileKind, string] => ['output', path]),
    ...plot.map((path): [FileKind, string] => ['plot', path]),
  ];
}

function identity(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return resolve(path);
  }
}

/** `inputs` are the files that the job came from, which no result may replace. */
export async function checkDelivery(delivery: Delivery, task: Task, inputs: readonly string[]): Promise<void> {
  for (const [kind, path] of destinations(delivery)) {
    if (inputs.some((input) => identity(input) === identity(path)))
      throw new InputError(`${kind}: ${path} is one of the inputs. Choose another name.`);
    await (await import('../io/write/output.ts')).checkDestination(kind, path, task);
  }
}

/** Snapshots and cases hold fields too. `x` is the list of their nodes. */
function withoutFields(value: unknown): unknown {
  if (Array.isArray(value)) return value.some(isRecord) ? value.map(withoutFields) : value;
  if (!isRecord(value)) return value;
  const isBulk = (key: string): boolean => key === 'fields' || (key === 'x' && 'fields' in value);
  const kept = Object.entries(value).filter(([key]) => !isBulk(key));
  return Object.fromEntries(
    kept.map(([key, part]) => [key, ['snapshots', 'cases'].includes(key) ? withoutFields(part) : part]),
  );
}

/** One failure stops none of the rest, so that a long run is not lost to a full disk. */
export async function deliver(outcome: Outcome, delivery: Delivery): Promise<void> {
  const { entry, job, result, failure } = outcome;
  const errors: unknown[] = [];
  const attempt = (work: () => Promise<void>): Promise<unknown> => work().catch((error) => errors.push(error));
  for (const [kind, path] of destinations(delivery)) {
    await attempt(async () => (await import('../io/write/output.ts')).writeOutcome(kind, path, outcome));
  }
  await attempt(async () => {
    if (delivery.json) return print(jsonChunks(withoutFields(result)));
    return print([...entry.tables(result, job).map((table) => formatTable(table)), formatRun(result.run)].join('\n\n'));
  });
  for (const warning of result.warnings) tell(`warning: ${warning}`);
  if (failure === undefined && errors.length > 0) throw errors[0];
  if (failure === undefined) return;
  // A partial result may lack what a table or a plot needs, and the failure is then the thing to report.
  for (const error of errors) if (error instanceof InputError) tell(`error: ${error.message}`);
  throw new SolveError(failure);
}
