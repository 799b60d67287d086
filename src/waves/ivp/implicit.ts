// Solves x = map(x) inside a kernel, by Broyden's second method. It needs no derivatives, and as its matrix is kept
// from one step to the next it converges much as Newton's does, also where plain iteration would diverge.
import { math } from '../../formula/template.ts';
import { sum, type Tree } from '../../formula/tree.ts';
import type { KernelBuilder } from '../../kernel/builder.ts';

/** A larger system is iterated plainly: its matrix would cost more than its forces. */
const MOST_UNKNOWNS = 12;
/** The iterations come in rounds, so that a solve that has ended skips most of them at once. */
const [ROUNDS, TURNS] = [7, 7];
/** In roundings: a correction that ends the solve, one too small to learn from, and one that may be only noise. */
const [SETTLED, TOO_SMALL, NOISE] = [4, 1e3, 1e5];
/** A component is weighed by its own size, but as no less than this share of the whole. */
const LEAST_SHARE = 1e-4;
const TINY = 1e-30;

export class FixedPointSolver {
  /** An estimate of (1 - map')⁻¹. */
  private readonly inverse: Tree[][] | undefined;

  constructor(
    private readonly k: KernelBuilder,
    size: number,
  ) {
    const row = (i: number): Tree[] => Array.from({ length: size }, (_, j) => k.state(Number(i === j)));
    this.inverse = size > MOST_UNKNOWNS ? undefined : Array.from({ length: size }, (_, i) => row(i));
  }

  private times(vector: readonly Tree[]): readonly Tree[] {
    return this.inverse?.map((row) => sum(row.map((entry, j) => math`${entry} * ${vector[j]}`))) ?? vector;
  }

  /** `sizes` are those of the unknowns that x belongs to. `failed` is set to 1 if there is no convergence. */
  solve(guess: readonly Tree[], sizes: readonly Tree[], failed: Tree, map: (x: Tree[]) => Tree[]): Tree[] {
    const { k } = this;
    const roundoff = k.uniform('roundoff');
    const floor = k.let(math`${LEAST_SHARE} * ${sum(sizes)} + ${TINY}`);
    const weights = sizes.map((size) => k.let(math`1 / (${size} + ${floor})`));
    const norm = (vector: readonly Tree[]): Tree =>
      k.let(sum(vector.map((entry, i) => math`abs(${entry}) * ${weights[i]}`)));
    const x = guess.map((value) => k.state(value));
    const [moves, residuals] = [x.map(() => k.state(0)), x.map(() => k.state(0))];
    const [isOpen, last] = [k.state(1), k.state(0)];
    const iterate = (): void => {
      const found = map(x).map((value, i) => k.let(math`${value} - ${x[i]}`));
      const changes = found.map((value, i) => k.let(math`${value} - ${residuals[i]}`));
      const canLearn = math`(${last} > 0) * (${norm(changes)} > ${TOO_SMALL} * ${roundoff})`;
      if (this.inverse) k.when(canLearn, () => this.learn(moves, changes, weights));
      k.setAll([...moves, ...residuals], [...this.times(found), ...found]);
      for (const [i, value] of x.entries()) k.set(value, math`${value} + ${moves[i]}`);
      const size = norm(moves);
      const isStuck = math`(${last} > 0) * (2 * ${size} > ${last}) * (${size} < ${NOISE} * ${roundoff})`;
      k.setAll([isOpen, last], [math`(${size} > ${SETTLED} * ${roundoff} * ${norm(x)}) * (1 - ${isStuck})`, size]);
    };
    k.loop(ROUNDS, () => k.when(isOpen, () => k.loop(TURNS, () => k.when(isOpen, iterate))));
    k.set(failed, math`max(${failed}, ${isOpen})`);
    return x;
  }

  /** The least change after which the matrix takes the last change of the residual to minus the last move. */
  private learn(moves: readonly Tree[], changes: readonly Tree[], weights: readonly Tree[]): void {
    const { k, inverse = [] } = this;
    const scaled = changes.map((change, j) => math`${change} * ${weights[j]}`);
    const reciprocal = math`1 / ${sum(scaled.map((entry) => math`${entry} * ${entry}`))}`;
    const misses = this.times(changes).map((entry, i) => math`(${entry} + ${moves[i]}) * ${reciprocal}`);
    k.setAll(
      inverse.flat(),
      inverse.flatMap((row, i) => row.map((entry, j) => math`${entry} - ${misses[i]} * ${scaled[j]} * ${weights[j]}`)),
    );
  }
}
