import { InputError, SolveError } from '../../errors.ts';
import { Convergence, roundingNoise } from '../../integrators/convergence.ts';
import type { Method } from '../../integrators/method.ts';
import { schemeOf } from '../../integrators/scheme.ts';
import type { Session } from '../../scheduler/session.ts';
import { bodyLayout, LEAD } from './kernel.ts';
import { angleBetween, cross } from './launch.ts';
import { legsOf } from './legs.ts';
import type { Marched, MarchRequest, MarchResult } from './marcher.ts';
import { adaptedRuns, checkStep, type Energies, fixedRuns, type Run, stepsAt } from './mesh.ts';

/** The most values of W that one launch holds: 64 MiB. */
const MOST_SAMPLES = 2 ** 23;
/** The first run that has an estimate of its error. */
const FIRST_KEPT_LEVEL = 2;

/** Solves u'' = (W - ε) u with a method, on every stretch at every energy. */
export async function march(session: Session, method: Method, request: MarchRequest): Promise<MarchResult> {
  const marching = new Marching(session, method, request);
  return request.step ? marching.atStep(request.step) : marching.toTolerance();
}

const indices = (length: number): number[] => Array.from({ length }, (_, at) => at);

class Marching {
  private readonly range: Energies;
  private readonly wavenumbers: Float64Array;
  private readonly scale: number;
  private readonly runs: Run[][];
  private readonly result: Marched;
  private steps = 0;

  constructor(
    private readonly session: Session,
    private readonly method: Method,
    private readonly request: MarchRequest,
  ) {
    const { stretches, energies, step } = request;
    this.range = [
      energies.reduce((a, b) => Math.min(a, b), Infinity),
      energies.reduce((a, b) => Math.max(a, b), -Infinity),
    ];
    this.scale = stretches.reduce((longest, { from, to }) => Math.max(longest, to - from), 0) || 1;
    this.wavenumbers = request.wavenumbers ?? energies.map((energy) => Math.sqrt(Math.abs(energy)) || 1 / this.scale);
    if (step) checkStep(method, stretches, this.range[1], step);
    this.runs = stretches.map((stretch) =>
      step ? fixedRuns(method, stretch, this.range, step) : adaptedRuns(method, stretch, this.range),
    );
    const blank = (): Float64Array => new Float64Array(stretches.length * energies.length);
    this.result = { values: blank(), slopes: blank(), nodes: blank() };
  }

  async atStep(step: number): Promise<MarchResult> {
    const { session, method, request, runs, result } = this;
    const all = indices(runs.length);
    if (!this.fits(all, 0)) throw this.tooLarge(`step: at ${step}`, 'Give a longer step or a shorter range');
    if (runs.every((own) => own.every(({ by }) => by === 'starter'))) {
      session.warn(
        `The step ${step} is too long for ${method.name} to follow the potential, so its starter did the work.`,
      );
    }
    await this.run(all, indices(request.energies.length), 0, () => true);
    if (!result.slopes.every(Number.isFinite)) throw new SolveError(`${method.name} overflowed. Give a shorter step.`);
    return { ...result, steps: this.steps };
  }

  /** Halves the step until each item has converged. An energy that has, for every stretch, drops out. */
  async toTolerance(): Promise<MarchResult> {
    const { session, method, request, result, wavenumbers } = this;
    const { tolerance } = request;
    const count = request.energies.length;
    const convergence = new Convergence(result.values.length, method.order);
    const isOpen = (stretch: number, energy: number): boolean =>
      convergence.isOpen(stretch * count + energy, tolerance);
    let [stretches, energies] = [indices(this.runs.length), indices(count)];
    if (!this.fits(stretches, FIRST_KEPT_LEVEL))
      throw this.tooLarge('method: at these energies', 'Use the default method');
    for (let level = 0; energies.length > 0 && this.fits(stretches, level); level++) {
      await this.run(stretches, energies, level, (item, found, at) => {
        if (!convergence.isOpen(item, tolerance)) return false;
        const difference = angleBetween(result, item, found, at, wavenumbers[item % count]);
        if (level > 0) convergence.record(item, difference, roundingNoise(session.precision, this.steps));
        return true;
      });
      stretches = stretches.filter((stretch) => energies.some((energy) => isOpen(stretch, energy)));
      energies = energies.filter((energy) => stretches.some((stretch) => isOpen(stretch, energy)));
    }
    const errors = result.values.map((_, item) => convergence.best(item));
    const worst = errors.reduce((a, b) => Math.max(a, b), 0);
    if (worst > tolerance && !request.readsErrors) {
      const found = `the error is ${worst.toExponential(1)} after ${this.steps} steps in ${session.precision}`;
      throw new SolveError(`${method.name} did not meet the tolerance: ${found}. Loosen it, or use a higher order.`);
    }
    return { ...result, errors, steps: this.steps };
  }

  private count(stretch: number, level: number, weights = { method: 1, starter: 1 }): number {
    return this.runs[stretch].reduce((total, run) => total + weights[run.by] * stepsAt(run, level), 0);
  }

  private samples(stretch: number, level: number): number {
    return this.count(stretch, level, { method: bodyLayout(schemeOf(this.method)).width, starter: LEAD.width });
  }

  private fits(stretches: readonly number[], level: number): boolean {
    return stretches.every((stretch) => this.samples(stretch, level) <= MOST_SAMPLES);
  }

  private tooLarge(cause: string, advice: string): InputError {
    return new InputError(
      `${cause}, ${this.method.name} needs over ${MOST_SAMPLES} values of the potential. ${advice}.`,
    );
  }

  /** Marches these stretches at these energies, and stores each item for which `keeps` says so. */
  private async run(
    stretches: readonly number[],
    energies: readonly number[],
    level: number,
    keeps: (item: number, found: Marched, at: number) => boolean,
  ): Promise<void> {
    const { session, method, request, range, scale, result } = this;
    const picked = (from: Float64Array): Float64Array => Float64Array.from(energies, (energy) => from[energy]);
    const isKept = request.step !== undefined || level >= FIRST_KEPT_LEVEL;
    const shared = {
      method,
      range,
      scale,
      isKept,
      energies: picked(request.energies),
      wavenumbers: picked(this.wavenumbers),
    };
    this.steps = stretches.reduce((most, stretch) => Math.max(most, this.count(stretch, level)), 0);
    const largest = stretches.reduce((most, stretch) => Math.max(most, this.samples(stretch, level)), 1);
    const atOnce = Math.floor(MOST_SAMPLES / largest);
    for (let first = 0; first < stretches.length; first += atOnce) {
      const some = stretches.slice(first, first + atOnce);
      const legs = some.map((at) => legsOf(schemeOf(method), request.stretches[at], this.runs[at], level, scale));
      const items = new Float64Array(some.length * energies.length).map(
        (_, at) => some[Math.floor(at / energies.length)] * request.energies.length + energies[at % energies.length],
      );
      const values = items.map((item) => request.start?.values[item] ?? 0);
      const slopes = items.map((item) => request.start?.slopes[item] ?? 1);
      const found = await cross(session, { ...shared, legs }, { values, slopes });
      for (let at = 0; at < items.length; at++) {
        if (!keeps(items[at], found, at)) continue;
        result.values[items[at]] = found.values[at];
        result.slopes[items[at]] = found.slopes[at];
        result.nodes[items[at]] = found.nodes[at];
      }
    }
  }
}
