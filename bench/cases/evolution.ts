// Bratu's curve on the square through its fold, and a reaction in time.
import { createEngine, curve, type ParabolicJob, parabolic } from 'numerov';
import { type BenchCase, bestOf } from '../harness.ts';

const SQUARE = { x: [0, 1] as [number, number], y: [0, 1] as [number, number] };
/** The fold of the differential equation, by Chebyshev collocation. */
const BRATU_FOLD = 6.8081244226;
const CURVE_STEPS = 4e9;
const STEPS = 50;
const DURATION = 0.1;

/** sin·sin is a mode of the grid, and the source is such that each step divides it by 1 + step·rate. */
function reaction(cells: number, enclose: boolean): { job: ParabolicJob; exact: number } {
  const factor = 1 + (DURATION / STEPS) * 2 * (2 * cells * Math.sin(Math.PI / (2 * cells))) ** 2;
  const mode = 'sin(pi*x)*sin(pi*y)';
  const source = `(exp(${(-Math.log(factor) * STEPS) / DURATION}*t)*${mode})^2 - u^2`;
  const unknowns = { u: { initial: mode, source } };
  return {
    job: { domain: SQUARE, cells, time: [0, DURATION], steps: STEPS, unknowns, probes: [[0.5, 0.5]], enclose },
    exact: factor ** -STEPS,
  };
}

const run: BenchCase = async ({ report, yardstick }) => {
  const engine = createEngine();
  const unknowns = { u: { source: 'lambda*exp(u)' } };
  const bratu = { domain: SQUARE, cells: 256, unknowns, vary: { name: 'lambda', from: 0, to: 7 } };
  for (const limit of [3, undefined]) {
    const { seconds, value } = await bestOf(1, () => curve({ ...bratu, limit }, { engine, backend: 'cpu' }));
    report({
      work: `Bratu's curve at 256², ${limit ? `through the fold to max u = ${limit}` : 'until the grid cannot hold its peak'}`,
      by: 'cpu',
      seconds,
      error: Math.abs((value.folds[0].extrapolated ?? Number.NaN) - BRATU_FOLD),
      figures: { points: value.points.length, 'Newton steps': value.iterations },
      target: { text: `${CURVE_STEPS.toExponential()} Y`, met: seconds <= CURVE_STEPS * yardstick },
    });
  }

  for (const [backend, cells, enclose] of [
    ['cpu', 512, true],
    ['cpu', 512, false],
    ['webgpu', 16, false],
  ] as const) {
    const { job, exact } = reaction(cells, enclose);
    const counters = backend === 'webgpu' ? (await engine.gpu()).counters : {};
    const before: Record<string, number> = { ...counters };
    const timed = await bestOf(1, () => parabolic(job, { engine, backend }));
    const used = Object.entries<number>({ ...counters }).map(([name, count]) => [name, count - before[name]]);
    report({
      work: `${STEPS} steps of a reaction at ${cells}²${enclose ? ', with bounds' : ''}`,
      by: backend,
      seconds: timed.seconds,
      error: Math.abs(timed.value.probes[0].values.u - exact),
      figures: { cycles: timed.value.iterations, ...Object.fromEntries(used) },
    });
  }
  engine.dispose();
};

export default run;
