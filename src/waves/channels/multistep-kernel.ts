// A declared two- or three-step method, applied to a matrix of solutions. Its step is affine in the unknown second
// difference, s = known + gain·s, and running it on the identity gives the matrix `gain`.
import { math } from '../../formula/template.ts';
import { substitute, type Term, type Tree, variablesOf } from '../../formula/tree.ts';
import { coefficientsAt } from '../../integrators/coefficients.ts';
import type { Method } from '../../integrators/method.ts';
import { type Scheme, schemeOf } from '../../integrators/scheme.ts';
import { defineKernel, type KernelBuilder, type LaneArray } from '../../kernel/builder.ts';
import type { Kernel } from '../../kernel/program.ts';
import { ColumnBlocks } from './columns.ts';

const kernels = new Map<Method, Kernel>();

/**
 * The state's rows are Y at the newest node, then its difference from each node to the one before.
 * The table `halves` holds h²W at every half step, from the oldest node of the start.
 */
export function multistepKernel(method: Method): Kernel {
  const kernel = kernels.get(method) ?? defineKernel(method.name, (k) => new MatrixStep(k, method).record(), 2);
  kernels.set(method, kernel);
  return kernel;
}

class MatrixStep {
  private readonly scheme: Scheme;
  private readonly size: Tree;
  private readonly energy: Tree;
  private readonly columns: ColumnBlocks;
  /** For each channel, fitted to its own wave number. */
  private readonly coefficients: LaneArray;
  /** One column's forces: at the back nodes, then at the stages. */
  private readonly forces: LaneArray;
  private readonly stage: LaneArray;
  /** The rows of I - gain, each followed by that of `known`. */
  private readonly equations: LaneArray;

  constructor(
    private readonly k: KernelBuilder,
    private readonly method: Method,
  ) {
    this.scheme = schemeOf(method);
    const { steps, stages, coefficients } = this.scheme;
    const size = k.count('size');
    const height = math`${steps} * ${size}`;
    this.size = size;
    this.energy = k.let(math`${k.input('energy')} * ${k.uniform('energyFactor')}`);
    this.columns = new ColumnBlocks(k, { size, blocks: size, height, rows: height, width: 1 });
    this.coefficients = k.scratch(math`${coefficients.length} * ${size}`);
    this.forces = k.scratch(math`${steps + stages.length} * ${size}`);
    this.stage = k.scratch(size);
    this.equations = k.scratch(math`2 * ${size} * ${size}`);
  }

  record(): void {
    const { k, size, columns } = this;
    columns.load();
    k.loop(k.count('steps'), (step) => {
      const node = math`2 * (${step} + ${this.scheme.steps - 1})`;
      this.fit(node);
      k.loop(size, (column) => {
        this.fillColumn(node, column, true);
        this.fillColumn(node, column, false);
      });
      this.solve();
      k.loop(size, (column) => k.loop(size, (row) => this.advance(column, row)));
      k.when(k.table('renormalise').at(step), () => k.loop(size, (column) => columns.orthonormalise(column)));
    });
    columns.store();
  }

  private rowStart(row: Term): Tree {
    return this.k.index(this.k.table('rowStarts').at(row));
  }

  private entry(half: Term, place: Term): Tree {
    return this.k.table('halves').at(math`${half} * ${this.k.count('entries')} + ${place}`);
  }

  private fit(node: Tree): void {
    const { k, scheme } = this;
    k.loop(this.size, (row) => {
      const z = math`${this.energy} - ${this.entry(math`${node} + ${2 * scheme.centre}`, this.rowStart(row))}`;
      const clamped = k.let(math`max(${k.uniform('leastZ')}, min(${k.uniform('mostZ')}, ${z}))`);
      for (const [at, value] of coefficientsAt(k, scheme.coefficients.length, clamped).entries()) {
        this.coefficients.set(math`${at} * ${this.size} + ${row}`, value);
      }
    });
  }

  private place(column: Tree, part: number, row: Tree): Tree {
    return this.columns.index(column, math`${part} * ${this.size} + ${row}`, 0);
  }

