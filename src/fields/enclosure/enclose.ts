// Builds an upper and a lower solution round an approximation. With b above the size of its residual, and w from
// (comparison Jacobian)·w = b, the pair is approximation ± c·w. Only the last check carries the proof.
import { math } from '../../formula/template.ts';
import { constant, type Tree } from '../../formula/tree.ts';
import { type Box, wholeBox } from '../grid.ts';
import { argument, type BoundPass, moved, pointsIn, read } from '../machine/machine.ts';
import type { Equations } from '../multigrid/iterate.ts';
import { allocateOn, largestOf, measureAll, type Vector } from '../multigrid/lattice.ts';
import type { GridSolver } from '../multigrid/solver.ts';
import { countsOf, type ResidentSystem } from '../resident.ts';
import type { Fields, Pair } from '../system.ts';
import { type Candidate, endsOf, inequalitiesOf } from './inequalities.ts';
import { ENDS, type End } from './sector.ts';
import { describeBreak, type Enclosure, negativeWeight } from './verify.ts';

export interface Enclosed {
  readonly enclosure: Enclosure;
  /** The middle of the bounds, if that is a corrected solution. The state itself may then lie outside them. */
  readonly centre?: Fields;
  /** The verified bounds, rounded outward, while the solver's state is unchanged. With a box, only those of its nodes. */
  pair?(box?: Box): Promise<Pair>;
}

/** w is solved for until its residual is this share of b at every node. */
const SPREAD_RESIDUAL = 0.25;
/** The values of c to try. */
const FACTORS = [1.5, 3, 12] as const;
/**
 * The floor under b: a share of its own typical size; of what the other unknowns' spreads add to its row, whose slopes
 * are rounded to f32; and of any other row, so that f32 has the range for both.
 */
const FLOOR = { own: 0.5, coupling: 1e-5, range: 1e-16 } as const;
const MOST_CYCLES = 300;
/** A correction takes the residual down by this factor, this many times at most. */
const REFINEMENT = { gain: 1e-4, rounds: 3 } as const;

export const UNSTABLE =
  'the linearised equations have no positive inverse: the solution is unstable, or its unknowns are too strongly coupled against each other';

const NOT_FOUND = 'no bounds were found';

/** Whether bounds were sought and not found, as opposed to ruled out by a hypothesis that fails. */
export function isNumerical(reason: string | undefined): boolean {
  return reason === UNSTABLE || reason?.startsWith(NOT_FOUND) === true;
}

const unverified = (reason: string): Enclosed => ({
  enclosure: { verified: false, width: Number.POSITIVE_INFINITY, reason },
});

/** Encloses the solution next to the state of a solver on an f64 machine, within `tolerance` if rounding allows. */
export async function enclose(solver: GridSolver, tolerance: number): Promise<Enclosed> {
  const { resident, state, survey } = solver;
  const floating = survey.floating.map((own) => resident.system.names[own]);
  const obstacle =
    floating.length > 0 ? `any constant may be added to ${floating.join(' and ')}` : negativeWeight(resident.system);
  if (obstacle) return unverified(obstacle);
  const [spread, demand] = [resident.vector('precise'), resident.vector('precise')];
  const equations: Equations = {
    ...solver.linearEquations(spread, demand),
    gauge: ({ own, at }, defect) => math`${defect} / ${at(demand[own])}`,
  };
  let best = await new Attempt(solver, { state, spread }, demand, equations).run();
  if (best.isFinal || best.enclosure.width <= tolerance) return best;

  const correction = resident.vector('precise');
  const corrected: Equations = {
    x: correction,
    defect: (region, jacobian) =>
      math`${resident.defect(region, state)} - ${jacobian.times(region, correction)} * (1 / ${jacobian.scales[region.own]})`,
  };
  const attempt = new Attempt(solver, { state, correction, spread }, demand, equations);
  let residual = await solver.residual();
  for (let round = 0, before = Number.POSITIVE_INFINITY; round < REFINEMENT.rounds; round++) {
    await solver.linearise();
    const stopping = { tolerance: 0, residual: REFINEMENT.gain * residual, maxIterations: MOST_CYCLES };
    ({ residual } = await solver.solveLinear(corrected, stopping));
    best = await attempt.run();
    if (best.isFinal || best.enclosure.width <= tolerance || !(best.enclosure.width < before / 2)) break;
    before = best.enclosure.width;
  }
  if (!best.enclosure.verified) return best;
  const [centre, shifts] = await Promise.all([solver.download(), resident.download(correction)]);
  for (const [own, field] of centre.entries())
    for (let node = 0; node < field.length; node++) field[node] += shifts[own][node];
  return { ...best, centre };
}

/** It passes a NaN on. */
function positivePart(value: Tree): Tree {
  return math`${value} <= 0 ? 0 : ${value}`;
}

class Attempt {
  private readonly resident: ResidentSystem;
  private readonly passes: Readonly<Record<'demand' | 'check' | 'size' | 'raise' | 'width', readonly BoundPass[]>>;

