// The one-step method that starts every multistep method: Störmer's rule with 1, 2, …, 8 substeps, extrapolated to
// order 16. It integrates only the change in the force, so the large weights amplify little rounding.
import { math } from '../formula/template.ts';
import type { Tree } from '../formula/tree.ts';
import type { KernelBuilder } from '../kernel/builder.ts';

const COLUMNS = 8;
export const STARTER_TURNS = (COLUMNS * (COLUMNS + 1)) / 2;
/** The largest |λ|h at which a step of the starter is right to rounding. */
export const STARTER_REACH = 1;

/** One evaluation of the force. */
export interface StarterTurn {
  /** Where, as a share of the step. The last turn is at 1. */
  readonly fraction: number;
  /** 0 at the start of a column, else 1. */
  readonly keep: number;
  readonly substepSquared: number;
  readonly valueWeight: number;
  readonly slopeWeight: number;
}

let turns: StarterTurn[] | undefined;

export function starterTurns(): readonly StarterTurn[] {
  const upTo = (last: number): number[] => Array.from({ length: last }, (_, at) => at + 1);
  turns ??= upTo(COLUMNS).flatMap((n) => {
    const weight = upTo(COLUMNS).reduce((product, m) => (m === n ? product : (product * n * n) / (n * n - m * m)), 1);
    return upTo(n).map((i) => ({
      fraction: i / n,
      keep: Number(i > 1),
      substepSquared: 1 / (n * n),
      valueWeight: (weight * (n - i)) / (n * n),
      slopeWeight: weight / (i === n ? 2 * n : n),
    }));
  });
  return turns;
}

/** The table "starter", which a kernel that calls `starterStep` needs. */
export function starterTable(): Float64Array {
  return Float64Array.from(starterTurns().flatMap((turn) => Object.values(turn)));
}

export interface StarterState {
  readonly y: readonly Tree[];
  /** h y'. */
  readonly v: readonly Tree[];
  /** h² f. */
  readonly f: readonly Tree[];
}

/** Records one step, and gives the changes in y and in h y'. `force` gives h² f at a turn. */
export function starterStep(
  k: KernelBuilder,
  { y, v, f }: StarterState,
  force: (values: Tree[], fraction: Tree, turn: Tree) => Tree[],
): { rise: Tree[]; push: Tree[] } {
  const table = k.table('starter');
  const [drift, rate, rise, push] = [0, 1, 2, 3].map(() => y.map(() => k.state(0)));
  k.loop(STARTER_TURNS, (turn) => {
    const [fraction, keep, substepSquared, valueWeight, slopeWeight] = [0, 1, 2, 3, 4].map((column) =>
      table.at(math`${turn} * 5 + ${column}`),
    );
    // The drift is the departure from the parabola that a constant force would give.
    const drifts = y.map((_, i) => math`${keep} * (${drift[i]} + ${rate[i]})`);
    const values = y.map(
      (_, i) => math`${y[i]} + (${fraction} * (${v[i]} + ${fraction} * 0.5 * ${f[i]}) + ${drifts[i]})`,
    );
    const changes = force(values, fraction, turn).map((found, i) => math`${found} - ${f[i]}`);
    k.setAll(
      [...drift, ...rate, ...rise, ...push],
      [
        ...drifts,
        ...changes.map((change, i) => math`${keep} * ${rate[i]} + ${substepSquared} * ${change}`),
        ...changes.map((change, i) => math`${rise[i]} + ${valueWeight} * ${change}`),
        ...changes.map((change, i) => math`${push[i]} + ${slopeWeight} * ${change}`),
      ],
    );
  });
  return {
    rise: y.map((_, i) => k.let(math`${v[i]} + (0.5 * ${f[i]} + ${rise[i]})`)),
    push: y.map((_, i) => k.let(math`${f[i]} + ${push[i]}`)),
  };
}
