// Newton's method for one problem an item. Each step evaluates the sources, eliminates the block rows as it forms them,
// and substitutes back. It neither damps nor pivots: an item that needs either fails here, and the host takes it.
import QuickLRU from 'quick-lru';
import { toTape } from '../../formula/tape.ts';
import { math } from '../../formula/template.ts';
import { constant, substitute, sum, type Term, type Tree } from '../../formula/tree.ts';
import { defineKernel, type KernelBuilder, type LaneArray } from '../../kernel/builder.ts';
import type { Kernel } from '../../kernel/program.ts';
import { tableVariable, unknownVariable } from '../system.ts';
import { AIM, LARGE, SMALL, SMALLEST } from './newton.ts';
import { type Link, linksOf } from './reaction.ts';

export const scannedVariable = (index: number): string => `p${index}`;

export interface KernelShape {
  /** Trees in the unknowns, the tables and the scanned parameters. */
  readonly sources: readonly Tree[];
  readonly tableCount: number;
  readonly scannedCount: number;
  /** How many points a row reaches each way. */
  readonly reach: number;
}

const MOST_KERNEL_STEPS = 40;
/** An item whose step grows by more than this is wandering, and might settle on any solution. */
const MOST_GROWTH = 2;

const kernels = new QuickLRU<string, Kernel>({ maxSize: 8 });

/**
 * Tables, point after point: `rows` has for each unknown its absorption, then a flow and a mass for each offset, and
 * `data` has the source's tables. Inputs: `start` (unknown after unknown), `inflows` and `scanned`.
 * Outputs: `fields`, and `steps`, which is 0 for an item that failed.
 */
export function newtonKernel(shape: KernelShape): Kernel {
  const key = JSON.stringify({ ...shape, sources: toTape(shape.sources) });
  const kernel = kernels.get(key) ?? defineKernel('bvp', (k) => new NewtonRecorder(k, shape).record());
  kernels.set(key, kernel);
  return kernel;
}

const upTo = (count: number): number[] => [...Array(count).keys()];

/** Lane memory with `width` numbers a point, and `reach` points of zeros beyond each end. */
interface Padded {
  at(point: Term, offset: number, slot: number): Tree;
  set(point: Term, slot: number, value: Term): void;
}

class NewtonRecorder {
  private readonly count: number;
  private readonly links: readonly Link[];
  private readonly points: Tree;
  private readonly u: Padded;
  /** The sources, then the links. */
  private readonly reaction: Padded;
  /** For each unknown, its eliminated row: the entries for the points ahead, then the right-hand side. */
  private readonly eliminated: Padded;
  private readonly rowLength: number;

  constructor(
    private readonly k: KernelBuilder,
    private readonly shape: KernelShape,
  ) {
    this.count = shape.sources.length;
    this.links = linksOf(shape.sources);
    this.points = k.count('points');
    this.rowLength = this.count * shape.reach + 1;
    this.u = this.padded(this.count);
    this.reaction = this.padded(this.count + this.links.length);
    this.eliminated = this.padded(this.count * this.rowLength);
  }

