// Error against time for every integrator, beside SciPy's DOP853. It redraws the pictures in docs/images/.
import { mkdirSync, writeFileSync } from 'node:fs';
import { parseHTML } from 'linkedom';
import { createEngine, InputError, type IvpJob, ivp, listMethods, type RunOptions, SolveError, sweep } from 'numerov';
import type { Panel, Series } from '../../src/io/job-entry.ts';
import { figureSvg } from '../../src/io/plot/figure.ts';
import { type BenchCase, type BenchContext, bestOf, largestDifference } from '../harness.ts';
import { runPython } from '../peers/python.ts';

interface Point {
  readonly seconds: number;
  readonly error: number;
}

interface Problem {
  readonly name: string;
  readonly item: string;
  readonly items: number;
  readonly firstStep: number;
  errorAt(method: string, step: number): Promise<number>;
}

const WELL = { potential: '-50/(1+exp((r-7)/0.6)) + 50*exp((r-7)/0.6)/(0.6*(1+exp((r-7)/0.6))^2)', rMax: 15 };
const ENERGIES = { from: 1, to: 1000, count: 1000 };
const PEER_ENERGIES = [1, 334, 667, 1000];
const [ECCENTRICITY, END] = [0.4, 200 * Math.PI];
/** After whole revolutions the orbit is back at its start. */
const PERICENTRE = [1 - ECCENTRICITY, 0];
const PEER_TOLERANCES = [1e-5, 1e-7, 1e-9, 1e-11, 1e-13];
/** A curve ends at this error or this time; the table gives the first point within the target. */
const [LEAST_ERROR, MOST_SECONDS, TARGET] = [1e-10, 0.1, 1e-7];
const FAMILIES = {
  Numerov: /^numerov/,
  'hybrid and four-step': /rk6|p-stable|^four/,
  'eight-step': /quinlan|eight|sepcm/,
  'ten-step': /^ten/,
};

function orbit(e: number | { from: number; to: number; count: number }, end: number): IvpJob {
  const unknowns = {
    x: { acceleration: '-x/(x^2+y^2)^1.5', initial: '1-e' },
    y: { acceleration: '-y/(x^2+y^2)^1.5', initial: 0, velocity: 'sqrt((1+e)/(1-e))' },
  };
  return { unknowns, parameters: { e }, time: [0, end], samples: 2 };
}

async function curveOf({ firstStep, errorAt, items }: Problem, method: string): Promise<Point[]> {
  const points: Point[] = [];
  for (let step = firstStep; ; step /= 1.5) {
    const measured = await bestOf(3, () => errorAt(method, step)).catch((error: unknown) => {
      if (!(error instanceof InputError || error instanceof SolveError) || step < firstStep / 20) throw error;
    });
    if (!measured) continue;
    const { seconds, value } = measured;
    // An error that has stopped falling, far below 1, is rounding.
    const isFloor = value < TARGET && value > (points.at(-1)?.error ?? 1) / 1.5;
    points.push({ seconds: seconds / items, error: Math.max(value, 1e-14) });
    if (value < LEAST_ERROR || isFloor || (seconds > MOST_SECONDS && points.length > 3)) return points;
  }
}

function draw(problem: Problem, curves: ReadonlyMap<string, Point[]>, peer: Point[] | undefined): void {
  const seconds = [...curves.values(), peer ?? []].flat().map((point) => point.seconds);
  const line = (label: string, points: Point[]): Series => ({
    label,
    x: points.map((point) => point.seconds),
    y: points.map((point) => point.error),
  });
  const panels = Object.entries(FAMILIES).map(
    ([title, pattern]): Panel => ({
      title: `${problem.name}: ${title}`,
      x: { label: `seconds ${problem.item}`, log: true, range: [Math.min(...seconds) / 2, 2 * Math.max(...seconds)] },
      y: { label: 'error', log: true, range: [1e-14, 1] },
      series: [
        ...(peer ? [{ ...line('SciPy DOP853', peer), style: 'dashed' } as const] : []),
        ...[...curves].filter(([name]) => pattern.test(name)).map(([name, points]) => line(name, points)),
      ],
    }),
  );
  mkdirSync('docs/images', { recursive: true });
  const { document } = parseHTML('<html></html>');
  const svg = figureSvg(panels, document).replace('>', `><title>${problem.name}: error against time</title>`);
  writeFileSync(`docs/images/integrators-${problem.name.toLowerCase()}.svg`, svg);
}

