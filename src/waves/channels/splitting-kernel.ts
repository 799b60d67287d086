// The default propagator's step. Each channel moves exactly in a constant reference potential (a drift), and the rest
// of W acts as impulses between the drifts (kicks). Every part is symplectic, so S is unitary at any step.
import QuickLRU from 'quick-lru';
import { math } from '../../formula/template.ts';
import { polynomial, type Term, type Tree } from '../../formula/tree.ts';
import { defineKernel, type KernelBuilder, type LaneArray } from '../../kernel/builder.ts';
import type { Kernel } from '../../kernel/program.ts';
import { ColumnBlocks } from './columns.ts';
import type { Pattern } from './system.ts';

// The sixth-order method SRKN₁₁ᵇ of S. Blanes and P. C. Moan, "Practical symplectic partitioned Runge-Kutta and
// Runge-Kutta-Nyström methods" (2002). It is symmetric: these are the first halves.
const FIRST_KICKS = [
  0.0414649985182624, 0.198128671918067, -0.0400061921041533, 0.0752539843015807, -0.0115113874206879,
];
const FIRST_DRIFTS = [0.123229775946271, 0.290553797799558, -0.127049212625417, -0.246331761062075, 0.357208872795928];

const total = (values: readonly number[]): number => values.reduce((sum, value) => sum + value, 0);
const HALF_KICKS = [...FIRST_KICKS, 0.5 - total(FIRST_KICKS)];
const DISTINCT_DRIFTS = [...FIRST_DRIFTS, 1 - 2 * total(FIRST_DRIFTS)];
const DRIFTS = [...DISTINCT_DRIFTS, ...[...FIRST_DRIFTS].reverse()];

export const KICKS = [...HALF_KICKS, ...[...HALF_KICKS].reverse()];
/** Where in a step each kick falls. All lie in [0, 1]. */
export const NODES = KICKS.map((_, stage) => (stage === DRIFTS.length ? 1 : total(DRIFTS.slice(0, stage))));

/** The most radians that a channel may turn through in one step. The drifts' series reach rounding up to here. */
export const LONGEST_TURN = 6;

/**
 * A step's record in the table `steps`: these, then the reference of each channel, then the entries of each kick.
 * Lengths are in a unit of the step's own, and the slopes are held times that unit.
 */
export const RECORD = { width: 0, energyFactor: 1, unitRatio: 2, renormalise: 3, references: 4 } as const;

/** A drift of one channel is [[c, s], [t, c']]. */
const DRIFT_ENTRIES = 4;

const kernels = new QuickLRU<string, Kernel>({ maxSize: 32 });

/**
 * The kernel that works on `width` columns at a time. Given a pattern, it has that pattern's rows written out in full,
 * which spares a CPU the indices and changes no result.
 */
export function splittingKernel(width: number, pattern?: Pattern): Kernel {
  const key = `${width} ${pattern?.rowStarts} ${pattern?.columns}`;
  const kernel = kernels.get(key) ?? defineKernel('splitting', (k) => record(k, width, pattern), 2);
  kernels.set(key, kernel);
  return kernel;
}

function record(k: KernelBuilder, width: number, pattern?: Pattern): void {
  const [size, blocks, entries] = [k.count('size'), k.count('blocks'), k.count('entries')];
  const energy = k.input('energy');
  // The rows are Y, the slopes, and a second Y: a kick reads one and its drift writes the other.
  const columns = new ColumnBlocks(k, { size, blocks, height: math`2 * ${size}`, rows: math`3 * ${size}`, width });
  const drifts = k.scratch(math`${(DISTINCT_DRIFTS.length + 1) * DRIFT_ENTRIES} * ${size}`);
  columns.load();
  // A turn takes one block through one step, which is short enough for a GPU to pause between turns.
  k.loop(math`${k.count('steps')} * ${blocks}`, (turn) => {
    const step = k.index(k.let(math`floor((${turn} + 0.5) / ${blocks})`));
    const block = k.index(k.let(math`${turn} - ${step} * ${blocks}`));
    const first = math`${step} * (${RECORD.references} + ${size} + ${KICKS.length} * ${entries})`;
    k.loop(math`(1 - min(1, ${block})) * ${size}`, (row) => prepareDrifts(k, drifts, first, row, energy));
    k.loop(KICKS.length, (stage) => {
      const kick = math`${first} + ${RECORD.references} + ${size} + ${stage} * ${entries}`;
      kickAndDrift(k, columns, drifts, pattern ? writtenOut(pattern) : looped(k), { block, stage, kick });
    });
    k.when(k.table('steps').at(math`${first} + ${RECORD.renormalise}`), () => columns.orthonormalise(block));
  });
  columns.store();
}

/** cosh √x and sinh √x / √x for `odd` 0 and 1, as far as they matter while |x| <= radius. */
function series(odd: number, radius: number): number[] {
  const coefficients = [1];
  for (let n = 1; coefficients[n - 1] * radius ** (n - 1) > Number.EPSILON; n++) {
    coefficients.push(coefficients[n - 1] / ((2 * n + odd) * (2 * n + odd - 1)));
  }
  return coefficients;
}

