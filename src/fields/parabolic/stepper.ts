// The levels on one machine, where the state, its history and its error all stay.
import { math } from '../../formula/template.ts';
import { constant, sum, type Tree } from '../../formula/tree.ts';
import { seededRandom } from '../../numerics/random.ts';
import type { Session } from '../../scheduler/session.ts';
import { argument, type BoundPass, type Machine } from '../machine/machine.ts';
import type { Equations } from '../multigrid/iterate.ts';
import { largestOf, measureAll, runAll, type Vector } from '../multigrid/lattice.ts';
import type { Solved, Stopping } from '../multigrid/newton.ts';
import { GridSolver } from '../multigrid/solver.ts';
import type { Survey } from '../multigrid/survey.ts';
import type { Region } from '../resident.ts';
import type { DiscreteSystem, Fields } from '../system.ts';
import { hasDrifted } from '../varying.ts';

/** The scales and the slowest rates of a level are set by the time step too, however small the diffusion is. */
export class LevelSolver extends GridSolver {
  declare survey: Survey;

  constructor(session: Session, machine: Machine, system: DiscreteSystem, inertia: number, roundoff: number) {
    super(session, machine, system, { roundoff });
    const stencils = this.survey.stencils.map((one) => ({
      ...one,
      scale: 1 / (1 / one.scale + inertia),
      rate: one.rate + inertia,
    }));
    this.survey = { ...this.survey, stencils };
  }
}

/** A cycle is built anew once the diffusion has changed by this factor. */
const DRIFT = 1.5;
/** The error is wanted to a few per cent, so its solve leaves this share of the change from the last level. */
const ERROR_REDUCTION = 0.05;
const MOST_CYCLES = 300;

/** A vector at the last two levels, and the combination of them that the scheme takes. */
interface Track {
  readonly now: Vector;
  readonly before: Vector;
  readonly history: Vector;
}

export class Stepper {
  readonly solver: GridSolver;
  private readonly state: Track;
  /** The discrete solution less the state, to first order: what the residuals so far have grown into. */
  private readonly error: Track;
  private readonly errorEquations: Equations;
  private readonly passes: Readonly<Record<'advance' | 'retreat' | 'size' | 'growth', readonly BoundPass[]>>;
  private response: { equations: Equations; clear: BoundPass[]; signs: BoundPass[] } | undefined;

  constructor(
    session: Session,
    machine: Machine,
    private readonly first: DiscreteSystem,
    inertia: number,
    roundoff: number,
  ) {
    this.solver = new LevelSolver(session, machine, first, inertia, roundoff);
    const { resident, state: now } = this.solver;
    const fresh = (): Vector => resident.vector('precise');
    const state = { now, before: fresh(), history: resident.tables.slice(-now.length) };
    const error = { now: fresh(), before: fresh(), history: fresh() };
    [this.state, this.error] = [state, error];
    // Rounding in the data is not seen in the residual, so some is added, in a pattern that has every mode.
    const noise = resident.vector('rough');
    const draw = seededRandom(1);
    resident.load(
      noise,
      now.map(() => new Float64Array(first.grid.nodeCount).map(draw)),
    );
    const [rate, unit] = [resident.tables[resident.tables.length - now.length - 1], resident.number(roundoff)];
    this.errorEquations = {
      x: error.now,
      defect: (region, jacobian): Tree => {
        const { own, at } = region;
        const inherited = math`${at(error.history[own])} + ${unit} * ${at(noise[own])} * abs(${at(now[own])})`;
        const inside = first.shape ? at(resident.tables[0]) : 1;
        const left = math`${jacobian.times(region, error.now)} * (1 / ${jacobian.scales[own]})`;
        return math`${resident.defect(region, now)} + ${inside} * ${at(rate)} * ${inherited} - ${left}`;
      },
    };
    this.passes = {
      advance: [state, error].flatMap((track) => this.advancePasses(track)),
      retreat: resident.assign(now, ({ own, at }) => at(state.before[own])),
      size: resident.each(({ own, at }) => ({ maxima: [at(error.now[own])] })),
      growth: resident.each((region) => ({ maxima: this.growthTrees(region) })),
    };
  }

  /** The state at the last two levels, and then its error at them. */
  save(): Promise<Fields[]> {
    return Promise.all(this.vectors.map((vector) => this.solver.resident.download(vector)));
  }

