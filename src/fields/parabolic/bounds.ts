// Carries an enclosure from level to level. If the discrete solution was within `radius` of the last state, the pair
// state ± spread holds the next one provided that both inequalities hold with inertia·radius to spare.
import { math } from '../../formula/template.ts';
import type { Tree } from '../../formula/tree.ts';
import { endsOf, inequalitiesOf } from '../enclosure/inequalities.ts';
import { ENDS } from '../enclosure/sector.ts';
import { describeBreak, negativeWeight } from '../enclosure/verify.ts';
import { argument, type BoundPass, pointsIn } from '../machine/machine.ts';
import type { Equations } from '../multigrid/iterate.ts';
import { largestOf, measureAll, runAll, type Vector } from '../multigrid/lattice.ts';
import type { GridSolver } from '../multigrid/solver.ts';
import type { Region } from '../resident.ts';
import type { Pair } from '../system.ts';

/** The spread is solved for until what is left is this share of its margin, at every node. */
const SPREAD_RESIDUAL = 0.5;
/** Multiples of the margin to try. */
const MARGINS = [1, 8, 64] as const;
/** Where the residual happens to be tiny, the margin is this share of its typical size, or of another unknown's. */
const FLOOR = { own: 0.5, others: 1e-4 } as const;
/** The slopes are held in f32, so the margin is at least this share of what is inherited. */
const LEAST_SHARE = 1e-6;
/** Covers the roundings of the product inertia·radius and of the shortfall. */
const ROUNDED_UP = 1 + 2 ** -50;
/** A solution that is exactly zero still gets a margin that the solver can tell from underflow. */
const LEAST_MARGIN = 1e-150;
const MOST_CYCLES = 300;

export class CarriedBounds {
  readonly spread: Vector;
  width = 0;
  private readonly equations: Equations;
  private readonly passes: Readonly<Record<'keep' | 'size' | 'demand' | 'check', readonly BoundPass[]>>;

  /** The margins of all the steps together widen the bounds by a factor of e at most. */
  constructor(
    private readonly solver: GridSolver,
    inertia: number,
    steps: number,
  ) {
    const { resident, state } = solver;
    const [spread, inherited, shortfalls, margin, demand] = [0, 1, 2, 3, 4].map(() => resident.vector('precise'));
    const candidate = { state, spread };
    const share = resident.number(Math.max(0.5 / steps, LEAST_SHARE));
    const rate = ({ at }: Region): Tree =>
      math`${resident.number(inertia * ROUNDED_UP)} * ${resident.system.shape ? at(resident.tables[0]) : 1}`;
    this.spread = spread;
    this.equations = {
      ...solver.linearEquations(spread, demand),
      gauge: ({ own, at }, defect) => math`${defect} / ${at(margin[own])}`,
    };
    this.passes = {
      keep: resident.each((region) => {
        const { own, at, of } = region;
        return { writes: [[of(inherited[own]), math`${rate(region)} * ${at(spread[own])}`]] };
      }),
      // With argument 0 at zero, the shortfall is the residual and all its rounding.
      size: resident.each((region) => {
        const shortfall = math`abs(${inequalitiesOf(resident, region, candidate).shortfall})`;
        return { writes: [[region.of(shortfalls[region.own]), shortfall]], sums: [math`sqrt(${shortfall})`] };
      }),
      demand: resident.each(({ own, at, of }) => {
        const [fresh, old] = [at(shortfalls[own]), at(inherited[own])];
        const spare = math`${argument(0)} * (${fresh} + ${argument(1)} + ${share} * ${old})`;
        return {
          writes: [
            [of(margin[own]), spare],
            [of(demand[own]), math`${old} + ${fresh} + ${spare}`],
          ],
        };
      }),
      check: resident.each((region) => {
        const { own, at } = region;
        const { shortfall, breaks } = inequalitiesOf(resident, region, candidate);
        const { lower, upper } = endsOf(candidate, own, at);
        const fails = math`${shortfall} + ${at(inherited[own])} <= 0 ? 0 : 1`;
        return {
          maxima: [math`${upper.upper} - ${lower.lower}`, math`${at(spread[own])} >= 0 ? 0 : 1`, breaks, fails],
        };
      }),
    };
  }

  /** Encloses the level that has just been solved, or says why it cannot. */
  async carry(): Promise<string | undefined> {
    const { solver, passes } = this;
    const { system, regions } = solver.resident;
    const obstacle = negativeWeight(system);
    if (obstacle) return obstacle;
    runAll(passes.keep);
    // The mean of the root is not ruled by a few large values.
    const roots = await measureAll(passes.size, 0);
    const typical = roots.map(([total], own) => (total / pointsIn(regions[own].counts)) ** 2);
    const lacking = typical.findIndex((size) => !Number.isFinite(size));
    if (lacking >= 0) return describeBreak(system.names[lacking]);
    const shared = FLOOR.others * Math.max(...typical);
    for (const multiple of MARGINS) {
      // For one unknown, the Jacobian that the solve has left serves as a rule.
      if (typical.length > 1 || multiple > 1) await solver.linearise({ isComparison: true });
      for (const [own, pass] of passes.demand.entries())
        pass.run(multiple, Math.max(FLOOR.own * typical[own], shared, LEAST_MARGIN));
      await solver.solveLinear(this.equations, { tolerance: 0, residual: SPREAD_RESIDUAL, maxIterations: MOST_CYCLES });
      const checks = await measureAll(passes.check, 1);
      if (largestOf(checks, 1) !== 0) return 'the step is too long for the growth or the coupling of the sources';
      const broken = checks.findIndex(([, , breaks]) => breaks !== 0);
      if (broken >= 0) return describeBreak(system.names[broken]);
      if (largestOf(checks, 3) !== 0) continue;
      this.width = largestOf(checks);
      return undefined;
    }
    return `they had grown ${this.width.toExponential(1)} apart, since they must allow for the worst at every step`;
  }

  /** The bounds at every node, rounded outward. */
  async pair(): Promise<Pair> {
    const { resident, state } = this.solver;
    const bound = resident.vector('precise');
    const fields = [];
    for (const end of ENDS) {
      const passes = resident.assign(bound, ({ own, at }) => endsOf({ state, spread: this.spread }, own, at)[end][end]);
      runAll([...passes, ...resident.boundary(bound)], 1);
      fields.push(await resident.download(bound));
    }
    return { lower: fields[0], upper: fields[1] };
  }
}
