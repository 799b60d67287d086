import type { EllipticJob } from 'numerov';
import type { BenchCase, BenchContext } from '../harness.ts';
import { runFresh } from '../peers/fresh-process.ts';
import { HYPRE_ABSENT, hyprePoisson, type PoissonRun, parseRun } from '../peers/hypre.ts';

/** In Y, from one core of an AMD EPYC: hypre 2.26 on Poisson, and PETSc 3.18 (SNES ex5, FAS) on Bratu at 1024². */
const HYPRE_YARDSTICKS: Readonly<Record<number, number>> = { 1024: 1.3e8, 2048: 6.3e8 };
const PETSC_YARDSTICKS = 1.2e9;
/** PETSc's largest value, to its six digits. */
const BRATU_CENTRE = 0.797109;
/** Time counts as proportional while the cost of a node stays within this factor of that at 1024². */
const PROPORTIONAL = 1.5;

const onSquare = (cells: number, u: EllipticJob['unknowns'][string], more = {}): EllipticJob => ({
  domain: { x: [0, 1], y: [0, 1] },
  cells,
  unknowns: { u },
  probes: [[0.5, 0.5]],
  ...more,
});
const poisson = (cells: number): EllipticJob => onSquare(cells, { source: 1 }, { enclose: false, tolerance: 1e-11 });

interface Run extends PoissonRun {
  readonly width: number;
  readonly first: number;
}

function solve(job: EllipticJob, runs: number, threads = 1): Run {
  const args = ['bench/peers/large-grid.mjs', JSON.stringify(job), String(threads), String(runs)];
  const line = runFresh(process.execPath, args);
  const [width, first] = line.split(' ').slice(-2).map(Number);
  return { ...parseRun(line), width, first };
}

/** The discrete solution at the centre: x(1 - x)/2, less a sine series in x that is discretely harmonic. */
function poissonCentre(cells: number): number {
  let value = 1 / 8;
  for (let mode = 1; mode < 60; mode += 2) {
    const half = (mode * Math.PI) / (2 * cells);
    const coefficient = 1 / (2 * cells ** 3 * Math.tan(half) * Math.sin(half) ** 2);
    value -= ((mode % 4 === 1 ? 1 : -1) * coefficient) / Math.cosh(cells * Math.asinh(Math.sin(half)));
  }
  return value;
}

function reportPoisson({ report }: BenchContext, cells: number, by: string, run: PoissonRun, more = {}): void {
  const { seconds, centre, iterations } = run;
  const error = Math.abs(centre - poissonCentre(cells));
  report({ work: `Poisson, ${cells}²`, by, seconds, items: cells ** 2, error, figures: { iterations }, ...more });
}

function besideHypre(context: BenchContext, cells: number, ours: Run): void {
  const theirs = hyprePoisson(cells, 5);
  const memory = ({ idle, peak }: PoissonRun): Record<string, number> => ({
    'MB for the solve': peak - idle,
    'MB in all': peak,
  });
  if (theirs)
    reportPoisson(context, cells, 'hypre', theirs, { figures: { iterations: theirs.iterations, ...memory(theirs) } });
  else context.note(HYPRE_ABSENT);
  const ratio = (theirs?.seconds ?? HYPRE_YARDSTICKS[cells] * context.yardstick) / ours.seconds;
  reportPoisson(context, cells, 'cpu, 1 thread', ours, {
    figures: { iterations: ours.iterations, 'times hypre': ratio, 'seconds of the first run': ours.first },
    target: { text: "3 times hypre's speed", met: ratio >= 3 },
  });
  if (!theirs) return;
  const share = (ours.peak - ours.idle) / (theirs.peak - theirs.idle);
  reportPoisson(context, cells, 'cpu, its memory', ours, {
    figures: { ...memory(ours), "share of hypre's": share, 'with the runtimes': ours.peak / theirs.peak },
    target: { text: "under half of hypre's memory for the solve", met: share < 0.5 },
  });
}

const elliptic: BenchCase = async (context) => {
  const { report, yardstick, full } = context;
  const [middle, large] = [solve(poisson(1024), 12), solve(poisson(2048), 12)];
  besideHypre(context, 1024, middle);
  besideHypre(context, 2048, large);
  for (const cells of [512, 2048, 4096]) {
    const run = cells === 2048 ? large : solve(poisson(cells), cells < 1024 ? 20 : 2);
    const cost = run.seconds / middle.seconds / (cells / 1024) ** 2;
    reportPoisson(context, cells, 'cpu, 1 thread', run, {
      figures: { iterations: run.iterations, 'cost of a node against 1024²': cost },
      target: { text: `time in proportion to the nodes, within ${PROPORTIONAL}`, met: cost <= PROPORTIONAL },
    });
  }
  const shared = solve(poisson(2048), 12, 2);
  const gain = large.seconds / shared.seconds;
  reportPoisson(context, 2048, 'cpu, 2 threads', shared, {
    figures: { 'times one thread': gain },
    target: { text: '1.5 times one thread', met: gain >= 1.5 },
  });
  if (full) reportPoisson(context, 5792, 'cpu, 1 thread', solve(poisson(5792), 1));

  const { seconds, centre, width, iterations, first } = solve(onSquare(1024, { source: '6*exp(u)' }), 12);
  const ratio = (PETSC_YARDSTICKS * yardstick) / seconds;
  report({
    work: 'Bratu, 1024², with bounds and the mesh error',
    by: 'cpu, 1 thread',
    seconds,
    error: Math.abs(centre - BRATU_CENTRE),
    figures: { iterations, width, 'times PETSc': ratio, 'seconds of the first run': first },
    target: { text: "8 times PETSc's speed, with a width of 1e-8", met: ratio >= 8 && width <= 1e-8 },
  });
  context.note("PETSc's time is taken from the yardstick, and Bratu's error is against its six digits.");
};

export default elliptic;
