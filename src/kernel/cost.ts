import { isElementary } from '../formula/elementary.ts';
import { folder, type Tree } from '../formula/tree.ts';
import type { Launch } from './launch.ts';
import { indexValue, type Statement } from './program.ts';

/** Upper estimates for one item. */
export interface Cost {
  readonly operations: number;
  /** Turns of all loops together. */
  readonly turns: number;
}

const ELEMENTARY_OPERATIONS = 30;
/** Taken for a loop whose length is read from a table. */
const UNKNOWN_LENGTH = 32;

const operationCounts = new WeakMap<Statement, number>();

function ownOperations(statement: Statement): number {
  let operations = operationCounts.get(statement);
  if (operations === undefined) {
    let total = 1;
    const count = folder<void>((node) => {
      if (node.kind === 'apply') total += isElementary(node.op) ? ELEMENTARY_OPERATIONS : 1;
    });
    if (statement.kind === 'assign') statement.values.forEach(count);
    if (statement.kind === 'store') count(statement.value);
    operations = total;
    operationCounts.set(statement, operations);
  }
  return operations;
}

type Ranges = Readonly<Record<string, number>>;

/** The longest that a loop gets. `counters` holds the lengths of the loops round it. */
function longest(count: Tree, { largestCounts }: Launch, counters: Ranges): number {
  const values = { ...largestCounts, ...counters };
  const atEnd = indexValue(count, values);
  for (const name in counters) values[name] = 0;
  return Number.isNaN(atEnd) ? UNKNOWN_LENGTH : Math.max(0, atEnd, indexValue(count, values));
}

export function costOf(statements: readonly Statement[], launch: Launch, counters: Ranges = {}): Cost {
  let [operations, turns] = [0, 0];
  for (const statement of statements) {
    operations += ownOperations(statement);
    if (statement.kind !== 'loop' && statement.kind !== 'when') continue;
    const isLoop = statement.kind === 'loop';
    const length = isLoop ? longest(statement.count, launch, counters) : 1;
    const inner = costOf(statement.body, launch, isLoop ? { ...counters, [statement.counter]: length } : counters);
    operations += length * inner.operations;
    turns += length * (inner.turns + Number(isLoop));
  }
  return { operations, turns };
}

/** The length of an outermost loop, and the cost of one of its turns. */
export function turnCost(loop: Extract<Statement, { kind: 'loop' }>, launch: Launch): Cost & { length: number } {
  const length = longest(loop.count, launch, {});
  const { operations, turns } = costOf(loop.body, launch, { [loop.counter]: length });
  return { length, operations: operations + 1, turns: turns + 1 };
}
