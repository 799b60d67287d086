// An atom and a rigid linear molecule, in the basis of total angular momentum (Arthurs and Dalgarno, 1960).
import { sixJ, threeJ } from '../../numerics/wigner.ts';
import type { Entry } from './system.ts';

/** One channel of a rotor: the molecule's angular momentum, and that of the orbit. */
export interface RotorState {
  readonly j: number;
  readonly l: number;
}

export interface RotorBasis {
  readonly J: number;
  readonly jMin: number;
  readonly jMax: number;
  readonly jStep: number;
  /** (-1)^(j + l), which the interaction conserves. */
  readonly parity: number;
}

/** By j, then by l. */
export function* rotorStates({ J, jMin, jMax, jStep, parity }: RotorBasis): Generator<RotorState> {
  for (let j = jMin; j <= jMax; j += jStep) {
    for (let l = Math.abs(J - j); l <= J + j; l++) if ((-1) ** (j + l) === parity) yield { j, l };
  }
}

/** The matrix of P_λ(cos θ) between the states: Percival and Seaton's coefficients. */
export function legendreEntries(states: readonly RotorState[], J: number, lambda: number): Entry[] {
  return states.flatMap((a, row) =>
    states.slice(row).flatMap((b, offset) => {
      const molecule = threeJ(a.j, lambda, b.j);
      const product = molecule && molecule * threeJ(a.l, lambda, b.l);
      const size = Math.sqrt((2 * a.j + 1) * (2 * b.j + 1) * (2 * a.l + 1) * (2 * b.l + 1));
      const factor = product && (-1) ** (a.j + b.j + J) * size * product * sixJ(a.j, a.l, J, b.l, b.j, lambda);
      return factor === 0 ? [] : symmetricEntries(row, row + offset, factor);
    }),
  );
}

export function symmetricEntries(row: number, column: number, factor: number): Entry[] {
  const entry = { row, column, factor };
  return row === column ? [entry] : [entry, { row: column, column: row, factor }];
}
