import { bestOf } from './harness.ts';

const [STEPS, ENERGIES] = [2000, 10_000];

function scalarNumerov(potential: Float64Array): number {
  let total = 0;
  for (let item = 0; item < ENERGIES; item++) {
    const energy = 1e-3 + item * 1e-7;
    let before = 0;
    let now = 1;
    for (let step = 0; step < potential.length; step++) {
      const g = potential[step] - energy;
      const next = (2 + g / (1 - g / 12)) * now - before;
      before = now;
      now = next;
    }
    total += now;
  }
  return total;
}

/** Y: the seconds that one step of a scalar Numerov recurrence takes here. Times in Y carry across machines. */
export async function yardstick(): Promise<number> {
  const potential = Float64Array.from({ length: STEPS }, (_, step) => -1e-3 * Math.sin(step / 300) ** 2);
  const { seconds, value } = await bestOf(5, () => scalarNumerov(potential));
  if (!Number.isFinite(value)) throw new Error('The yardstick overflowed.');
  return seconds / (STEPS * ENERGIES);
}
