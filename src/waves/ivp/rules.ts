// The papers' step rules. They lay out a mesh along the first member's orbit, on the host. Neither controls the final
// error, so their mesh is only where the halving starts.
import { InputError } from '../../errors.ts';
import { columnEvaluator } from '../../formula/evaluate.ts';
import { constant, constantValue, type Tree } from '../../formula/tree.ts';
import { applyStep, record, schemeOf } from '../../integrators/scheme.ts';
import { starterTurns } from '../../integrators/starter.ts';
import { Bracket } from '../../numerics/bracket.ts';
import type { Session } from '../../scheduler/session.ts';
import type { Integrator } from './integrate.ts';
import { evenPiece, forcingStep, gradedPiece, type Mesh, type Piece, type Span } from './mesh.ts';
import type { Problem } from './problem.ts';
import type { CheckedIvp } from './schema.ts';

interface Node {
  readonly t: number;
  readonly y: number[];
  readonly v: number[];
  readonly f: number[];
}

export interface Rule {
  readonly name: NonNullable<CheckedIvp['stepRule']>;
  readonly firstStep: number;
  readonly threshold: number;
  readonly mostSteps: number;
}

/** Where a third difference of the force passes through zero, the published rule lets the step leap without bound. */
const MOST_GROWTH = 4;
/** The embedded rule doubles the step below its threshold, and halves it above this many times the threshold. */
const KEPT_RANGE = 100;

export function checkRule({ stepRule, localTolerance }: CheckedIvp, { method }: Problem): void {
  if (!stepRule && localTolerance) throw new InputError('localTolerance: it is the threshold of a stepRule; give one.');
  const [isOffered, offers] =
    stepRule === 'embedded'
      ? [method.embedded, 'four-stage, sepcm or sepcm-fitted']
      : [schemeOf(method).isGraded, 'numerov-variable'];
  if (stepRule && !isOffered)
    throw new InputError(`stepRule: ${stepRule} needs the method ${offers}, not ${method.name}.`);
}

export async function ruledMesh(
  session: Session,
  integrator: Integrator,
  rule: Rule,
  spans: readonly Span[],
): Promise<Mesh> {
  if (spans.length === 0) return [];
  const scout = new Scout(session, integrator, rule, { from: spans[0].from, to: spans[spans.length - 1].to });
  const mesh: Piece[] = [];
  for (const span of spans)
    mesh.push(...(await (rule.name === 'embedded' ? scout.embedded(span) : scout.growing(span))));
  return mesh;
}

class Scout {
  private readonly problem: Problem;
  private readonly force: (t: number, y: readonly number[]) => number[];
  /** Neither rule would see a pulse that it stepped over. */
  private longest = 0;
  private readonly length: number;
  private readonly firstStep: number;
  private node: Node;
  private steps = 0;

  constructor(
    private readonly session: Session,
    private readonly integrator: Integrator,
    private readonly rule: Rule,
    private readonly whole: Span,
  ) {
    const { accelerations, names, parameters, start } = integrator.problem;
    const [evaluate, outputs] = [columnEvaluator(accelerations, names), accelerations.map(() => new Float64Array(1))];
    const first = (columns: readonly Float64Array[]): number[] => columns.map((column) => column[0]);
    this.force = (t, y) => {
      evaluate([t, ...y, ...first(parameters)], outputs);
      return first(outputs);
    };
    const { from: t, to: end } = whole;
    this.problem = integrator.problem;
    this.length = Math.abs(end - t);
    this.firstStep = Math.sign(end - t) * rule.firstStep;
    this.node = { t, y: first(start.y), v: first(start.v), f: this.force(t, first(start.y)) };
  }

  /** Vigo-Aguiar and Ramos: the next step is c times the last, where c (c² - 1)(c + 2)(2c + 1) = 60 TOL / (|Δ| h⁵). */
  async growing({ from, to }: Span): Promise<Piece[]> {
    this.longest = forcingStep(this.problem, { from, to }, this.length);
    const [times, recent] = [[from], [this.node]];
    let step = this.firstStep;
    // What is left at the end, under two steps, is crossed in two equal ones.
    while ((to - this.node.t) / step > 2) {
      this.node = await this.advance(this.node, step);
      times.push(this.node.t);
      if (recent.push(this.node) > 4) recent.shift();
      if (recent.length < 4) continue;
      const wanted = (60 * this.rule.threshold) / (thirdDifference(recent) * Math.abs(step) ** 5);
      const excess = (c: number): number => c * (c * c - 1) * (c + 2) * (2 * c + 1) - wanted;
      step *=
        excess(MOST_GROWTH) > 0
          ? new Bracket(1, -wanted, MOST_GROWTH, excess(MOST_GROWTH)).solve(excess, 1e-12)
          : MOST_GROWTH;
      step = Math.sign(step) * (await this.stable(Math.abs(step)));
    }
    const half = (to - this.node.t) / 2;
    times.push(to - half, to);
    this.node = await this.advance(await this.advance(this.node, half), half);
    return [gradedPiece(Float64Array.from(times), this.length, this.problem.samples)];
  }