  /** `demand` is b, and `equations` those of w. */
  constructor(
    private readonly solver: GridSolver,
    private readonly candidate: Candidate & { readonly spread: Vector },
    demand: Vector,
    private readonly equations: Equations,
  ) {
    const { resident } = solver;
    this.resident = resident;
    this.passes = {
      // With no spread, the shortfall is the residual and all its rounding.
      demand: resident.each((region) => {
        const { shortfall } = inequalitiesOf(resident, region, { ...candidate, spread: undefined });
        return {
          writes: [[region.of(demand[region.own]), positivePart(shortfall)]],
          maxima: [positivePart(shortfall)],
        };
      }),
      check: resident.each((region) => {
        const { shortfall, breaks } = inequalitiesOf(resident, region, candidate);
        return { maxima: [positivePart(shortfall), breaks] };
      }),
      size: resident.each((region) => ({
        sums: [math`sqrt(${region.at(demand[region.own])})`],
        maxima: solver.survey.slopes[region.own].map((slope, other) =>
          slope && other !== region.own ? resident.tieTo(region, slope, candidate.state) : constant(0),
        ),
      })),
      raise: resident.each(({ own, at, of }) => ({
        writes: [[of(demand[own]), math`(${at(demand[own])} + ${argument(1)}) * ${argument(0)}`]],
      })),
      width: resident.each(({ own, at }) => {
        const [{ lower, upper }, spread] = [endsOf(candidate, own, at), at(candidate.spread[own])];
        return { maxima: [math`${upper.upper} - ${lower.lower}`, math`${spread} >= 0 ? 0 : 1`] };
      }),
    };
  }

  /** It is final if a better approximation would not help. */
  async run(): Promise<Enclosed & { isFinal?: boolean }> {
    const { solver, passes } = this;
    const { names } = this.resident.system;
    // Passes that are asked for at once read the memory once.
    const [demands, sizes] = await Promise.all([measureAll(passes.demand), measureAll(passes.size)]);
    const residuals = demands.map(([largest]) => largest);
    const lacking = residuals.findIndex((largest) => !Number.isFinite(largest));
    if (lacking >= 0) return { ...unverified(describeBreak(names[lacking])), isFinal: true };
    const unit = this.setDemand(residuals, sizes);
    if (!(await solver.linearise({ isComparison: true }))) return { ...unverified(UNSTABLE), isFinal: true };
    const stopping = { tolerance: 0, residual: SPREAD_RESIDUAL, maxIterations: MOST_CYCLES };
    const { failure } = await solver.solveLinear(this.equations, stopping);

    let reason = `${NOT_FOUND}: in the solve for them, ${failure}`;
    for (const factor of FACTORS.map((multiple) => multiple * unit)) {
      const [extents, checks] = await Promise.all([measureAll(passes.width, factor), measureAll(passes.check, factor)]);
      if (largestOf(extents, 1) !== 0) return { ...unverified(UNSTABLE), isFinal: true };
      const broken = checks.findIndex(([, breaks]) => breaks !== 0);
      if (broken >= 0) return unverified(describeBreak(names[broken]));
      const failed = checks.findIndex(([excess]) => excess !== 0);
      if (failed < 0)
        return { enclosure: { verified: true, width: largestOf(extents) }, pair: (box) => this.pair(factor, box) };
      if (!failure)
        reason = `${NOT_FOUND}: the inequalities for ${names[failed]} fail, as they may near a fold or a steep source`;
    }
    return unverified(reason);
  }

  /** Gives b a floor and scales it to about 1. It gives the scale. */
  private setDemand(residuals: readonly number[], measures: readonly (readonly number[])[]): number {
    const { passes, resident, solver } = this;
    const { stencils } = solver.survey;
    // The mean of the root is not ruled by a few large values.
    const typical = measures.map(([total], own) => (total / pointsIn(resident.regions[own].counts)) ** 2);
    const scaled = Math.max(...typical.map((size, own) => size * stencils[own].scale));
    const unit = Math.max(...residuals);
    for (const [own, pass] of passes.raise.entries()) {
      const couplings = measures[own].slice(1).map((slope, other) => (slope * typical[other]) / stencils[other].rate);
      const coupling = Math.max(...couplings.filter(Number.isFinite));
      pass.run(
        1 / unit,
        Math.max(FLOOR.own * typical[own], FLOOR.coupling * coupling, (FLOOR.range * scaled) / stencils[own].scale),
      );
    }
    return unit;
  }

  private async pair(factor: number, box: Box = wholeBox(this.resident.grid)): Promise<Pair> {
    const { machine, regions } = this.resident;
    const counts = countsOf(box);
    const bound = allocateOn(machine, { counts, periodic: [] }, 'precise');
    const fields: Record<End, Float64Array[]> = { lower: [], upper: [] };
    for (const end of ENDS) {
      for (const { own } of regions) {
        const value = endsOf(this.candidate, own, (view) => read(moved(view, box.first)))[end][end];
        machine.bind({ counts, writes: [[bound, value]] }).run(factor);
        fields[end].push(await machine.download(bound, counts));
      }
    }
    return { ...fields, box };
  }
}