async function compare({ report }: BenchContext, problem: Problem, peer: Point[] | undefined): Promise<void> {
  const best = (points: Point[]): Point => points.find(({ error }) => error <= TARGET) ?? points[points.length - 1];
  const work = `${problem.name}, ${problem.item}`;
  if (peer) report({ work, by: 'SciPy DOP853', ...best(peer) });
  const curves = new Map<string, Point[]>();
  for (const { name } of listMethods()) {
    const points = await curveOf(problem, name);
    const point = best(points);
    curves.set(name, points);
    const isComparable = peer && point.error <= TARGET;
    report({
      work,
      by: name,
      ...point,
      figures: isComparable ? { 'DOP853 takes': best(peer).seconds / point.seconds } : {},
    });
  }
  if (peer) draw(problem, curves, peer);
}

async function ensembles({ report }: BenchContext, options: RunOptions): Promise<void> {
  const errorOf = (y: unknown): number =>
    (y as Float64Array).reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  const many = await bestOf(2, () => ivp(orbit({ from: 0, to: 0.5, count: 10_000 }, 2 * Math.PI), options));
  report({
    work: '10,000 Kepler orbits to 1e-8',
    by: 'cpu',
    seconds: many.seconds,
    items: 10_000,
    error: errorOf(many.value.final.y),
  });
  const gpu = await options.engine?.gpu();
  const before = { ...gpu?.counters };
  const few = await bestOf(1, () =>
    ivp(orbit({ from: 0, to: 0.5, count: 64 }, 2 * Math.PI), { ...options, backend: 'webgpu' }),
  );
  const figures = Object.fromEntries(
    Object.entries(gpu?.counters ?? {}).map(([name, count]) => [
      name,
      count - Number(before[name as keyof typeof before]),
    ]),
  );
  report({
    work: '64 Kepler orbits to 1e-8',
    by: 'webgpu',
    seconds: few.seconds,
    items: 64,
    error: errorOf(few.value.final.y),
    figures,
  });
}

const integrators: BenchCase = async (context) => {
  const engine = createEngine();
  const options = { backend: 'cpu', threads: 1, engine } as const;
  const phasesAt = async (energies: typeof ENERGIES | number[], more: object): Promise<Float64Array> =>
    (await sweep({ ...WELL, energies, interpolate: false, ...more }, options)).phaseShifts;
  const [exact, peerExact] = [
    await phasesAt(ENERGIES, { tolerance: 1e-12 }),
    await phasesAt(PEER_ENERGIES, { tolerance: 1e-12 }),
  ];
  const peer = runPython<Record<string, { seconds: number; values: number[] }[]>>('dop853.py', {
    energies: PEER_ENERGIES,
    eccentricity: ECCENTRICITY,
    end: END,
    tolerances: PEER_TOLERANCES,
  });
  if (!peer) context.note('SciPy was not found, so DOP853 is left out and the pictures are not redrawn.');
  const well: Problem = {
    name: 'Woods-Saxon',
    item: 'an energy',
    items: ENERGIES.count,
    firstStep: 1 / 16,
    errorAt: async (method, step) => largestDifference(await phasesAt(ENERGIES, { method, step }), exact),
  };
  const peerWell = peer?.woods_saxon.map(({ seconds, values }) => ({
    seconds: seconds / values.length,
    error: Math.max(...values.map((phase, at) => Math.abs(Math.sin(phase - peerExact[at])))),
  }));
  await compare(context, well, peerWell);
  const kepler: Problem = {
    name: 'Kepler',
    item: 'for 100 revolutions',
    items: 1,
    firstStep: 1 / 16,
    errorAt: async (method, step) => {
      const { final } = await ivp({ ...orbit(ECCENTRICITY, END), method, step }, options);
      return largestDifference([Number(final.x), Number(final.y)], PERICENTRE);
    },
  };
  await compare(
    context,
    kepler,
    peer?.kepler.map(({ seconds, values }) => ({ seconds, error: largestDifference(values, PERICENTRE) })),
  );
  await ensembles(context, options);
  engine.dispose();
};

export default integrators;