  /** Doubles, keeps or halves the step by the difference of an embedded pair, one stencil at a time. */
  async embedded({ from, to }: Span): Promise<Piece[]> {
    const { method, samples } = this.problem;
    const { steps } = schemeOf(method);
    this.longest = forcingStep(this.problem, { from, to }, this.length);
    const estimate = this.estimator();
    const runs: { from: number; step: number }[] = [];
    for (let step = this.firstStep, t = from; t !== to; ) {
      const isLast = (to - t) / step <= steps * (1 + 1e-9);
      const taken = isLast ? (to - t) / steps : step;
      const stencil = [this.node];
      while (stencil.length <= steps) stencil.unshift(await this.advance(stencil[0], taken));
      const found = estimate(stencil, taken);
      if (!(found <= KEPT_RANGE * this.rule.threshold)) {
        step = taken / 2;
        continue;
      }
      if (runs.at(-1)?.step !== step) runs.push({ from: t, step });
      [this.node, t] = [stencil[0], isLast ? to : stencil[0].t];
      if (found < this.rule.threshold && (await this.stable(2 * Math.abs(step))) === 2 * Math.abs(step)) step *= 2;
    }
    return runs.map((run, at) =>
      evenPiece(
        { from: run.from, to: runs[at + 1]?.from ?? to },
        Math.abs(run.step) * (1 + 1e-9),
        this.length,
        samples,
        false,
      ),
    );
  }

  private stable(step: number): Promise<number> {
    return this.integrator.stiffness.stableStep(this.pointAt(this.node), 1, Math.min(step, this.longest));
  }

  private pointAt({ t, y }: Node): number[] {
    return [t, ...y, ...this.problem.parameters.map((column) => column[0])];
  }

  /** The pair's difference over a stencil, which is given newest first. */
  private estimator(): (stencil: readonly Node[], h: number) => number {
    const { method } = this.problem;
    const scheme = record(method, method.embedded ?? method.step);
    const numbers = (trees: readonly Tree[]): number[] => trees.map((tree) => constantValue(tree) ?? Number.NaN);
    return (stencil, h) => {
      const { omegaSquared } = this.integrator.stiffness.largest(this.pointAt(stencil[1 - scheme.centre]), 1);
      const values = method.fitted?.at(Math.min(omegaSquared * h * h, method.fitted.reach)) ?? {};
      const series = this.problem.unknowns.map((_, i) => stencil.map(({ y }) => y[i]));
      const seconds = series.map((y) => y.slice(2).map((_, lag) => y[lag] - y[lag + 1] - (y[lag + 1] - y[lag + 2])));
      const pasts = series.map((y, i) => {
        const f = stencil.slice(1).map((node) => h * h * node.f[i]);
        return { y: y.slice(1), d: y[1] - y[2], s: seconds[i].slice(1), f };
      });
      const found = applyStep(
        scheme,
        pasts,
        seconds.map(([newest]) => newest),
        {
          force: (offset, y) =>
            this.force(stencil[1].t + offset * h, numbers(y)).map((force) => constant(h * h * force)),
          coefficients: scheme.coefficients.map((name) => values[name]),
        },
      );
      return Math.max(...numbers(found).map(Math.abs));
    };
  }

  /** One step of the starter, in plain numbers. */
  private async advance({ t, y, v, f }: Node, h: number): Promise<Node> {
    if (++this.steps > this.rule.mostSteps || t + h === t) {
      throw new InputError(
        `stepRule: it stalls, or takes over ${this.rule.mostSteps} steps, by t = ${t}. Raise step or localTolerance.`,
      );
    }
    await this.session.progress('step rule', Math.abs(t - this.whole.from), this.length);
    const [drift, rate, rise, push] = [0, 1, 2, 3].map(() => y.map(() => 0));
    const along = (share: number, departure: number[]): number[] =>
      y.map((value, i) => value + share * h * (v[i] + (share * h * f[i]) / 2) + departure[i]);
    for (const { fraction, keep, substepSquared, valueWeight, slopeWeight } of starterTurns()) {
      for (const i of y.keys()) drift[i] = keep * (drift[i] + rate[i]);
      for (const [i, force] of this.force(t + fraction * h, along(fraction, drift)).entries()) {
        const change = h * h * (force - f[i]);
        rate[i] = keep * rate[i] + substepSquared * change;
        rise[i] += valueWeight * change;
        push[i] += slopeWeight * change;
      }
    }
    const next = along(1, rise);
    return { t: t + h, y: next, v: v.map((speed, i) => speed + h * f[i] + push[i] / h), f: this.force(t + h, next) };
  }
}

/** The largest third divided difference of a force. */
function thirdDifference(nodes: readonly Node[]): number {
  const weights = nodes.map((node) =>
    nodes.reduce((weight, { t }) => (t === node.t ? weight : weight / (node.t - t)), 1),
  );
  return Math.max(
    ...nodes[0].f.map((_, i) => Math.abs(nodes.reduce((total, { f }, at) => total + weights[at] * f[i], 0))),
  );
}