  record(): void {
    const { k, count, points, u } = this;
    const inputs = (name: string, length: number): Tree[] => {
      const array = k.inputArray(name, Math.max(1, length));
      return upTo(length).map((at) => array.at(at));
    };
    const [scanned, inflows] = [inputs('scanned', this.shape.scannedCount), inputs('inflows', 2 * count)];
    const start = k.inputArray('start', math`${count} * ${points}`);
    const fields = k.outputArray('fields', math`${count} * ${points}`);
    const eachValue = (copy: (point: Tree, own: number, place: Tree) => void): void =>
      k.loop(points, (point) => {
        for (const own of upTo(count)) copy(point, own, math`${own} * ${points} + ${point}`);
      });
    eachValue((point, own, place) => u.set(point, own, start.at(place)));
    const [isActive, steps, previous] = [k.state(1), k.state(0), k.state(0)];
    k.loop(MOST_KERNEL_STEPS, (step) =>
      k.when(isActive, () => {
        k.loop(points, (point) => this.evaluate(point, scanned));
        const isRegular = k.state(1);
        k.loop(points, (point) => this.eliminate(point, inflows, isRegular));
        const { length, error } = this.substitute();
        // The error after a step is about its length times the rate at which the lengths fall.
        const rate = math`${length} < ${previous} / 2 ? 2 * ${length} / ${previous} : 1`;
        const isDone = k.let(math`${isRegular} * (${error} * ${rate} <= ${AIM})`);
        const isSteady = math`${step} == 0 ? ${length} >= 0 : ${length} <= ${MOST_GROWTH} * ${previous}`;
        k.setAll(
          [isActive, steps, previous],
          [math`${isDone} ? 0 : ${isRegular} * ${isSteady}`, math`${isDone} * (${step} + 1)`, length],
        );
      }),
    );
    eachValue((point, own, place) => fields.set(place, u.at(point, 0, own)));
    k.output('steps', steps);
  }

  private padded(width: number): Padded {
    const { k, points } = this;
    const margin = width * this.shape.reach;
    const array: LaneArray = k.scratch(math`${width} * ${points} + ${2 * margin}`);
    k.loop(margin, (at) => {
      array.set(at, 0);
      array.set(math`${width} * ${points} + ${margin} + ${at}`, 0);
    });
    const place = (point: Term, shift: number): Tree => math`${width} * ${point} + ${margin + shift}`;
    return {
      at: (point, offset, slot) => array.at(place(point, width * offset + slot)),
      set: (point, slot, value) => array.set(place(point, slot), value),
    };
  }

  private evaluate(point: Tree, scanned: readonly Tree[]): void {
    const { k, shape, u } = this;
    const tableAt = (at: number): Tree => k.table('data').at(math`${shape.tableCount} * ${point} + ${at}`);
    const values = Object.fromEntries([
      ...upTo(this.count).map((own) => [unknownVariable(own), u.at(point, 0, own)]),
      ...upTo(shape.tableCount).map((at) => [tableVariable(at), tableAt(at)]),
      ...scanned.map((value, at) => [scannedVariable(at), value]),
    ]);
    const trees = [...shape.sources, ...this.links.map(({ tree }) => tree)].map((tree) => substitute(tree, values));
    // One statement for them all, so that a source and its slope share their exponentials.
    const results = trees.map(() => k.state(0));
    k.setAll(results, trees);
    for (const [slot, result] of results.entries()) this.reaction.set(point, slot, result);
  }

  /** One unknown's row at a point: an entry for each unknown at each offset, and then the residual. */
  private rowOf(point: Tree, own: number, inflows: readonly Tree[]): Tree[] {
    const { k, count, u, reaction } = this;
    const { reach } = this.shape;
    const width = 4 * reach + 3;
    const weight = (at: number): Tree => k.table('rows').at(math`${count * width} * ${point} + ${own * width + at}`);
    const [centre, absorption] = [u.at(point, 0, own), weight(0)];
    const inflow = math`${point} == 0 ? ${inflows[2 * own]} : ${point} == ${this.points} - 1 ? ${inflows[2 * own + 1]} : 0`;
    const entries: Tree[] = upTo(count * (2 * reach + 1)).map(() => constant(0));
    const diagonal = count * reach + own;
    const [flows, loads]: Tree[][] = [[math`${absorption} * ${centre} - ${inflow}`], []];
    entries[diagonal] = absorption;
    for (const slot of upTo(2 * reach + 1)) {
      const [offset, mass] = [slot - reach, weight(2 + 2 * slot)];
      loads.push(math`${mass} * ${reaction.at(point, offset, own)}`);
      for (const [link, { own: owner, other }] of this.links.entries()) {
        const at = count * slot + other;
        if (owner === own) entries[at] = math`${entries[at]} - ${mass} * ${reaction.at(point, offset, count + link)}`;
      }
      if (offset === 0) continue;
      const flow = weight(1 + 2 * slot);
      flows.push(math`${flow} * (${centre} - ${u.at(point, offset, own)})`);
      entries[diagonal] = math`${entries[diagonal]} + ${flow}`;
      entries[count * slot + own] = math`${entries[count * slot + own]} - ${flow}`;
    }
    return [...entries, math`${sum(flows)} - ${sum(loads)}`].map((entry) => k.let(entry));
  }

