// Below the axis the outgoing wave grows, and magnifies every error at r by exp(2 |Im k| r). So a wide pole needs a near
// cut, and a narrow one can have a far cut. Without rMax there is a ladder of cuts; with it, every rung is rMax.
import type { Course, PartialWave } from '../radial/partial-wave.ts';
import { type Cut, plainCut } from '../radial/tail.ts';
import { merged } from '../sector/landmarks.ts';
import { meshOver } from '../sector/mesh.ts';

export const MESH_TOLERANCE = 1e-13;
/** The share of the tolerance for what a cut leaves out, which is magnified like the rest. */
const CUT_SHARE = 1e-4;
const RUNG = 1.5;
/** A pole is polished with |Im k|·r no more than this, if the cut can be so near. */
const BEST_REACH = 2;
/** What is past the nearest cut may turn the phase by this much near threshold, or poles there could come or go. */
const THRESHOLD_SHIFT = 1e-3;

export class PoleCourses {
  /** The radius of the first rung. */
  readonly nearest: number;
  readonly isFixed: boolean;
  private readonly cutTolerance: number;
  private readonly rungs: Course[] = [];
  private readonly checks: Course[] = [];

  constructor(
    readonly wave: PartialWave,
    readonly tolerance: number,
  ) {
    const { rMax } = wave.terrain.problem;
    this.isFixed = rMax !== undefined;
    this.cutTolerance = Math.min(tolerance, 1e-8) * CUT_SHARE;
    this.nearest = rMax
      ? wave.terrain.lastFeature(rMax)
      : wave.terrain.tail.nearestCut((cut) => this.isEnough(cut)).radius;
  }

  /** For phases at real energies, far better than the tolerance. */
  forPhases(): Course {
    const { wave } = this;
    const { span } = wave.terrain.problem;
    return this.isFixed
      ? this.at(0)
      : wave.courseTo(wave.terrain.tail.cutFor(wave.l, span, this.cutTolerance), MESH_TOLERANCE, span);
  }

  at(rung: number): Course {
    const { wave, nearest, isFixed } = this;
    const cut = isFixed ? plainCut(nearest) : wave.terrain.tail.fallingCut(nearest * RUNG ** rung);
    this.rungs[rung] ??= wave.courseTo(cut, MESH_TOLERANCE, wave.terrain.problem.span);
    return this.rungs[rung];
  }

  /** The next rung, with every sector cut in two off centre, so that its truncation and its rounding differ too. */
  checkOf(rung: number): Course {
    if (!this.checks[rung]) {
      const course = this.at(this.isFixed ? 0 : rung + 1);
      const { edges } = course.mesh;
      const inner = edges.subarray(1).map((end, at) => end - (end - edges[at]) * Math.LOG10E);
      const all = merged(edges, inner).filter((edge, at, sorted) => edge !== sorted[at - 1]);
      this.checks[rung] = { ...course, mesh: meshOver(all, course.effective) };
    }
    return this.checks[rung];
  }

  /** The rung for a pole at this real k² and |Im k|. */
  rungFor(energy: number, decay: number): number {
    if (this.isFixed) return 0;
    const { terrain, l } = this.wave;
    const needed = terrain.tail.cutFor(l, [energy, energy], this.cutTolerance).radius;
    return Math.max(0, Math.floor(Math.log(Math.min(needed, BEST_REACH / decay) / this.nearest) / Math.log(RUNG)));
  }

  /** A pole moves by its width times what the cut reflects. `withTail` takes out most of what a steady tail does. */
  private isEnough({ radius, height, area, integral }: Cut): boolean {
    const { terrain, l } = this.wave;
    const [lowest, highest] = terrain.problem.span;
    const k = Math.sqrt(Math.max(lowest, highest / 16));
    const rho = k * radius;
    const reflected =
      integral === undefined ? area / k : (height / k ** 2) * Math.min(1, (10 + l ** 2 / rho) / rho ** 2);
    const atThreshold = area * Math.min(radius / (l + 1), 1 / Math.sqrt(lowest));
    return reflected <= this.cutTolerance * Math.max(1, rho) && atThreshold <= THRESHOLD_SHIFT;
  }
}