function driftIndex(k: KernelBuilder, kind: Term, row: Term, entry: number): Tree {
  return math`(${kind} * ${k.count('size')} + ${row}) * ${DRIFT_ENTRIES} + ${entry}`;
}

function prepareDrifts(k: KernelBuilder, drifts: LaneArray, first: Tree, row: Tree, energy: Tree): void {
  const field = (offset: Term): Tree => k.table('steps').at(math`${first} + ${offset}`);
  const squared = k.let(
    math`${field(math`${RECORD.references} + ${row}`)} - ${field(RECORD.energyFactor)} * ${energy}`,
  );
  const store = (kind: Term, values: readonly Term[]): void => {
    for (const [entry, value] of values.entries()) drifts.set(driftIndex(k, kind, row, entry), value);
  };
  const radius = (Math.max(...DISTINCT_DRIFTS) * LONGEST_TURN) ** 2;
  k.loop(DISTINCT_DRIFTS.length, (kind) => {
    const length = k.let(math`${k.table('drifts').at(kind)} * ${field(RECORD.width)}`);
    const x = k.let(math`${length}^2 * ${squared}`);
    const [even, odd] = [0, 1].map((parity) => k.let(polynomial(x, series(parity, radius))));
    store(kind, [even, math`${length} * ${odd}`, math`${length} * ${odd} * ${squared}`, even]);
  });
  // The last kick is followed only by the change to the next step's unit.
  store(DISTINCT_DRIFTS.length, [1, 0, 0, field(RECORD.unitRatio)]);
}

/** `stages` says of each stage which drift follows its kick, and whether it reads the second Y. */
export const STAGE_TABLES = {
  drifts: Float64Array.from(DISTINCT_DRIFTS),
  stages: Float64Array.from(
    KICKS.flatMap((_, stage) => [
      stage < DRIFTS.length ? DISTINCT_DRIFTS.indexOf(DRIFTS[stage]) : DISTINCT_DRIFTS.length,
      stage % 2,
    ]),
  ),
};

/** Visits the rows of W, and the entries of a row. */
interface Walk {
  rows(visit: (row: Term) => void): void;
  entries(row: Term, visit: (entry: Term, column: Term) => void): void;
}

function looped(k: KernelBuilder): Walk {
  const whole = (table: string, at: Term): Tree => k.index(k.table(table).at(at));
  return {
    rows: (visit) => k.loop(k.count('size'), visit),
    entries: (row, visit) => {
      const [from, to] = [whole('rowStarts', row), whole('rowStarts', math`${row} + 1`)];
      k.loop(math`${to} - ${from}`, (offset) => {
        const entry = math`${from} + ${offset}`;
        visit(entry, whole('columns', entry));
      });
    },
  };
}

function writtenOut({ rowStarts, columns }: Pattern): Walk {
  return {
    rows: (visit) => {
      for (let row = 0; row < rowStarts.length - 1; row++) visit(row);
    },
    entries: (row, visit) => {
      for (let entry = rowStarts[Number(row)]; entry < rowStarts[Number(row) + 1]; entry++)
        visit(entry, columns[entry]);
    },
  };
}

function kickAndDrift(
  k: KernelBuilder,
  columns: ColumnBlocks,
  drifts: LaneArray,
  walk: Walk,
  { block, stage, kick }: Record<'block' | 'stage' | 'kick', Tree>,
): void {
  const { data, lanes } = columns;
  const fixed = (index: Tree): Tree => k.index(k.let(index));
  const [kind, isSecond] = [0, 1].map((at) => k.index(k.table('stages').at(math`2 * ${stage} + ${at}`)));
  const [source, slopes, target] = [math`2 * ${isSecond}`, 1, math`2 - 2 * ${isSecond}`].map((part) =>
    fixed(columns.index(block, math`${part} * ${k.count('size')}`, 0)),
  );
  const [weights, drift] = [kick, driftIndex(k, kind, 0, 0)].map(fixed);
  // A constant that ends an index costs nothing, so a row that is written out is folded into it.
  const at = (first: Tree, row: Term, stride: number, offset: number): Tree =>
    typeof row === 'number'
      ? math`${first} + ${row * stride + offset}`
      : math`${first} + ${row} * ${stride} + ${offset}`;
  const place = (part: Tree, row: Term, lane: number): Tree => at(part, row, lanes.length, lane);
  walk.rows((row) => {
    const kicked = lanes.map((lane) => k.state(data.at(place(slopes, row, lane))));
    walk.entries(row, (entry, column) => {
      const weight = k.table('steps').at(math`${weights} + ${entry}`);
      for (const lane of lanes)
        k.set(kicked[lane], math`${kicked[lane]} + ${weight} * ${data.at(place(source, column, lane))}`);
    });
    const [c, s, t, slopeFactor] = [0, 1, 2, 3].map((entry) => drifts.at(at(drift, row, DRIFT_ENTRIES, entry)));
    for (const lane of lanes) {
      const value = data.at(place(source, row, lane));
      data.set(place(target, row, lane), math`${c} * ${value} + ${s} * ${kicked[lane]}`);
      data.set(place(slopes, row, lane), math`${t} * ${value} + ${slopeFactor} * ${kicked[lane]}`);
    }
  });
}
