// The equations of each time level. They are elliptic ones, with the source less inertia·(u - history).
import { InputError } from '../../errors.ts';
import { math } from '../../formula/template.ts';
import { constant, constantValue, substitute, type Tree, variable } from '../../formula/tree.ts';
import { givenTables } from '../elliptic/start.ts';
import { constantTable, expand, fieldTable, type NodeTable } from '../grid.ts';
import { type Datum, type Equation, type FieldProblem, type Side, toDatum } from '../problem.ts';
import { type DiscreteSystem, type Fields, tableVariable, unknownVariable } from '../system.ts';
import { masked, VaryingSystem } from '../varying.ts';
import type { CheckedJob } from './schema.ts';

/** An unknown without diffusion is given this much of h²/(t1 - t0), whose effect is below rounding. */
const NO_DIFFUSION = 2 ** -60;

export class Levels {
  readonly step: number;
  readonly initial: Fields;
  readonly varying: VaryingSystem;
  private readonly blank: NodeTable;

  constructor(
    given: FieldProblem,
    readonly job: CheckedJob,
  ) {
    const [start, end] = job.time;
    this.step = (end - start) / job.steps;
    if (!(start + this.step > start && end - this.step < end))
      throw new InputError(`steps: ${job.steps} steps are too short to tell apart between ${start} and ${end}.`);
    const equations = given.equations.map((equation) => withSomeDiffusion(given, equation, end - start));
    this.varying = new VaryingSystem({ ...given, equations, time: this.timeOf(1) }, 't');
    const starts = equations.map((equation) => ({
      ...equation,
      guess: toDatum(given, job.unknowns[equation.name].initial, `unknowns.${equation.name}.initial`),
    }));
    const tables = givenTables({ ...given, equations: starts }, this.varying.at(this.timeOf(1)), 'guess');
    this.initial = tables.flatMap((table) => (table ? [expand(given.grid, table)] : []));
    this.blank = fieldTable(given.grid, this.initial[0]);
  }

  timeOf(level: number): number {
    const { time, steps } = this.job;
    return level === steps ? time[1] : time[0] + ((time[1] - time[0]) * level) / steps;
  }

  /** BDF2 takes its first step by backward Euler, which keeps its order. */
  isSecondOrder(level: number): boolean {
    return this.job.scheme === 'bdf2' && level > 1;
  }

  inertiaOf(level: number): number {
    return (this.isSecondOrder(level) ? 1.5 : 1) / this.step;
  }

  /** Its last tables are the histories, one an unknown. If none are given, they are for the machine to fill. */
  system(level: number, history?: Fields): DiscreteSystem {
    const steady = this.withInertia(level, (own, first) => variable(tableVariable(first + own)));
    const histories = steady.names.map((_, own) => (history ? fieldTable(steady.grid, history[own]) : this.blank));
    return { ...steady, tables: [...steady.tables, ...histories] };
  }

  /**
   * The same with each history as a further unknown that has no equation. A pair for this system holds the solution
   * for every history between its bounds, which is what carries them from level to level.
   */
  carriedSystem(level: number): DiscreteSystem {
    const count = this.initial.length;
    const system = this.withInertia(level, (own) => variable(unknownVariable(count + own)));
    const nowhere = { first: [0, 0, 0], last: [-1, -1, -1] } as const;
    const idle = system.stencils.map((stencil) => ({
      ...stencil,
      free: nowhere,
      fixed: [],
      periodic: stencil.periodic.map(() => false),
    }));
    return {
      ...system,
      names: [...system.names, ...system.names.map((name) => `the previous ${name}`)],
      stencils: [...system.stencils, ...idle],
      sources: [...system.sources, ...idle.map(() => constant(0))],
    };
  }

  private withInertia(level: number, history: (own: number, firstTable: number) => Tree): DiscreteSystem {
    const steady = this.varying.at(this.timeOf(level));
    const tables = [...steady.tables, constantTable(this.inertiaOf(level))];
    const inertia = variable(tableVariable(steady.tables.length));
    const sources = steady.sources.map((source, own) => {
      const change = math`${variable(unknownVariable(own))} - ${history(own, tables.length)}`;
      return math`${source} - ${masked(steady, math`${inertia} * ${change}`)}`;
    });
    return { ...steady, tables, sources };
  }
}

/** Lets `diffusion` be 0, as for the recovery variable of a nerve. What neither spreads nor drifts needs no boundary. */
function withSomeDiffusion({ grid, parameters }: FieldProblem, equation: Equation, duration: number): Equation {
  const isZero = ({ form }: Datum): boolean =>
    typeof form === 'object' && constantValue(substitute(form, parameters)) === 0;
  const diffusion = equation.diffusion.map((datum, axis) =>
    isZero(datum) ? { ...datum, form: constant((NO_DIFFUSION * grid.axes[axis].step ** 2) / duration) } : datum,
  );
  const [zero, one] = [0, 1].map((value) => ({ label: `unknowns.${equation.name}.boundary`, form: constant(value) }));
  const sides = equation.sides.map((side, at): Side => {
    const isStill = isZero(equation.diffusion[at >> 1]) && isZero(equation.velocity[at >> 1]);
    return isStill && side.kind !== 'periodic' ? { kind: 'robin', a: one, b: zero, g: zero } : side;
  });
  return { ...equation, diffusion, sides };
}

export const showTime = (time: number): string => `t = ${Number(time.toPrecision(8))}`;
