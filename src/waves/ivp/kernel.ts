// One piece of y'' = f(t, y) for each member: steps of the starter, steps of the method, and the velocity at the end.
// Time is counted in steps from the start of the piece, and velocities are h y'.
import { math } from '../../formula/template.ts';
import { constant, substitute, sum, type Term, type Tree, variablesOf } from '../../formula/tree.ts';
import { coefficientsAt } from '../../integrators/coefficients.ts';
import { advance, newRegisters, type Registers } from '../../integrators/history.ts';
import type { Method } from '../../integrators/method.ts';
import { applyStep, type Scheme, schemeOf } from '../../integrators/scheme.ts';
import { starterStep } from '../../integrators/starter.ts';
import { defineKernel, type KernelBuilder } from '../../kernel/builder.ts';
import type { Kernel } from '../../kernel/program.ts';
import { FixedPointSolver } from './implicit.ts';
import type { Problem } from './problem.ts';

/** Gives s(0) from a guess at it. */
type StepMap = (guesses: readonly Tree[]) => Tree[];

const MOST_KERNELS_KEPT = 16;

const kernels = new WeakMap<Method, Map<string, Kernel>>();

/** With `isGraded`, the table "mesh" holds each node's place and the gap after it. */
export function kernelOf(problem: Problem, isGraded: boolean): Kernel {
  const { method, members, unknowns, samples } = problem;
  // More vectors hide latency, but only if there are members to fill them and registers to hold them.
  const vectors = Math.max(1, Math.min(Math.ceil(members / 2), Math.floor(4 / unknowns.length)));
  const key = `${vectors} ${samples > 2} ${isGraded} ${problem.key}`;
  const kept = kernels.get(method) ?? new Map<string, Kernel>();
  const kernel = kept.get(key) ?? defineKernel('ivp', (k) => new Recorder(k, problem, isGraded).record(), vectors);
  if (kept.size >= MOST_KERNELS_KEPT) kept.clear();
  kernels.set(method, kept.set(key, kernel));
  return kernel;
}

class Recorder {
  private readonly scheme: Scheme;
  private readonly parameters: Tree[];
  private readonly pasts: Registers[];
  private readonly failed: Tree;
  /** Each component's largest force, and the largest change of it in one step. */
  private readonly peaks: Tree[];
  private readonly jolts: Tree[];
  private readonly sample: (step: Tree) => void;

  constructor(
    private readonly k: KernelBuilder,
    private readonly problem: Problem,
    private readonly isGraded: boolean,
  ) {
    this.scheme = schemeOf(problem.method);
    const { depths, centre } = this.scheme;
    const y = Math.max(depths.y, this.frequencyFollows(problem.unknowns) ? 1 - centre : 1);
    this.parameters = problem.scanned.map((_, at) => k.input(`p${at}`));
    this.pasts = problem.unknowns.map((_, at) => newRegisters(k, { ...depths, y }, k.input(`y${at}`)));
    this.failed = k.state(0);
    this.peaks = this.pasts.map(() => k.state(0));
    this.jolts = this.pasts.map(() => k.state(0));
    this.sample = problem.samples > 2 ? this.sampler() : () => undefined;
  }

  record(): void {
    const { k, pasts, scheme } = this;
    const slopes = pasts.map((_, at) => k.state(math`${k.input(`v${at}`)} * ${k.uniform('step')}`));
    k.setAll(this.newest('f'), this.force(0, this.newest('y')));
    const starts = k.count('starts');
    k.loop(starts, (step) => {
      const rises = this.oneStep(step, 1, slopes);
      this.moveOn(
        step,
        step,
        rises,
        pasts.map(({ d }, i) => math`${rises[i]} - ${d}`),
      );
    });
    const steady = this.frequencyFollows(['t', ...this.problem.unknowns]) ? undefined : this.coefficients(constant(0));
    const solve = scheme.isImplicit ? this.implicitSolve() : (map: StepMap): Tree[] => map(this.newest('f'));
    k.loop(k.count('steps'), (counter) => this.methodStep(math`${starts} + ${counter}`, steady, solve));
    const ends = this.endSlopes();
    for (const [at, { y }] of pasts.entries()) {
      k.output(`y${at}`, y[0]);
      k.output(`v${at}`, math`(${k.count('steps')} > 0 ? ${ends[at]} : ${slopes[at]}) / ${k.uniform('step')}`);
    }
    k.output('failed', this.failed);
    const paces = this.peaks.map((peak, i) => math`${peak} > 0 ? ${this.jolts[i]} / ${peak} : 0`);
    k.output(
      'pace',
      paces.reduce((a, b) => math`max(${a}, ${b})`),
    );
  }

