// The first 1000 levels of V = 2 cos 2x on [0, π], set-up included, beside Matslise.
import { createEngine, type Level, levels } from 'numerov';
import { type BenchCase, bestOf } from '../harness.ts';
import { MATSLISE_ABSENT, matslise } from '../peers/matslise.ts';

const COUNT = 1000;
const MATHIEU = { potential: '2*cos(2*x)', interval: [0, Math.PI] as [number, number], count: COUNT };
/** Each tolerance, with twice Matslise's speed in yardstick steps. */
const TARGETS = [
  [1e-8, 1.0e6],
  [1e-12, 6e6],
] as const;

/** Mathieu's characteristic value b[k] at q = 1, from its continued fraction in the sine basis. */
function exactLevel(index: number): number {
  const k = index + 1;
  const diagonal = (m: number): number => m * m - Number(m === 1);
  let value = diagonal(k);
  for (let turn = 0; turn < 40; turn++) {
    let [above, below] = [0, 0];
    for (let m = k + 40; m > k; m -= 2) above = 1 / (value - diagonal(m) - above);
    for (let m = Math.max(2 - (k % 2), k - 40); m < k; m += 2) below = 1 / (value - diagonal(m) - below);
    value = diagonal(k) + above + below;
  }
  return value;
}

function errorOf(energies: readonly number[]): number {
  return Math.max(
    ...energies.map((energy, index) => Math.abs(energy - exactLevel(index)) / Math.max(1, Math.abs(energy))),
  );
}

const energiesOf = (found: readonly Level[]): number[] => found.map(({ energy }) => energy);

const run: BenchCase = async ({ report, note, yardstick }) => {
  const engine = createEngine();
  for (const [tolerance, steps] of TARGETS) {
    const work = `${COUNT} Mathieu levels, ${tolerance.toExponential()}`;
    const peer = matslise('mathieu', tolerance, COUNT);
    const { seconds, value } = await bestOf(300, () =>
      levels({ ...MATHIEU, tolerance }, { engine, backend: 'cpu', threads: 1 }),
    );
    const target = peer
      ? { text: '2 times Matslise', met: 2 * seconds <= peer.seconds }
      : { text: `${steps.toExponential()} Y`, met: seconds <= steps * yardstick };
    const figures = peer && { 'times Matslise': peer.seconds / seconds };
    report({ work, by: 'cpu', seconds, error: errorOf(energiesOf(value.levels)), figures, target });
    if (peer) report({ work, by: 'Matslise', seconds: peer.seconds, error: errorOf(peer.values) });
    else note(MATSLISE_ABSENT);
  }
  const onGpu = (): ReturnType<typeof levels> => levels(MATHIEU, { engine, backend: 'webgpu' });
  await onGpu();
  const { counters } = await engine.gpu();
  const before = { ...counters };
  const { seconds, value } = await bestOf(1, onGpu);
  const figures = Object.fromEntries(
    Object.entries(before).map(([name, count]) => [name, counters[name as keyof typeof before] - count]),
  );
  report({
    work: `${COUNT} Mathieu levels, 1e-8`,
    by: 'webgpu',
    seconds,
    error: errorOf(energiesOf(value.levels)),
    figures,
  });
  engine.dispose();
};

export default run;