  /** One column of `gain` or of `known`. */
  private fillColumn(node: Tree, column: Tree, isGain: boolean): void {
    const { k, size, scheme } = this;
    const inRow = (formula: Tree, row: Tree): Tree => {
      const names = [...variablesOf(formula)];
      return substitute(formula, Object.fromEntries(names.map((name) => [name, this.read(name, column, row, isGain)])));
    };
    for (let lag = 0; lag < (isGain ? 0 : scheme.depths.f); lag++) {
      this.applyForce(lag, math`${node} - ${2 * lag}`, (row) => this.read(`y${lag}`, column, row, false));
    }
    for (const [at, { offset, value }] of scheme.stages.entries()) {
      this.applyForce(scheme.steps + at, math`${node} + ${2 * offset}`, (row) => inRow(value, row));
    }
    k.loop(size, (row) => {
      const value = inRow(scheme.result, row);
      const at = math`(2 * ${row} + ${Number(!isGain)}) * ${size} + ${column}`;
      this.equations.set(at, isGain ? math`(${row} == ${column}) - ${value}` : value);
    });
  }

  /** One of the scheme's variables. For `gain` the past is zero and the guess is a column of the identity. */
  private read(name: string, column: Tree, row: Tree, isGain: boolean): Term {
    const [kind, number] = [name[0], Number(name.slice(1))];
    const state = (part: number): Tree => this.columns.data.at(this.place(column, part, row));
    const at = (slot: number): Tree => math`${slot} * ${this.size} + ${row}`;
    if (name === 'guess') return isGain ? math`${row} == ${column}` : 0;
    if (kind === 'c') return this.coefficients.at(at(number));
    if (kind === 'k') return this.forces.at(at(this.scheme.steps + number));
    if (isGain) return 0;
    if (kind === 'f') return this.forces.at(at(number));
    if (kind === 'd') return state(1);
    if (kind !== 'y') throw new Error(`The matrix form of ${this.method.name} cannot read ${name}.`);
    return Array.from({ length: number + 1 }, (_, part) => state(part)).reduce(
      (y, difference) => math`${y} - ${difference}`,
    );
  }

  private applyForce(slot: number, half: Tree, valueAt: (row: Tree) => Term): void {
    const { k, size, stage } = this;
    k.loop(size, (row) => stage.set(row, valueAt(row)));
    k.loop(size, (row) => {
      const [from, to] = [this.rowStart(row), this.rowStart(math`${row} + 1`)];
      const sum = k.state(math`-${this.energy} * ${stage.at(row)}`);
      k.loop(math`${to} - ${from}`, (offset) => {
        const place = math`${from} + ${offset}`;
        k.set(sum, math`${sum} + ${this.entry(half, place)} * ${stage.at(k.index(k.table('columns').at(place)))}`);
      });
      this.forces.set(math`${slot} * ${size} + ${row}`, sum);
    });
  }

  /** Gauss-Jordan elimination. At a stable step I - gain is near the identity, and needs no pivoting. */
  private solve(): void {
    const { k, size, equations } = this;
    const at = (row: Tree, column: Term): Tree => math`2 * ${row} * ${size} + ${column}`;
    k.loop(size, (pivot) => {
      const eachLater = (body: (column: Tree) => void): void =>
        k.loop(math`2 * ${size} - ${pivot} - 1`, (offset) => body(math`${pivot} + 1 + ${offset}`));
      const inverse = k.let(math`1 / ${equations.at(at(pivot, pivot))}`);
      eachLater((column) => equations.set(at(pivot, column), math`${equations.at(at(pivot, column))} * ${inverse}`));
      k.loop(size, (row) => {
        const factor = k.let(math`(${row} != ${pivot}) * ${equations.at(at(row, pivot))}`);
        eachLater((column) =>
          equations.set(
            at(row, column),
            math`${equations.at(at(row, column))} - ${factor} * ${equations.at(at(pivot, column))}`,
          ),
        );
      });
    });
  }

  private advance(column: Tree, row: Tree): void {
    const { data } = this.columns;
    const old = Array.from({ length: this.scheme.steps }, (_, part) => data.at(this.place(column, part, row)));
    const second = this.equations.at(math`(2 * ${row} + 1) * ${this.size} + ${column}`);
    const difference = this.k.let(math`${old[1]} + ${second}`);
    const next = [math`${old[0]} + ${difference}`, difference, ...old.slice(1, -1)];
    for (const [part, value] of next.entries()) data.set(this.place(column, part, row), value);
  }
}