  private frequencyFollows(names: readonly string[]): boolean {
    return [...variablesOf(this.problem.frequency)].some((name) => names.includes(name));
  }

  private newest(kind: 'y' | 'f'): Tree[] {
    return this.pasts.map((past) => past[kind][0]);
  }

  /** The time is held inside the piece, so that a jump at either end is seen from the right side. */
  private scope(place: Term, values: readonly Tree[]): Record<string, Tree> {
    const { k } = this;
    const t = math`min(max(${k.uniform('from')} + ${place} * ${k.uniform('step')}, ${k.uniform('earliest')}), ${k.uniform('latest')})`;
    return Object.fromEntries([t, ...values, ...this.parameters].map((value, at) => [this.problem.names[at], value]));
  }

  private force(place: Term, values: readonly Tree[]): Tree[] {
    const scope = this.scope(place, values);
    return this.problem.accelerations.map((tree) => math`${this.k.uniform('squared')} * ${substitute(tree, scope)}`);
  }

  /** Any z keeps the order, so one past the range of the polynomials is simply cut back. */
  private coefficients(place: Tree): Tree[] {
    const { k, scheme, pasts, problem } = this;
    if (scheme.coefficients.length === 0) return [];
    const omega = substitute(
      problem.frequency,
      this.scope(
        place,
        pasts.map(({ y }) => y[-scheme.centre] ?? y[0]),
      ),
    );
    return coefficientsAt(
      k,
      scheme.coefficients.length,
      math`min((${omega} * ${k.uniform('step')})^2, ${k.uniform('zMost')})`,
    );
  }

  /** Steps of the starter from the newest node to the next one in `direction`. It updates `slopes`, and gives the rises. */
  private oneStep(place: Tree, direction: Term, slopes: readonly Tree[]): Tree[] {
    const { k } = this;
    const share = k.let(math`${direction} / ${k.count('substeps')}`);
    const rises = slopes.map(() => k.state(0));
    k.loop(k.count('substeps'), (substep) => {
      const force = (values: Tree[], fraction: Term): Tree[] =>
        this.force(math`${place} + (${substep} + ${fraction}) * ${share}`, values).map(
          (found) => math`${share}^2 * ${found}`,
        );
      const y = this.newest('y').map((value, i) => k.let(math`${value} + ${rises[i]}`));
      const v = slopes.map((slope) => k.let(math`${slope} * ${share}`));
      const { rise, push } = starterStep(k, { y, v, f: this.computed(force(y, 0)) }, force);
      for (const [i, slope] of slopes.entries()) {
        k.setAll([rises[i], slope], [math`${rises[i]} + ${rise[i]}`, math`${slope} + ${push[i]} / ${share}`]);
      }
    });
    return rises;
  }

  /** Computes trees in one statement, so that what they share is computed once. */
  private computed(trees: readonly Tree[]): Tree[] {
    const states = trees.map(() => this.k.state(0));
    this.k.setAll(states, trees);
    return states;
  }

  private sizes(): Tree[] {
    return this.pasts.map(({ y, d, f }) => this.k.let(math`abs(${y[0]}) + abs(${d}) + abs(${f[0]})`));
  }

