// The two sequences of a monotone iteration, on a machine.
import { math } from '../../formula/template.ts';
import { apply, constant, sum, type Tree } from '../../formula/tree.ts';
import { ENDS, type End, endVariable } from '../enclosure/sector.ts';
import type { BoundPass, Machine } from '../machine/machine.ts';
import { largestOf, measureAll, runAll, stepOf, type Vector } from '../multigrid/lattice.ts';
import { type Region, ResidentSystem } from '../resident.ts';
import { applyBoundary } from '../stencil.ts';
import type { Pair } from '../system.ts';
import { MARGIN_ROUNDINGS, type MonotonePlan, type SweepState, shiftTree } from './plan.ts';
import { Relaxation } from './relaxation.ts';

/** The passes of one sequence. `right` is what its next correction has to make up. */
interface Sequence {
  /** Fills `right`, and measures the residual and the gap. */
  readonly evaluate: readonly BoundPass[];
  /** Adds the correction to the iterate. */
  readonly sweep: readonly BoundPass[];
  /** Copies the correction across the periodic joins. */
  readonly join: readonly BoundPass[];
  /** Takes the correction out of `right`, as if the equations were linear, and measures what is left. */
  readonly deduct: readonly BoundPass[];
  /** Sets the correction back to zero, where the next sweep needs that. */
  readonly clear: readonly BoundPass[];
}

/** The margin is also this many times over on the stencil's terms, whose rounding the check has to allow for. */
const CHECK_MARGINS = 3;

export class Sweeper {
  private readonly resident: ResidentSystem;
  private readonly iterates: Readonly<Record<End, Vector>>;
  private readonly shifts: Vector;
  private readonly relaxations: readonly Relaxation[];
  private readonly sequences: Readonly<Record<End, Sequence>>;
  private readonly shiftPasses: readonly BoundPass[];
  /** What only the first sweep does: it takes the Dirichlet nodes to their values. */
  private opening: BoundPass[] = [];

  /** `roundoff` is that of the machine's precise arrays. Below `leastSize`, if they have one, they lose digits. */
  constructor(
    machine: Machine,
    private readonly plan: MonotonePlan,
    private readonly roundoff: number,
    private readonly leastSize = 0,
  ) {
    const resident = new ResidentSystem(machine, plan.system);
    this.resident = resident;
    this.iterates = { lower: resident.vector('precise'), upper: resident.vector('precise') };
    for (const end of ENDS) {
      resident.load(this.iterates[end], plan.start[end]);
      runAll(resident.wrap(this.iterates[end]));
    }
    this.shifts = resident.vector('precise');
    resident.load(this.shifts, plan.shifts);
    this.shiftPasses = resident.each((region) => ({
      writes: [
        [region.of(this.shifts[region.own]), this.tie(region, shiftTree(plan.system, region.own, plan.leastShift))],
      ],
    }));
    this.relaxations = resident.regions.map(
      (region) => new Relaxation(resident, region, plan.splitting, this.shifts[region.own]),
    );
    this.sequences = { lower: this.sequence('lower'), upper: this.sequence('upper') };
    for (const end of ENDS) runAll(this.sequences[end].evaluate);
  }

  async sweep(count: number): Promise<SweepState> {
    for (let sweep = 0; sweep < count; sweep++) {
      for (const end of sweep > 0 ? ENDS : []) runAll(this.sequences[end].evaluate);
      runAll(this.opening.splice(0));
      for (const end of ENDS) runAll([...this.sequences[end].sweep, ...this.sequences[end].clear]);
    }
    return this.state();
  }

  /**
   * One outer step of the inexact method (Boglaev, 2015): a shift for the present pair, and then for each sequence
   * sweeps on the linear equations, until their residual is `forcing` of what it was. It gives the counts of sweeps.
   */
  async inexactStep(forcing: number, most: number, between: () => Promise<void>): Promise<Record<End, number>> {
    runAll(this.opening.splice(0));
    runAll(this.shiftPasses);
    const { residuals } = await this.state();
    const counts = { lower: 0, upper: 0 };
    for (const end of ENDS) {
      const { sweep, join, deduct, clear } = this.sequences[end];
      for (let left = residuals[end]; left > forcing * residuals[end] && counts[end] < most; counts[end]++) {
        runAll([...sweep, ...join]);
        left = largestOf(await measureAll(deduct));
        runAll(clear);
        await between();
      }
    }
    return counts;
  }

