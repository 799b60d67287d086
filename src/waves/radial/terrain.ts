import type { ParameterValues } from '../../job/parameters.ts';
import { geometricGrid, type Landmarks, merged, risingSet } from '../sector/landmarks.ts';
import type { RadialProblem } from './problem.ts';
import { excessOf, Tail } from './tail.ts';

/** W at rising points. It need not be finite there. */
export interface Scan {
  readonly points: Float64Array;
  readonly values: Float64Array;
}

/** How far towards the origin a scan goes, as a share of the outer radius. */
const NEAREST = { start: 2 ** -80, givenRange: 2 ** -12, chosenRange: 2 ** -40 } as const;
/** The scan for the tail goes this many wavelengths out, and this small a share of one in. */
const TAIL_REACH = 2 ** 50;

/** The potential at one set of parameters, with all that is learnt of it. Every l shares this. */
export class Terrain {
  /** The range that solutions have used. */
  readonly used: [number, number] = [Number.POSITIVE_INFINITY, 0];
  private readonly landmarks = new Map<number, Landmarks>();
  private readonly scans = new Map<number, Scan>();
  private farPart: Tail | undefined;

  constructor(
    readonly problem: RadialProblem,
    readonly parameters: ParameterValues,
  ) {}

  /** W with the centrifugal term. A value that is not finite is an `InputError`. */
  effective(l: number): (points: Float64Array) => Float64Array {
    const { potential, kinetic } = this.problem;
    return (points) => {
      const values = potential.sample(points, this.parameters);
      for (let at = 0; at < values.length; at++) {
        values[at] = values[at] / kinetic + (l && (l * (l + 1)) / (points[at] * points[at]));
      }
      return values;
    };
  }

  scan(points: Float64Array): Scan {
    const { potential, kinetic } = this.problem;
    return { points, values: potential.probe(points, this.parameters).map((value) => value / kinetic) };
  }

  landmarksTo(radius: number): Landmarks {
    const { survey, rMin, rMax, breakpoints } = this.problem;
    let landmarks = this.landmarks.get(radius);
    if (!landmarks) {
      const found = survey(this.parameters, rMin, radius, radius * (rMax ? NEAREST.givenRange : NEAREST.chosenRange));
      landmarks = { ...found, breakpoints: risingSet([...found.breakpoints, ...breakpoints]) };
      this.landmarks.set(radius, landmarks);
    }
    return landmarks;
  }

  /** From rMin, or from very near the origin, to `radius`. */
  scanTo(radius: number): Scan {
    const from = this.problem.rMin || radius * NEAREST.start;
    const scan = this.scans.get(radius) ?? this.scanOver(from, radius, this.landmarksTo(radius));
    this.scans.set(radius, scan);
    return scan;
  }

  /** A radius up to `rMax` past which W is its Coulomb tail to rounding. */
  lastFeature(rMax: number): number {
    const scan = this.scanTo(rMax);
    const last = excessOf(scan, this.problem.coulomb).findLastIndex((excess) => excess !== 0);
    return scan.points[last + 1 || scan.points.length] ?? rMax;
  }

  get tail(): Tail {
    if (!this.farPart) {
      const { survey, rMin, span, breakpoints } = this.problem;
      const from = rMin || 1 / (TAIL_REACH * Math.sqrt(span[1]));
      const to = TAIL_REACH * Math.max(rMin, 1 / Math.sqrt(span[0]));
      const found = survey(this.parameters, rMin, to, from);
      const all = risingSet([...found.breakpoints, ...breakpoints]);
      this.farPart = new Tail(this, this.scanOver(from, to, { ...found, breakpoints: all }), all.at(-1) ?? 0);
    }
    return this.farPart;
  }

  private scanOver(from: number, to: number, { witnesses, breakpoints }: Landmarks): Scan {
    const sides = breakpoints.flatMap((r) => [r * (1 - 1e-12), r * (1 + 1e-12)]);
    return this.scan(merged(merged(witnesses, sides), geometricGrid(from, to, 2)).filter((r) => r >= from && r <= to));
  }
}
