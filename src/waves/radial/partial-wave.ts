import { buildMesh, type Mesh } from '../sector/mesh.ts';
import type { Track } from '../sector/propagate.ts';
import { ROW } from '../sector/row.ts';
import { originOf } from './origin.ts';
import type { Span } from './problem.ts';
import { type Cut, plainCut } from './tail.ts';
import type { Terrain } from './terrain.ts';

/** All that a solution of one partial wave needs, from its start to where it meets the free waves. */
export interface Course extends Track {
  readonly l: number;
  readonly coulomb: number;
  readonly cut: Cut;
  effective(points: Float64Array): Float64Array;
}

/** No course is better than the one for this tolerance: rounding sets its errors. */
export const FINEST = 1e-16;

/** The shares of the tolerance. Most meshes have some tens of sectors, and a solution is larger in some than outside. */
const SHARES = { cut: 1 / 16, origin: 1e-4, sector: 1 / 40 } as const;

/** One l in one terrain. It keeps its courses. */
export class PartialWave {
  private readonly courses = new Map<string, Course>();

  constructor(
    readonly terrain: Terrain,
    readonly l: number,
  ) {}

  /** A course on which phases are good to `tolerance`, unless a resonance magnifies their error. */
  course(tolerance: number, span: Span = this.terrain.problem.span): Course {
    const key = `${tolerance} ${span}`;
    const { rMax } = this.terrain.problem;
    const cut = (): Cut => (rMax ? plainCut(rMax) : this.terrain.tail.cutFor(this.l, span, tolerance * SHARES.cut));
    const course = this.courses.get(key) ?? this.courseTo(cut(), tolerance, span);
    this.courses.set(key, course);
    return course;
  }

  courseTo(cut: Cut, tolerance: number, [lowest, highest]: Span): Course {
    const { terrain, l } = this;
    const to = cut.radius;
    const { radius: from, value, slope, doubt, slack } = originOf(terrain, l, to, highest, tolerance * SHARES.origin);
    const [effective, landmarks, slowest] = [terrain.effective(l), terrain.landmarksTo(to), Math.sqrt(lowest)];
    // The phase moves by ∫δW u²/k, where u swings by 1 far out. Within a wavelength of the origin u is about kr.
    const weight = (r: number): number => Math.max(slowest, 1 / r) * slack(r);
    const meshAt = (share: number): Mesh =>
      buildMesh({ from, to, effective, landmarks, allowance: (_, end) => share * weight(end) });
    const share = Math.min(tolerance, LOOSEST) * SHARES.sector;
    let mesh = meshAt(share);
    const { table, edges } = mesh;
    const spent = edges.subarray(1).reduce((total, end, at) => {
      const row = at * ROW.length;
      return total + Math.min(share, table[row + ROW.error] / (table[row + ROW.width] * weight(end)));
    }, 0);
    if (spent > tolerance && tolerance > FINEST) mesh = meshAt((share * tolerance) / (2 * spent));
    terrain.used[0] = Math.min(terrain.used[0], from);
    terrain.used[1] = Math.max(terrain.used[1], to);
    return { mesh, value, slope, doubt, l, coulomb: terrain.problem.coulomb, cut, effective };
  }
}

/** Wider sectors than this tolerance gives would save little, and their terms would cancel too much for f32. */
const LOOSEST = 1e-6;