  restore(saved: readonly Fields[]): void {
    for (const [at, fields] of saved.entries()) this.solver.resident.load(this.vectors[at], fields);
  }

  history(): Promise<Fields> {
    return this.solver.resident.download(this.state.history);
  }

  /** The level before the one that is being solved for. */
  previous(): Promise<Fields> {
    runAll(this.passes.retreat);
    return this.solver.download();
  }

  /** Takes the data of the next level. It gives false if they need a new stepper. */
  accepts(system: DiscreteSystem): boolean {
    return !hasDrifted(this.first, system, DRIFT) && this.solver.resident.update(system);
  }

  /** Shifts the levels, and guesses the next by going on for `lead` of the last change. */
  advance(system: DiscreteSystem, isSecondOrder: boolean, lead: number): void {
    runAll(this.passes.advance, Number(isSecondOrder), lead);
    this.solver.update(system);
  }

  /** Solves again from the last level, by the flow in a false time, which shuns unstable roots. */
  retry(stopping: Stopping): Promise<Solved> {
    runAll(this.passes.retreat);
    return this.solver.solve({ ...stopping, isTransient: true });
  }

  /** Carries the error through the level that has just been solved, and gives its size. */
  async trackError(): Promise<number> {
    if (!this.solver.survey.isLinear) await this.solver.linearise();
    const stopping = { tolerance: 0, reduction: ERROR_REDUCTION, maxIterations: MOST_CYCLES };
    await this.solver.solveLinear(this.errorEquations, stopping);
    return largestOf(await measureAll(this.passes.size));
  }

  /** Whether the sources outgrow 1/step at some node, and whether each rises with the other unknowns everywhere. */
  async growth(): Promise<{ isFast: boolean; isCooperative: boolean }> {
    const found = await measureAll(this.passes.growth);
    return { isFast: largestOf(found) > 0, isCooperative: largestOf(found, 1) === 0 };
  }

  /** Whether the linearised level answers a positive source with a positive change, as diffusion does. */
  async keepsSigns(): Promise<boolean> {
    const { solver } = this;
    const { resident } = solver;
    if (!this.response) {
      const [x, ones] = [resident.vector('precise'), resident.vector('precise')];
      runAll(resident.assign(ones, () => constant(1)));
      this.response = {
        equations: solver.linearEquations(x, ones),
        clear: resident.assign(x, () => constant(0)),
        signs: resident.each(({ own, at }) => ({ maxima: [math`${at(x[own])} > 0 ? 0 : 1`] })),
      };
    }
    const { equations, clear, signs } = this.response;
    runAll(clear);
    await solver.linearise();
    await solver.solveLinear(equations, { tolerance: 0, residual: 0.5, maxIterations: MOST_CYCLES });
    return largestOf(await measureAll(signs)) === 0;
  }

  private get vectors(): Vector[] {
    return [this.state.now, this.state.before, this.error.now, this.error.before];
  }

  /** An unknown may grow by itself, or two may feed each other faster than they decay. */
  private growthTrees(region: Region): Tree[] {
    const { resident, survey, state } = this.solver;
    const { own } = region;
    const slope = (row: number, column: number): Tree =>
      resident.tieTo(region, survey.slopes[row][column] ?? constant(0), state);
    const others = [...state.keys()].filter((other) => other !== own && survey.slopes[own][other]);
    const feeds = others.map(
      (other) => math`${slope(own, other)} * ${slope(other, own)} > ${slope(own, own)} * ${slope(other, other)}`,
    );
    return [sum([math`${slope(own, own)} > 0`, ...feeds]), sum(others.map((other) => math`${slope(own, other)} < 0`))];
  }

  /** The history of BDF2 is (4·now - before)/3. */
  private advancePasses({ now, before, history }: Track): BoundPass[] {
    const { resident } = this.solver;
    const shifts = resident.each(({ own, at, of }) => {
      const change = math`${at(now[own])} - ${at(before[own])}`;
      return {
        writes: [
          [of(history[own]), math`${at(now[own])} + ${argument(0)} * ${change} / 3`],
          [of(before[own]), at(now[own])],
          [of(now[own]), math`${at(now[own])} + ${now === this.solver.state ? argument(1) : 0} * ${change}`],
        ],
      };
    });
    return [...shifts, ...resident.wrap(now)];
  }
}
