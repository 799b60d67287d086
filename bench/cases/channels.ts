import { readFileSync } from 'node:fs';
import { type ChannelsJob, type ChannelsResult, channels, createEngine, type Engine } from 'numerov';
import { type BenchCase, type BenchContext, bestOf, largestDifference } from '../harness.ts';
import { runPython } from '../peers/python.ts';

const WORK = '16-channel rotor, 100 energies, 1e-6';
const TARGET = 20;
const ROTOR = { J: 6, kinetic: 1e-3, anisotropy: 0.2283, rMin: 0.7, rMax: 6.2 };

interface ScriptRun {
  readonly seconds: number;
  readonly error: number;
}

function rotorJob(jMax: number, energies: ChannelsJob['energies']): ChannelsJob {
  const { J, anisotropy, ...radial } = ROTOR;
  const terms = { 0: 'r^-12 - 2*r^-6', 2: `${anisotropy} * (r^-12 - 2*r^-6)` };
  return { ...radial, rotor: { J, jMax, rotationalConstant: 2.351e-3, terms }, energies, tolerance: 1e-6 };
}

function scipy({
  channels: list,
  points,
}: ChannelsResult): { error: number; oneByOne: ScriptRun; stacked: ScriptRun } | undefined {
  return runPython('rotor.py', {
    ...ROTOR,
    j: list.map(({ j }) => j),
    l: list.map(({ l }) => l),
    thresholds: list.map(({ threshold }) => threshold),
    energies: points.map(({ energy }) => energy),
    re: points.map(({ S }) => S.re),
    im: points.map(({ S }) => S.im),
  });
}

async function onCpu({ report, note }: BenchContext, engine: Engine): Promise<void> {
  const job = rotorJob(6, { from: 0.5, to: 1.5, count: 100 });
  const { seconds, value } = await bestOf(6, () => channels(job, { engine, backend: 'cpu', threads: 1 }));
  const row = { work: WORK, by: 'cpu, 1 thread', seconds, items: 100 };
  const peer = scipy(value);
  if (!peer) {
    report(row);
    note('SciPy or SymPy is absent, so the rotor has no peer.');
    return;
  }
  const ratio = peer.oneByOne.seconds / seconds;
  const figures = { 'times SciPy': ratio, 'times stacked SciPy': peer.stacked.seconds / seconds };
  report({
    ...row,
    error: peer.error,
    figures,
    target: { text: `${TARGET} times a SciPy script`, met: ratio >= TARGET },
  });
  report({ work: WORK, by: 'SciPy DOP853, energy by energy', items: 100, ...peer.oneByOne });
  report({ work: WORK, by: 'SciPy DOP853, all energies stacked', items: 100, ...peer.stacked });
  note(
    'The SciPy scripts are tuned to the error in S that was achieved, not to the tolerance. They estimate none themselves.',
  );
  if (ratio >= TARGET) return;
  note(
    'Three quarters of the time is in the kernel, which has two lanes and no fused multiply-add. Two fifths of that is the coarser mesh, which only checks the error.',
  );
}

async function onWebgpu({ report }: BenchContext, engine: Engine): Promise<void> {
  const [expected] = JSON.parse(readFileSync('test/fixtures/rotor.json', 'utf8')).cases;
  const job = rotorJob(expected.jMax, { from: expected.energy, to: 1.5, count: 16 });
  const before = { ...(await engine.gpu()).counters };
  const { points, run } = await channels(job, { engine, backend: 'webgpu' });
  const { counters } = await engine.gpu();
  const names = ['dispatches', 'readbacks', 'bytesUploaded', 'bytesDownloaded'] as const;
  report({
    work: '4-channel rotor, 16 energies, 1e-6',
    by: 'webgpu',
    seconds: run.seconds,
    items: points.length,
    error: largestDifference(
      [...points[0].S.re, ...points[0].S.im].flat(),
      [...expected.S.re, ...expected.S.im].flat(),
    ),
    figures: Object.fromEntries(names.map((name) => [name, counters[name] - before[name]])),
  });
}

const rotor: BenchCase = async (context) => {
  const engine = createEngine();
  try {
    await onCpu(context, engine);
    await onWebgpu(context, engine);
  } finally {
    engine.dispose();
  }
};

export default rotor;
