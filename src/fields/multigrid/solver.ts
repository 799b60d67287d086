import { math } from '../../formula/template.ts';
import { installedMemory } from '../../host.ts';
import { UNIT_ROUNDOFF } from '../../scheduler/placement.ts';
import type { Session } from '../../scheduler/session.ts';
import type { NodeTable } from '../grid.ts';
import type { BoundPass, Machine } from '../machine/machine.ts';
import { ResidentSystem } from '../resident.ts';
import type { DiscreteSystem, Fields } from '../system.ts';
import { Gmres } from './gmres.ts';
import { type Equations, Iterate } from './iterate.ts';
import { Jacobian, type Linearisation, recipesFor } from './jacobian.ts';
import { runAll, type Vector } from './lattice.ts';
import { Newton, type Solved, type Stopping } from './newton.ts';
import { shortOfPoles } from './poles.ts';
import { type Survey, survey } from './survey.ts';

export interface SolverOptions {
  /** That of the machine's precise arrays. By default, that of the session. */
  readonly roundoff?: number;
  /** The iterates are kept between these. */
  readonly lower?: readonly (NodeTable | undefined)[];
  readonly upper?: readonly (NodeTable | undefined)[];
}

export const F64_ROUNDOFF: number = UNIT_ROUNDOFF.f64;

/** The directions that GMRES keeps, and the memory that they may take. */
const KRYLOV = { least: 10, usual: 30, most: 200, bytes: 2 ** 30 } as const;

/**
 * Solves a discrete system on a machine, where the state and the hierarchy stay. It is prepared once: `update` gives it
 * other tables and boundary values, and each `solve` starts from the state that the last one left.
 */
export class GridSolver {
  readonly state: Vector;
  readonly survey: Survey;
  resident: ResidentSystem;
  private readonly roundoff: number;
  private readonly equations: Equations;
  private rung = 0;
  private boundary: readonly BoundPass[];
  private built: { jacobian: Jacobian; iterates: Map<Equations, Iterate>; gmres?: Gmres } | undefined;
  private linearisation: Linearisation = {};

  constructor(
    private readonly session: Session,
    machine: Machine,
    system: DiscreteSystem,
    { roundoff = UNIT_ROUNDOFF[session.precision], ...limits }: SolverOptions = {},
  ) {
    this.roundoff = roundoff;
    this.resident = new ResidentSystem(machine, system);
    this.survey = survey(system);
    this.state = this.resident.vector('precise');
    this.boundary = this.resident.boundary(this.state);
    const [lower, upper] = [limits.lower, limits.upper].map((end) =>
      end?.map((one) => one && this.resident.table(one)),
    );
    this.equations = {
      x: this.state,
      lower,
      upper,
      defect: (region) => this.resident.defect(region, this.state),
      restrain: (region, change) => shortOfPoles(this.resident, region, this.state, change),
    };
  }

  get jacobian(): Jacobian {
    this.built ??= {
      jacobian: new Jacobian(this.resident, this.survey, this.state, recipesFor(this.survey)[this.rung]),
      iterates: new Map(),
    };
    return this.built.jacobian;
  }

  /** Sets the state. Its Dirichlet nodes take the system's values. */
  load(fields: readonly (Float64Array | NodeTable)[]): void {
    this.resident.load(this.state, fields);
    runAll(this.boundary);
  }

  download(): Promise<Fields> {
    return this.resident.download(this.state);
  }

  /**
   * Takes a system with the same grid, kinds of side and source trees. Tables that are the same objects are not sent
   * again. The cycle keeps the diffusion that it was built for, until it no longer serves.
   */
  update(system: DiscreteSystem): void {
    if (!this.resident.update(system)) {
      this.resident = new ResidentSystem(this.resident.machine, system);
      this.boundary = this.resident.boundary(this.state);
      this.built = undefined;
    }
    runAll(this.boundary);
  }

  /** The largest residual of the state. */
  residual(): Promise<number> {
    return this.iterate(this.equations).evaluate();
  }

  /** The mean of each floating unknown. Its source, less `ANCHORAGE`·rate·mean, is what has been solved for. */
  get means(): readonly number[] {
    return this.iterate(this.equations).means;
  }

  /** Newton's method on the system itself. */
  solve(stopping: Stopping): Promise<Solved> {
    return this.run(this.equations, stopping, this.survey.isLinear, (shift) => this.linearise({ shift }));
  }

  /** Takes the Jacobian at the present state, for `solveLinear`. It gives false if that is singular. */
  linearise(linearisation: Linearisation = {}): Promise<boolean> {
    this.linearisation = linearisation;
    return this.jacobian.linearise(linearisation);
  }

  /** The equations Jacobian·x = right, in precise vectors of the caller's. Keep them: their passes are bound once. */
  linearEquations(x: Vector, right: Vector): Equations {
    return {
      x,
      defect: (region, jacobian) =>
        math`${region.at(right[region.own])} - ${jacobian.times(region, x)} * (1 / ${jacobian.scales[region.own]})`,
    };
  }

  /** Improves x from what it holds. The Jacobian may be mildly indefinite. */
  solveLinear(equations: Equations, stopping: Stopping): Promise<Solved> {
    return this.run(equations, stopping, true);
  }

  private run(
    equations: Equations,
    stopping: Stopping,
    isLinear: boolean,
    linearise?: (shift: number) => Promise<boolean>,
  ): Promise<Solved> {
    const tools = {
      isLinear,
      linearise,
      roundoff: this.roundoff,
      iterate: () => this.iterate(equations),
      gmres: () => this.gmres(),
      strengthen: () => this.strengthen(),
      progress: (fraction: number) => this.session.progress('cycles', Math.round(1000 * fraction), 1000),
    };
    return new Newton(tools, stopping).run();
  }

  private iterate(equations: Equations): Iterate {
    const { jacobian } = this;
    const iterate = this.built?.iterates.get(equations) ?? new Iterate(equations, jacobian, this.survey);
    this.built?.iterates.set(equations, iterate);
    return iterate;
  }

  private gmres(): Gmres {
    const { jacobian, state, rung } = this;
    const room = Math.floor(Math.min(KRYLOV.bytes, installedMemory() / 8) / (8 * state.length * state[0].store.length));
    const directions = Math.max(KRYLOV.least, Math.min(room, rung === 0 ? KRYLOV.usual : KRYLOV.most));
    const gmres = this.built?.gmres ?? new Gmres(jacobian, directions);
    if (this.built) this.built.gmres = gmres;
    return gmres;
  }

  private async strengthen(): Promise<boolean> {
    if (this.rung + 1 >= recipesFor(this.survey).length) return false;
    this.rung++;
    this.built = undefined;
    await this.linearise(this.linearisation);
    return true;
  }
}
