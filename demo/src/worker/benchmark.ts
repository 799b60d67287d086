// The same two jobs on each backend of this machine.
import { type Backend, elliptic, type Report, type RunOptions, sweep } from 'numerov';
import { messageOf } from '../../../src/errors.ts';
import { BACKEND_NAMES, duration, numeral } from '../format.ts';
import type { Work } from './work.ts';

const RUNS = 3;
/** A backend that has taken this many seconds in all is not run again. */
const PATIENCE = 3;
/** The CPU is first, since the others are compared with it. */
const ORDER: readonly Backend[] = ['cpu', 'webgpu', 'gpujs', 'reference'];
const HEADINGS = ['job', 'backend', 'time', 'speed', 'from the CPU', 'device'];

type Timed = Report & { readonly values: Float64Array };

const CASES: Readonly<Record<string, (options: RunOptions) => Promise<Timed>>> = {
  'sweep, 50,000 energies': async (options) => {
    const energies = { from: 1, to: 1000, count: 50_000 };
    const job = { potential: '-50/(1 + exp((r - 7)/0.6))', rMax: 15, energies, interpolate: false, tolerance: 1e-2 };
    const result = await sweep(job, options);
    return { ...result, values: result.phaseShifts };
  },
  'elliptic, 256² cells': async (options) => {
    const job = { cells: 256, unknowns: { u: { source: '6*exp(u)' } }, enclose: false, tolerance: 1e-6 };
    const result = await elliptic({ domain: { x: [0, 1], y: [0, 1] }, ...job }, options);
    return { ...result, values: result.fields.u };
  },
};

async function fastest(solve: () => Promise<Timed>): Promise<Timed> {
  const runs = [await solve()];
  // The first run compiles, so there is always a second.
  do runs.push(await solve());
  while (runs.length < RUNS && runs.reduce((total, { run }) => total + run.seconds, 0) < PATIENCE);
  return runs.reduce((best, one) => (one.run.seconds < best.run.seconds ? one : best));
}

function cellsOf({ run, values }: Timed, cpu: Timed): string[] {
  const difference = values.reduce((most, value, at) => Math.max(most, Math.abs(value - cpu.values[at])), 0);
  const speed = `${numeral(cpu.run.seconds / run.seconds, 2)}×`;
  return [duration(run.seconds), speed, numeral(difference, 2), `${run.device}, ${run.precision}`];
}

export async function benchmark(work: Work): Promise<void> {
  const rows: string[][] = [];
  for (const [name, solve] of Object.entries(CASES)) {
    let cpu: Timed | undefined;
    for (const backend of ORDER) {
      const cells = await fastest(() => solve({ ...work.options(backend), verify: false })).then(
        (timed) => {
          cpu ??= timed;
          return cellsOf(timed, cpu);
        },
        (error: unknown) => ['–', '–', '–', messageOf(error).replace(/^.*cannot run this job: /, '')],
      );
      rows.push([name, BACKEND_NAMES[backend], ...cells]);
      const columns = HEADINGS.map((heading, at) => ({ name: heading, values: rows.map((row) => row[at]) }));
      work.show({ key: 'benchmark', order: 0, title: '', table: { title: 'Timings', columns } });
    }
  }
}
