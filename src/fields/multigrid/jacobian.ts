// The equations linearised about a state, with a multigrid cycle that roughly inverts them. Each row is scaled by about
// 1/diagonal.
import { math } from '../../formula/template.ts';
import { apply, constant, sum, type Tree } from '../../formula/tree.ts';
import { argument, type BoundPass, type View } from '../machine/machine.ts';
import type { Region, ResidentSystem } from '../resident.ts';
import { largestOf, measureAll, type Vector } from './lattice.ts';
import type { Reaction } from './level.ts';
import { isUniformGroup, type Preconditioner, preconditionerFor, type Recipe } from './preconditioner.ts';
import type { Survey } from './survey.ts';

/**
 * A floating unknown is tied to zero mean with this share of the slowest rate. The cycle ties all of it, not just its
 * mean, which leaves that share of the error a step.
 */
export const ANCHORAGE = 0.01;

/** Beyond this contrast, the pivots of a line lose their digits in f32. */
const ROUGH_CONTRAST = 1e5;
/** The unknowns of the direct solve: few as a rule, and more where the Jacobian is indefinite. */
const COARSEST_SIZE = { usual: 64, nonlinear: 300, linear: 1100 } as const;

/** The cycles to try, the cheapest first. */
export function recipesFor(survey: Survey): Recipe[] {
  const coarsestSize = COARSEST_SIZE.usual * Math.min(2, Math.max(...survey.groups.map(({ length }) => length)));
  const isUniform = survey.groups.every((group) => isUniformGroup(survey, group));
  const grade = survey.stencils.every(({ contrast }) => contrast <= ROUGH_CONTRAST) ? 'rough' : 'precise';
  return [
    isUniform ? { smoother: 'nodes', grade: 'rough', coarsestSize } : { smoother: 'lines', grade, coarsestSize },
    { smoother: 'lines', grade: 'precise', coarsestSize: COARSEST_SIZE[survey.isLinear ? 'linear' : 'nonlinear'] },
  ];
}

export interface Linearisation {
  /** Added to the diagonal, in units of each unknown's slowest rate: the reciprocal of a time step. */
  readonly shift?: number;
  /** Whether every coupling counts as cooperative, as the bounds need. */
  readonly isComparison?: boolean;
}

export class Jacobian {
  /** The cycle goes from r to z. Both are zero on the Dirichlet nodes. */
  readonly r: Vector;
  readonly z: Vector;
  readonly scales: readonly Tree[];
  /** The fastest that a source grows with its own unknown, in units of the slowest rate. */
  growth = 0;
  /** The most that the slopes of a source add up to in size. */
  steepness = 0;
  private readonly reaction: Reaction;
  private readonly slopePasses: readonly BoundPass[];
  private readonly preconditioners: readonly Preconditioner[];

  constructor(
    readonly resident: ResidentSystem,
    private readonly survey: Survey,
    state: Vector,
    readonly recipe: Recipe,
  ) {
    const { slopes, floating, isLinear } = survey;
    [this.r, this.z] = [resident.vector(recipe.grade), resident.vector(recipe.grade)];
    this.scales = survey.stencils.map(({ scale }) => resident.number(scale));
    const hasDiagonal = (own: number): boolean => !isLinear || floating.includes(own) || slopes[own].some(Boolean);
    this.reaction = slopes.map((row, own) =>
      row.map((slope, other) =>
        slope || (own === other && hasDiagonal(own)) ? resident.field(recipe.grade) : undefined,
      ),
    );
    this.slopePasses = resident.regions.flatMap((region) =>
      hasDiagonal(region.own) ? [this.slopePass(region, state)] : [],
    );
    const arrays = { r: this.r, z: this.z, reaction: this.reaction };
    this.preconditioners = survey.groups.map((group) => preconditionerFor(resident, survey, group, arrays, recipe));
  }

  /** Linearises about the present state. It gives false if the result is singular. */
  async linearise({ shift = 0, isComparison = false }: Linearisation = {}): Promise<boolean> {
    const measures = await measureAll(this.slopePasses, shift, Number(isComparison));
    [this.growth, this.steepness] = [0, 1].map((place) => Math.max(0, largestOf(measures, place)));
    const outcomes = await Promise.all(this.preconditioners.map((preconditioner) => preconditioner.factorise()));
    return outcomes.every(Boolean);
  }

  cycle(isFull = false): void {
    for (const preconditioner of this.preconditioners) preconditioner.run(isFull);
  }

  /** The scaled Jacobian times a vector whose periodic copies are up to date. */
  times(region: Region, vector: Vector): Tree {
    const { own, at } = region;
    const reactions = this.reaction[own].map((slope, other) =>
      slope ? apply('mul', at(slope), at(vector[other])) : 0,
    );
    return math`${this.scales[own]} * ${sum(this.resident.flows(region, vector[own]))} + ${sum(reactions)}`;
  }

  private slopePass(region: Region, state: Vector): BoundPass {
    const { resident, survey } = this;
    const { own, counts, of } = region;
    const rate = resident.number(survey.stencils[own].rate);
    const slopes = survey.slopes[own].map((tree) => {
      const slope = resident.tieTo(region, tree ?? constant(0), state);
      // Where the slope has no value, as for sqrt(u) at 0, the step is that of a fixed-point iteration.
      return math`${slope} - ${slope} == 0 ? ${slope} : 0`;
    });
    const shift = math`(${argument(0)} + ${survey.floating.includes(own) ? ANCHORAGE : 0}) * ${rate}`;
    const writes = this.reaction[own].flatMap((view, other): [View, Tree][] => {
      const slope = slopes[other];
      const entry = other === own ? math`${shift} - ${slope}` : math`${argument(1)} ? -abs(${slope}) : -${slope}`;
      return view ? [[of(view), math`${this.scales[own]} * ${entry}`]] : [];
    });
    const growth = math`(${slopes[own]} > 0 ? ${slopes[own]} : 0) * (1 / ${rate})`;
    return resident.machine.bind({ counts, writes, maxima: [growth, sum(slopes.map((slope) => apply('abs', slope)))] });
  }
}
