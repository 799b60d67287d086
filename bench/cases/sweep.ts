// Woods-Saxon on [0, 15] over E in [1, 1000], set-up included, beside Matslise and SciPy.

import { fileURLToPath } from 'node:url';
import { createEngine, type RunOptions, resonances, type SweepJob, type SweepResult, sweep } from 'numerov';
import { type BenchCase, type BenchContext, bestOf, type Row } from '../harness.ts';
import { runFresh } from '../peers/fresh-process.ts';
import { MATSLISE_ABSENT, matslise, type PeerRun } from '../peers/matslise.ts';
import { runPython } from '../peers/python.ts';
import { WOODS_SAXON } from '../problems.ts';

const WELL = { ...WOODS_SAXON, potential: WOODS_SAXON.potential.replaceAll('50', 'depth'), parameters: { depth: 50 } };
const CROSSINGS = [
  1.68281606, 3.038881284, 6.95748455, 12.268769814, 20.307290469, 32.909517548, 53.588871935, 90.191214398,
  163.215340891, 341.495874278, 989.701915883,
];
const SAMPLES = 24;

const engine = createEngine();
const ONE_THREAD: RunOptions = { engine, backend: 'cpu', threads: 1 };

const over = (count: number): SweepJob => ({ ...WELL, energies: { from: 1, to: 1000, count } });
const peerPath = (name: string): string => fileURLToPath(new URL(`../peers/${name}`, import.meta.url));
const offBy = (found: number, expected: number): number => Math.abs(Math.asin(Math.sin(found - expected)));

/** The largest error in a sample, against another method at a far tighter tolerance. */
async function errorOf(shifts: ArrayLike<number>, { energies, parameters }: SweepResult): Promise<number> {
  let largest = 0;
  for (let sample = 0; sample < SAMPLES; sample++) {
    const item = Math.floor((sample / (SAMPLES - 1)) ** 3 * (shifts.length - 1));
    const depth = parameters.depth?.[Math.floor(item / energies.length)] ?? WELL.parameters.depth;
    const job = { ...WELL, parameters: { depth }, energies: energies[item % energies.length] };
    const { phaseShifts } = await sweep({ ...job, method: 'ten-step-4', step: 1 / 1024 }, ONE_THREAD);
    largest = Math.max(largest, offBy(shifts[item], phaseShifts[0]));
  }
  return largest;
}

async function timed(work: string, job: SweepJob, options: RunOptions, runs = 9): Promise<[Row, SweepResult]> {
  const { seconds, value } = await bestOf(runs, () => sweep(job, options));
  const error = await errorOf(value.phaseShifts, value);
  return [{ work, by: value.run.backend, seconds, items: value.phaseShifts.length, error }, value];
}

/** Holds a job to `times` Matslise's speed an item, or without Matslise to `steps` of the yardstick. */
async function race(
  context: BenchContext,
  work: string,
  job: SweepJob,
  peer: PeerRun | undefined,
  times: number,
  steps: number,
): Promise<Row> {
  const [row, result] = await timed(work, job, ONE_THREAD);
  const each = row.seconds / result.phaseShifts.length;
  const ratio = peer && peer.seconds / peer.values.length / each;
  const target = ratio
    ? { text: `${times} times Matslise`, met: ratio >= times }
    : { text: `${steps} Y`, met: each <= steps * context.yardstick };
  context.report({ ...row, figures: ratio ? { 'times Matslise': ratio } : {}, target });
  if (peer && peer.values.length === row.items) {
    context.report({
      work,
      by: 'Matslise',
      seconds: peer.seconds,
      items: row.items,
      error: await errorOf(peer.values, result),
    });
  }
  return row;
}

