// Fields on WebGPU. The counts hold on any GPU, where a software driver's seconds do not.
import { createEngine, type EllipticJob, type Engine, elliptic, SolveError } from 'numerov';
import { type BenchCase, type BenchContext, bestOf } from '../harness.ts';

type Counts = Record<'dispatches' | 'submits' | 'readbacks' | 'bytesMoved', number>;

interface Problem {
  readonly name: string;
  readonly job: EllipticJob & { readonly cells: number };
  /** The first unknown at the centre, and how closely it must be met. */
  readonly centre: number;
  readonly within: number;
}

const DEFAULT_BINDING_BYTES = 2 ** 27;
const grid = { domain: { x: [0, 1], y: [0, 1] }, probes: [[0.5, 0.5]] } satisfies Partial<EllipticJob>;

/** Al-Sultani and Boglaev (2019). The values are from an independent Newton iteration in f64. */
function gasLiquid(cells: 16 | 256 | 1024, method: 'multigrid' | 'block-jacobi' | 'zebra', tolerance: number): Problem {
  const unknowns = {
    liquid: { diffusion: 0.1, source: '-(1 - gas) * liquid', boundary: 1, lower: 0, upper: 1 },
    gas: { source: '(1 - gas) * liquid', boundary: 0, lower: 0, upper: 1 },
  };
  const centre = { 16: 0.542863847860675, 256: 0.541066096680383, 1024: 0.541059438689593 }[cells];
  const job = { ...grid, cells, method, tolerance, unknowns };
  return { name: `gas-liquid ${cells}², ${method}`, job, centre, within: tolerance };
}

/** The scheme is exact for u = x(1 - x). Variable diffusion needs the line smoother. */
function layered(cells: number): Problem {
  const unknowns = { u: { diffusion: '1 + y', source: '2 * (1 + y)', boundary: 'x * (1 - x)' } };
  return {
    name: `variable diffusion ${cells}², multigrid`,
    job: { ...grid, cells, unknowns },
    centre: 0.25,
    within: 1e-8,
  };
}

/** The centre value is the double sine series of the differential equation. */
function poisson(cells: number): Problem {
  const job = { ...grid, cells, enclose: false, unknowns: { u: { source: 1 } } };
  return { name: `Poisson ${cells}², multigrid`, job, centre: 0.0736713533, within: 0.1 / cells ** 2 + 1e-8 };
}

async function counting<T>(
  engine: Engine,
  work: () => Promise<T>,
): Promise<{ counts: Counts; seconds: number; value: T }> {
  const { counters } = await engine.gpu();
  const before = { ...counters };
  const timed = await bestOf(1, work);
  return { ...timed, counts: combined(counters, before, 1) };
}

function combined(more: Counts, less: Counts, steps: number): Counts {
  const each = (name: keyof Counts): number => (more[name] - less[name]) / steps;
  return {
    dispatches: each('dispatches'),
    submits: each('submits'),
    readbacks: each('readbacks'),
    bytesMoved: each('bytesMoved'),
  };
}

function figuresOf({ bytesMoved, ...counts }: Counts, { cells }: Problem['job']): Record<string, number> {
  return { ...counts, 'bytes moved': bytesMoved, 'bytes a node': bytesMoved / (cells + 1) ** 2 };
}

async function reportSolve(
  { report }: BenchContext,
  engine: Engine,
  { name, job, centre, within }: Problem,
): Promise<void> {
  const { counts, seconds, value } = await counting(engine, () => elliptic(job, { backend: 'webgpu', engine }));
  const error = Math.abs(Object.values(value.probes[0].values)[0] - centre);
  const isEnclosed = job.enclose !== false;
  report({
    work: name,
    by: `webgpu (${value.run.device})`,
    seconds,
    error,
    figures: {
      iterations: value.iterations,
      'error on the device': value.run.verification?.maxError ?? '',
      ...figuresOf(counts, job),
    },
    target: {
      text: `within ${within.toPrecision(1)}${isEnclosed ? ', in a verified enclosure' : ''}`,
      met: error <= within && (value.enclosure.verified || !isEnclosed),
    },
  });
}

/** One more cycle or sweep, with its residual: the difference between two runs that are cut short. */
async function reportStep(
  { report }: BenchContext,
  engine: Engine,
  { name, job }: Problem,
  limits: number[],
): Promise<void> {
  const cutShort = async (maxIterations: number): Promise<void> => {
    const endless = { ...job, maxIterations, tolerance: 1e-15, enclose: false };
    const outcome = await elliptic(endless, { backend: 'webgpu', engine, verify: false }).catch((error) => error);
    if (!(outcome instanceof SolveError && outcome.result.iterations === maxIterations)) {
      throw new Error(`${name} did not stop after ${maxIterations} steps.`, { cause: outcome });
    }
  };
  const short = await counting(engine, () => cutShort(limits[0]));
  const long = await counting(engine, () => cutShort(limits[1]));
  const steps = limits[1] - limits[0];
  const figures = figuresOf(combined(long.counts, short.counts, steps), job);
  report({ work: `one step of ${name}`, by: 'webgpu', seconds: long.seconds / limits[1], figures });
}

const fieldsOnWebgpu: BenchCase = async (context) => {
  const engine = createEngine({ limits: { maxStorageBufferBindingSize: DEFAULT_BINDING_BYTES } });
  try {
    const cells = context.full ? 1024 : 256;
    await reportSolve(context, engine, gasLiquid(cells, 'multigrid', 1e-10));
    await reportSolve(context, engine, poisson(cells));
    await reportStep(context, engine, poisson(cells), [3, 5]);
    await reportSolve(context, engine, layered(cells / 2));
    await reportSolve(context, engine, gasLiquid(16, 'block-jacobi', 1e-8));
    await reportStep(context, engine, gasLiquid(cells, 'block-jacobi', 1e-8), [1, 2]);
    if (context.full) await reportSolve(context, engine, poisson(5792));
    else context.note('With --full the grids are 1024², and one of 5792² is split over bindings of 128 MiB.');
    if ((await engine.gpu()).isSoftware) {
      context.note("These seconds are a software driver's. It also takes less work in a submit than a GPU does.");
    }
  } finally {
    engine.dispose();
  }
};

export default fieldsOnWebgpu;