  async state(): Promise<SweepState> {
    const [lower, upper] = await Promise.all(ENDS.map((end) => measureAll(this.sequences[end].evaluate)));
    return { gap: largestOf(upper, 1), residuals: { lower: largestOf(lower), upper: largestOf(upper) } };
  }

  async pair(): Promise<Pair> {
    const [lower, upper] = await Promise.all(ENDS.map((end) => this.resident.download(this.iterates[end])));
    return { lower, upper };
  }

  private tie(region: Region, tree: Tree): Tree {
    const ends = ENDS.flatMap((end) => this.iterates[end].map((view, own) => [endVariable(end, own), region.at(view)]));
    return this.resident.tie(region, tree, Object.fromEntries(ends));
  }

  private sequence(end: End): Sequence {
    const { resident, relaxations, iterates, plan, shifts } = this;
    const [u, right, z] = [iterates[end], resident.vector('precise'), resident.vector('precise')];
    const margin = (end === 'upper' ? 1 : -1) * MARGIN_ROUNDINGS * this.roundoff;
    const join = plan.splitting.isInexact ? resident.wrap(z) : [];
    this.opening.push(...this.boundaryPasses(end, right));
    return {
      evaluate: resident.each((region) => {
        const { own, at, of } = region;
        const source = this.tie(region, plan.sources[own][end]);
        const terms = [...resident.flows(region, u[own]), apply('neg', resident.inflow(region))];
        const defect = math`${source} - ${sum(terms)}`;
        const checked = math`${CHECK_MARGINS * margin} * ${sum(terms.map((term) => apply('abs', term)))}`;
        const aim = math`${margin} * ${relaxations[own].diagonal(region)} * (abs(${at(u[own])}) + ${this.leastSize})`;
        const gap = math`${at(iterates.upper[own])} - ${at(iterates.lower[own])}`;
        return { writes: [[of(right[own]), sum([defect, aim, checked])]], maxima: [defect, gap] };
      }),
      sweep: [
        ...relaxations.flatMap((relaxation, own) => relaxation.passes(z[own], right[own])),
        ...resident.assign(u, ({ own, at }) => this.keepingSign(end, own, math`${at(u[own])} + ${at(z[own])}`)),
      ],
      join,
      deduct: plan.splitting.isInexact
        ? resident.each((region) => {
            const { own, at, of } = region;
            const left = math`${at(right[own])} - ${sum(resident.flows(region, z[own]))} - ${at(shifts[own])} * ${at(z[own])}`;
            return { writes: [[of(right[own]), left]], maxima: [left] };
          })
        : [],
      clear: plan.splitting.order === 'alternate' || join.length > 0 ? resident.assign(z, () => constant(0)) : [],
    };
  }

  /** The margin for `leastSize` must not take a sequence across zero, where the source may have no value. */
  private keepingSign(end: End, own: number, next: Tree): Tree {
    const sign = end === 'lower' ? 1 : -1;
    const isBounded = this.leastSize > 0 && this.plan.start[end][own].every((value) => sign * value >= 0);
    return isBounded ? apply(end === 'lower' ? 'max' : 'min', next, 0) : next;
  }

  /** On the Dirichlet nodes the first correction is known at once, and the blocks beside them see it. */
  private boundaryPasses(end: End, right: Vector): BoundPass[] {
    const { resident, plan } = this;
    const jumps = plan.start[end].map((field, own) => {
      const moved = field.slice();
      applyBoundary(resident.grid, { ...plan.system.stencils[own], periodic: [] }, moved);
      return moved.map((value, node) => value - field[node]);
    });
    const jump = resident.vector('precise');
    resident.load(jump, jumps);
    const passes = resident.each(({ own, at, of }) => {
      const { weights } = resident.stencils[own];
      const flows = this.relaxations[own].seen.map((way) => apply('mul', at(weights[way]), at(jump[own], stepOf(way))));
      return { writes: [[of(right[own]), sum([at(right[own]), ...flows])]] };
    });
    return [...passes, ...resident.boundary(this.iterates[end])];
  }
}
