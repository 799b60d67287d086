// Matslise is in no registry, so the benchmark calls an outside program, whose path is in NUMEROV_MATSLISE:
//
//     PROGRAM WORK TOLERANCE COUNT
//
// It prints its best time in seconds, on one thread and with its set-up, and then its results, one number a line.
//
//     sweep    Woods-Saxon on [0, 15] at COUNT even energies in [1, 1000]: the phase shifts, modulo π
//     batch    the same at 100 energies, for each of COUNT even depths in [40, 60]
//     mathieu  V = 2 cos 2x on [0, π], with u = 0 at the ends: the first COUNT levels
import { execFileSync } from 'node:child_process';

export const MATSLISE_ABSENT = 'Matslise is absent: set NUMEROV_MATSLISE (see bench/peers/matslise.ts).';

export interface PeerRun {
  readonly seconds: number;
  readonly values: number[];
}

export function matslise(work: 'sweep' | 'batch' | 'mathieu', tolerance: number, count: number): PeerRun | undefined {
  const program = process.env.NUMEROV_MATSLISE;
  if (!program) return undefined;
  const output = execFileSync(program, [work, String(tolerance), String(count)], {
    encoding: 'utf8',
    maxBuffer: 2 ** 26,
  });
  const numbers = output.trim().split('\n').map(Number);
  return { seconds: numbers[0], values: numbers.slice(1) };
}