async function againstMatslise(context: BenchContext): Promise<void> {
  const direct = { ...over(100_000), interpolate: false };
  const peer = matslise('sweep', 1e-8, 100_000);
  if (!peer) context.note(MATSLISE_ABSENT);
  await race(context, '100,000 energies, 1e-8', direct, peer, 3, 360);
  await race(
    context,
    '100,000 energies, 1e-12',
    { ...direct, tolerance: 1e-12 },
    matslise('sweep', 1e-12, 100_000),
    3,
    600,
  );
  await race(context, 'a million energies, interpolated', over(1e6), peer, 50, 22);

  const [work, batch] = [
    '1000 depths × 100 energies',
    { ...over(100), parameters: { depth: { from: 40, to: 60, count: 1000 } } },
  ];
  const one = await race(context, work, batch, matslise('batch', 1e-8, 1000), 1, 1800);
  const [two] = await timed(work, batch, { ...ONE_THREAD, threads: 2 }, 15);
  const gain = one.seconds / two.seconds;
  const target = { text: '1.7 times one thread', met: gain >= 1.7 };
  context.report({ ...two, by: 'cpu, 2 threads', figures: { 'times one thread': gain }, target });
}

async function againstScipy({ report, note }: BenchContext): Promise<void> {
  const result = await sweep(over(SAMPLES), ONE_THREAD);
  const job = { tolerance: 1e-9, energies: [...result.energies] };
  const run = runPython<{ seconds: number; shifts: number[] }>('woods_saxon.py', job);
  if (!run) return note('SciPy is absent.');
  const { seconds, shifts } = run;
  report({
    work: `${SAMPLES} energies`,
    by: 'SciPy DOP853',
    seconds,
    items: SAMPLES,
    error: await errorOf(shifts, result),
  });
}

async function crossings({ report, yardstick }: BenchContext): Promise<void> {
  const { seconds, value } = await bestOf(60, () =>
    resonances({ ...WELL, range: [1, 1000], tolerance: 1e-9 }, ONE_THREAD),
  );
  const error = Math.max(...CROSSINGS.map((energy, at) => Math.abs(value.crossings[at] / energy - 1)));
  const target = { text: '4e6 Y, to 1e-9', met: seconds <= 4e6 * yardstick && error <= 1e-9 };
  report({ work: '11 crossings, and the poles', by: 'cpu', seconds, error, target });
}

async function eachBackend({ report }: BenchContext): Promise<void> {
  const sectors = { ...over(2000), interpolate: false };
  const numerov = { ...over(1000), method: 'numerov', step: 1 / 256 };
  for (const [work, job] of [
    ['2000 energies', sectors],
    ['1000 energies, numerov at h = 1/256', numerov],
  ] as const) {
    const [plain] = await timed(work, job, { engine, backend: 'reference' }, 3);
    const [cpu] = await timed(work, job, ONE_THREAD);
    const gain = plain.seconds / cpu.seconds;
    report(plain);
    report({
      ...cpu,
      figures: { 'times reference': gain },
      target: job === numerov ? { text: '2.5 times reference', met: gain >= 2.5 } : undefined,
    });
    await sweep(job, { engine, backend: 'webgpu' });
    const { counters } = await engine.gpu();
    const before = { ...counters };
    const [gpu, result] = await timed(work, job, { engine, backend: 'webgpu' }, 1);
    const used = Object.entries(before).map(([name, count]) => [name, counters[name as keyof typeof before] - count]);
    report({ ...gpu, by: `webgpu, ${result.run.device}`, figures: Object.fromEntries(used) });
  }
}

function tenMillion({ report, full }: BenchContext): void {
  for (const interpolate of full ? [true, false] : [true]) {
    const [small, large] = [1e6, 1e7].map((count) => {
      const call = [peerPath('large-sweep.mjs'), JSON.stringify({ ...over(count), interpolate })];
      return JSON.parse(runFresh(process.execPath, call)) as {
        seconds: number;
        memory: number;
      };
    });
    const growth = large.seconds / small.seconds;
    report({
      work: `ten million energies${interpolate ? ', interpolated' : ''}`,
      by: 'cpu',
      seconds: large.seconds,
      items: 1e7,
      figures: { 'times a million': growth, 'memory / result': large.memory },
      target: { text: 'time in proportion, memory within twice the result', met: growth <= 12 && large.memory <= 2 },
    });
  }
}

const run: BenchCase = async (context) => {
  for (const part of [againstMatslise, againstScipy, crossings, eachBackend, tenMillion]) await part(context);
  engine.dispose();
};

export default run;