  /** A node's place, and the gaps behind and ahead of it. */
  private around(step: Tree): { place: Tree; gaps: Term[] } {
    if (!this.isGraded) return { place: step, gaps: [1, 1] };
    const [behind, place, ahead] = [-1, 0, 1].map((shift) => this.k.table('mesh').at(math`2 * ${step} + ${shift}`));
    return { place, gaps: [behind, ahead] };
  }

  /** The first guess is h²f plus an extrapolation of what the last steps added to it. A poor one may find a false root. */
  private implicitSolve(): (map: StepMap) => Tree[] {
    const { k, pasts } = this;
    const solver = new FixedPointSolver(k, pasts.length);
    const [last, earlier] = [0, 1].map(() => pasts.map(() => k.state(0)));
    return (map) => {
      const guess = pasts.map(({ f }, i) => math`${f[0]} + (2 * ${last[i]} - ${earlier[i]})`);
      const seconds = solver.solve(guess, this.sizes(), this.failed, map);
      k.setAll([...last, ...earlier], [...pasts.map(({ f }, i) => math`${seconds[i]} - ${f[0]}`), ...last]);
      return seconds;
    };
  }

  private methodStep(step: Tree, steady: Tree[] | undefined, solve: (map: StepMap) => Tree[]): void {
    const { scheme, pasts } = this;
    const { place, gaps } = this.around(step);
    const context = {
      force: (offset: number, values: Tree[]): Tree[] =>
        this.force(math`${place} + ${offset} * ${gaps[Number(offset > 0)]}`, values),
      coefficients: steady ?? this.coefficients(math`${place} + ${scheme.centre}`),
      gaps,
    };
    const map = (guesses: readonly Tree[]): Tree[] => this.computed(applyStep(scheme, pasts, guesses, context));
    const seconds = solve(map);
    const rises = pasts.map(({ d }, i) => math`${d} + ${seconds[i]}`);
    this.moveOn(step, math`${place} + (${gaps[1]} - 1)`, rises, seconds);
  }

  /** Moves to the node at `place` + 1. */
  private moveOn(step: Tree, place: Tree, rises: Tree[], seconds: Tree[]): void {
    const { k, peaks, jolts } = this;
    const before = this.newest('f').map((force) => k.let(force));
    advance(k, this.pasts, { rises, seconds }, (values) => this.force(math`${place} + 1`, values));
    const larger = (old: Tree, value: Tree): Tree => math`abs(${value}) > ${old} ? abs(${value}) : ${old}`;
    for (const [i, force] of this.newest('f').entries()) {
      k.setAll([peaks[i], jolts[i]], [larger(peaks[i], force), larger(jolts[i], math`${force} - ${before[i]}`)]);
    }
    this.sample(step);
  }

  /** Every step writes to the slot of its stride, and the last one stays. */
  private sampler(): (step: Tree) => void {
    const { k, pasts } = this;
    const paths = pasts.map((_, at) => k.outputArray(`path${at}`, k.count('slots')));
    return (step) => {
      const slot = k.index(
        k.let(math`min(floor((${step} + 0.5) * ${k.uniform('perStride')}), ${k.count('slots')} - 1)`),
      );
      for (const [at, path] of paths.entries()) path.set(slot, pasts[at].y[0]);
    };
  }

  /** The slopes with which the starter goes back to the node before. */
  private endSlopes(): Tree[] {
    const { k, pasts } = this;
    const [place, gap] = [k.uniform('end'), k.uniform('lastGap')];
    const guess = pasts.map(({ d, f }) => math`${d} / ${gap} + ${gap} * ${f[0]} / 2`);
    return new FixedPointSolver(k, pasts.length).solve(guess, this.sizes(), this.failed, (slopes) => {
      const rises = this.oneStep(place, math`-${gap}`, this.computed(slopes));
      return slopes.map((slope, i) => sum([slope, math`(${pasts[i].d} + ${rises[i]}) / ${gap}`]));
    });
  }
}
