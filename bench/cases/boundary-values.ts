import { type BvpJob, bvp, createEngine, type LogisticJob, logistic } from 'numerov';
import { type BenchCase, type BenchContext, bestOf, largestDifference } from '../harness.ts';
import { runPython } from '../peers/python.ts';

const ACCURACY = 1e-8;
const POINTS = [0.5, 0.9, 0.999];

/** -u'' = λ eᵘ in closed form, on the lower branch: θ = √(2λ) cosh(θ/4). */
function bratu(lambda: number): (x: number) => number {
  const root = Math.sqrt(2 * lambda);
  let theta = 0;
  for (let step = 0; step < 50; step++) {
    theta -= (theta - root * Math.cosh(theta / 4)) / (1 - (root / 4) * Math.sinh(theta / 4));
  }
  return (x) => -2 * Math.log(Math.cosh(((x - 0.5) * theta) / 2) / Math.cosh(theta / 4));
}

/** Troesch's values come from its solution in Jacobi's elliptic functions. */
const PROBLEMS = [
  { work: 'Bratu, λ = 1', expected: POINTS.map(bratu(1)) },
  { work: 'Troesch, k = 5', k: 5, expected: [0.055437396232939, 0.4550600272989347, 0.9880813542512026] },
  { work: 'Troesch, k = 10', k: 10, expected: [0.002659020490351078, 0.1521140764047132, 0.8889931181558945] },
];

type PeerRun = { readonly seconds: number; readonly error: number } | null;

async function againstScipy({ report, note }: BenchContext): Promise<void> {
  const input = { accuracy: ACCURACY, points: POINTS, problems: PROBLEMS };
  const peers = runPython<{ asked: PeerRun; tuned: PeerRun }[]>('boundary-values.py', input);
  if (!peers) note('SciPy is absent, so solve_bvp was not timed.');
  for (const [at, { k, expected, ...problem }] of PROBLEMS.entries()) {
    const work = `${problem.work}, to 1e-8`;
    const u = k ? { source: `-${k}*sinh(${k}*u)`, boundary: { left: 0, right: 1 } } : { source: 'exp(u)' };
    const { asked, tuned } = peers?.[at] ?? {};
    for (const enclose of [true, false]) {
      // A solve this short reaches its speed only once the JavaScript has been optimised.
      const { seconds, value } = await bestOf(k ? 1000 : 4000, () => bvp({ unknowns: { u }, probes: POINTS, enclose }));
      const error = largestDifference(
        value.probes.map(({ values }) => values.u),
        expected,
      );
      const figures = {
        ...(asked && { 'times SciPy': asked.seconds / seconds }),
        ...(tuned && { 'times SciPy tuned': tuned.seconds / seconds }),
      };
      const target = asked &&
        enclose && {
          text: '20 times solve_bvp at tol = 1e-8',
          met: asked.seconds >= 20 * seconds && error <= ACCURACY,
        };
      report({ work, by: enclose ? 'cpu, with bounds' : 'cpu', seconds, error, figures, ...(target && { target }) });
    }
    if (asked) report({ work, by: 'SciPy, tol = 1e-8', ...asked });
    else if (peers) note(`solve_bvp does not converge on ${problem.work} from the straight line.`);
    if (tuned) report({ work, by: 'SciPy, tuned tol', ...tuned });
  }
}

async function largeMeshes({ report }: BenchContext): Promise<void> {
  const exact = bratu(1);
  let first: number | undefined;
  for (const cells of [250_000, 1_000_000]) {
    const { seconds, value } = await bestOf(3, () => bvp({ unknowns: { u: { source: 'exp(u)' } }, cells }));
    const target = first && {
      text: 'time a cell within 1.5 times that of 250,000',
      met: seconds / cells <= 1.5 * first,
    };
    first ??= seconds / cells;
    const [error, figures] = [largestDifference(value.fields.u, value.x.map(exact)), { width: value.enclosure.width }];
    report({
      work: `Bratu, ${cells} cells`,
      by: 'cpu',
      seconds,
      items: cells,
      error,
      figures,
      ...(target && { target }),
    });
  }
}

async function batches({ report, note }: BenchContext): Promise<void> {
  const engine = createEngine();
  const run = async (backend: 'cpu' | 'webgpu', count: number, more: Partial<BvpJob>): Promise<void> => {
    const parameters = { lambda: { from: 0.1, to: 3.4, count } };
    const job = { ...more, unknowns: { u: { source: 'lambda*exp(u)' } }, probes: [0.5], parameters };
    const counters = backend === 'webgpu' ? (await engine.gpu()).counters : undefined;
    let before = { ...counters };
    const { seconds, value } = await bestOf(2, () => {
      before = { ...counters };
      return bvp(job, { backend, engine });
    });
    const errors = value.cases.map((one) => Math.abs(one.probes[0].values.u - bratu(one.parameters.lambda)(0.5)));
    const figures = counters && { dispatches: counters.dispatches - (before.dispatches ?? 0) };
    const work = `Bratu, ${count} values of λ, ${more.cells ? `${more.cells} cells` : 'to 1e-8'}`;
    report({ work, by: backend, seconds, items: count, error: Math.max(...errors), figures });
  };
  await run('cpu', 20_000, {});
  await run('cpu', 20_000, { cells: 64 });
  await run('webgpu', 64, { cells: 16 }).catch((error) => note(`No WebGPU batch: ${error.message}`));
  engine.dispose();
}

/** The thesis's first example, whose value at x = 1/2 is known by spectral collocation. */
async function populations({ report }: BenchContext): Promise<void> {
  for (const [work, job] of [
    ['logistic, 100,000 cells', { cells: 100_000, probes: [[0.5]] }],
    ['logistic, 512² cells', { domain: { x: [0, 1], y: [0, 1] }, cells: 512, probes: [[0.5, 0.5]] }],
  ] satisfies [string, Partial<LogisticJob>][]) {
    const { seconds, value } = await bestOf(2, () => logistic({ growth: 'x + 1', ...job }));
    report({ work, by: 'cpu', seconds, error: Math.abs(value.probes[0].values.u - 1.50601977545) });
  }
}

const boundaryValues: BenchCase = async (context) => {
  for (const part of [againstScipy, largeMeshes, batches, populations]) await part(context);
};

export default boundaryValues;
