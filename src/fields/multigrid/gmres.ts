// GMRES (Saad and Schultz, 1986) with the cycle on the left, so that what it minimises is close to the error.
import { math } from '../../formula/template.ts';
import { argument, type BoundPass } from '../machine/machine.ts';
import type { Jacobian } from './jacobian.ts';
import { largestOf, measureAll, runAll, type Vector } from './lattice.ts';

/** The passes of one basis vector v. */
interface Direction {
  /** v = argument·z. */
  readonly take: readonly BoundPass[];
  /** r = Jacobian·v. */
  readonly multiply: readonly BoundPass[];
  readonly dot: readonly BoundPass[];
  /** z += argument·v. */
  readonly addToZ: readonly BoundPass[];
}

export interface KrylovOutcome {
  readonly cycles: number;
  /** What is left of the preconditioned residual, as a share. */
  readonly left: number;
}

/** It gives up once this many directions have not halved the residual. */
const PATIENCE = 40;

/** Where this little of a vector is left, it is made orthogonal a second time. */
const CANCELLATION = 0.3;

export class Gmres {
  /** The answer, which outlives later cycles. */
  readonly step: Vector;
  private readonly directions: Direction[] = [];
  private readonly passes: Readonly<Record<'size' | 'square' | 'scale' | 'keep', readonly BoundPass[]>>;

  constructor(
    private readonly jacobian: Jacobian,
    private readonly mostDirections: number,
  ) {
    const { resident, z, recipe } = jacobian;
    this.step = resident.vector(recipe.grade);
    this.passes = {
      size: resident.each(({ own, at }) => ({ maxima: [at(z[own])] })),
      square: resident.each(({ own, at }) => ({ sums: [math`${at(z[own])} * ${at(z[own])}`] })),
      scale: resident.assign(z, ({ own, at }) => math`${argument(0)} * ${at(z[own])}`),
      keep: resident.assign(this.step, ({ own, at }) => math`${argument(0)} * ${at(z[own])}`),
    };
  }

  /** Runs a cycle, and gives the largest entry of z. */
  async precondition(): Promise<number> {
    this.jacobian.cycle();
    return largestOf(await measureAll(this.passes.size));
  }

  /** Goes on from `precondition`, whose result is `size`, until the share `wanted` is left. It spoils r and z. */
  async solve(size: number, wanted: number, mostCycles: number, between: () => Promise<void>): Promise<KrylovOutcome> {
    const { jacobian, passes } = this;
    if (!(size > 0 && Number.isFinite(size))) {
      runAll(passes.keep, 0);
      return { cycles: 0, left: size === 0 ? 0 : Number.NaN };
    }
    runAll(passes.scale, 1 / size);
    let length = Math.sqrt(await total(passes.square));
    const problem = new LeastSquares(length);
    const history = [1];
    for (let count = 0; history[count] > wanted && count < Math.min(this.mostDirections, mostCycles); count++) {
      if (count >= PATIENCE && history[count] > history[count - PATIENCE] / 2) break;
      this.directions[count] ??= this.newDirection();
      runAll(this.directions[count].take, 1 / length);
      runAll(this.directions[count].multiply);
      jacobian.cycle();
      const column = await this.orthogonalise(this.directions.slice(0, count + 1));
      length = column.pop() ?? 0;
      history.push(problem.addColumn(column, length));
      await between();
    }
    runAll(passes.scale, 0);
    for (const [at, weight] of problem.solution().entries()) runAll(this.directions[at].addToZ, weight);
    runAll(passes.keep, size);
    return { cycles: history.length - 1, left: history[history.length - 1] };
  }

  /** Classical Gram-Schmidt on z, which asks for all its products at once. It gives them, and then the length left. */
  private async orthogonalise(directions: readonly Direction[], isRepeat = false): Promise<number[]> {
    const column = await Promise.all(directions.map(({ dot }) => total(dot)));
    for (const [at, { addToZ }] of directions.entries()) runAll(addToZ, -column[at]);
    const length = Math.sqrt(await total(this.passes.square));
    if (isRepeat || !(length < CANCELLATION * Math.hypot(...column))) return [...column, length];
    return (await this.orthogonalise(directions, true)).map((part, at) => part + (column[at] ?? 0));
  }

  private newDirection(): Direction {
    const { jacobian } = this;
    const { resident, r, z, recipe } = jacobian;
    const v = resident.vector(recipe.grade);
    return {
      take: resident.assign(v, ({ own, at }) => math`${argument(0)} * ${at(z[own])}`),
      multiply: resident.each((region) => ({ writes: [[region.of(r[region.own]), jacobian.times(region, v)]] })),
      dot: resident.each(({ own, at }) => ({ sums: [math`${at(z[own])} * ${at(v[own])}`] })),
      addToZ: resident.each(({ own, at, of }) => ({
        writes: [[of(z[own]), math`${at(z[own])} + ${argument(0)} * ${at(v[own])}`]],
      })),
    };
  }
}

async function total(passes: readonly BoundPass[]): Promise<number> {
  return (await measureAll(passes)).reduce((all, [part]) => all + part, 0);
}

/** The Hessenberg problem, kept triangular by Givens rotations. */
export class LeastSquares {
  private readonly columns: number[][] = [];
  private readonly rotations: [number, number][] = [];
  private readonly right: number[];

  constructor(private readonly length: number) {
    this.right = [length];
  }

  /** Gives the share of the residual that is left. */
  addColumn(column: number[], below: number): number {
    for (const [at, [cos, sin]] of this.rotations.entries()) {
      [column[at], column[at + 1]] = [cos * column[at] + sin * column[at + 1], cos * column[at + 1] - sin * column[at]];
    }
    const last = column.length - 1;
    const radius = Math.hypot(column[last], below);
    const [cos, sin] = [column[last] / radius, below / radius];
    this.rotations.push([cos, sin]);
    this.columns.push(column.with(last, radius));
    this.right.splice(last, 1, cos * this.right[last], -sin * this.right[last]);
    return Math.abs(this.right[last + 1]) / this.length;
  }

  solution(): number[] {
    const weights = this.right.slice(0, -1);
    for (let at = weights.length - 1; at >= 0; at--) {
      weights[at] /= this.columns[at][at];
      for (let row = 0; row < at; row++) weights[row] -= this.columns[at][row] * weights[at];
    }
    return weights;
  }
}