  /** `isRegular` is cleared if a pivot cancels to rounding. */
  private eliminate(point: Tree, inflows: readonly Tree[], isRegular: Tree): void {
    const { k, count, rowLength, eliminated } = this;
    const { reach } = this.shape;
    const rows = upTo(count).map((own) => this.rowOf(point, own, inflows));
    const [side, diagonals] = [rows[0].length - 1, rows.map((row, own) => row[count * reach + own])];
    /** Takes from a row the multiple of a pivot row that clears `column`. The pivot row's entries start at `first`. */
    const clear = (row: Tree[], column: number, pivot: readonly Tree[], first: number): void => {
      const factor = row[column];
      for (const [at, entry] of pivot.entries()) {
        const place = at === pivot.length - 1 ? side : first + at;
        row[place] = k.let(math`${row[place]} - ${factor} * ${entry}`);
      }
    };
    for (const column of upTo(count * reach)) {
      const [slot, other] = [Math.floor(column / count), column % count];
      const pivot = upTo(rowLength).map((at) => eliminated.at(point, slot - reach, other * rowLength + at));
      for (const row of rows) clear(row, column, pivot, count * (slot + 1));
    }
    for (const [own, row] of rows.entries()) {
      const column = count * reach + own;
      k.set(
        isRegular,
        math`${isRegular} * (abs(${row[column]}) > ${k.uniform('leastPivot')} * abs(${diagonals[own]}))`,
      );
      const inverse = k.let(math`1 / ${row[column]}`);
      for (let at = column + 1; at <= side; at++) row[at] = k.let(math`${row[at]} * ${inverse}`);
      for (const other of rows) if (other !== row) clear(other, column, row.slice(column + 1), column + 1);
    }
    for (const [own, row] of rows.entries()) {
      for (const [at, entry] of row.slice(-rowLength).entries()) eliminated.set(point, own * rowLength + at, entry);
    }
  }

  /** Takes the step. It gives the step's length, and its largest ratio to the error that an unknown may have. */
  private substitute(): { length: Tree; error: Tree } {
    const { k, count, points, rowLength, eliminated, u } = this;
    const states = (length: number): Tree[] => upTo(length).map(() => k.state(0));
    const [ahead, lengths, sizes] = [states(rowLength - 1), states(count), states(count)];
    k.loop(points, (turn) => {
      const point = math`${points} - 1 - ${turn}`;
      const steps = upTo(count).map((own) => {
        const entry = (at: number): Tree => eliminated.at(point, 0, own * rowLength + at);
        return k.let(math`${entry(rowLength - 1)} - ${sum(ahead.map((step, at) => math`${entry(at)} * ${step}`))}`);
      });
      const values = steps.map((step, own) => k.let(math`${u.at(point, 0, own)} - ${step}`));
      for (const [own, value] of values.entries()) u.set(point, own, value);
      const grown = (most: Tree[], found: Tree[]): Tree[] =>
        most.map((old, own) => math`max(${old}, abs(${found[own]}))`);
      k.setAll(
        [...ahead, ...lengths, ...sizes],
        [...steps, ...ahead.slice(0, -count), ...grown(lengths, steps), ...grown(sizes, values)],
      );
    });
    const allowed = (size: Tree): Tree =>
      math`${k.uniform('tolerance')} * min(max(${size}, ${SMALLEST ** 0.5}) / ${SMALL}, max(1, ${size} / ${LARGE}))`;
    const ratios = lengths.map((length, own) => math`${length} / ${allowed(sizes[own])}`);
    return { length: k.let(sum(lengths)), error: k.let(ratios.reduce((a, b) => math`max(${a}, ${b})`)) };
  }
}
