// On a cell, let φ solve the adjoint equation diffusion·φ' + velocity·φ = constant, and be 1 at one end and 0 at the
// other. Testing the equation against it is exact (Wang and Guo, here with convection):
//
//     conductance·(u(own end) - u(other end)) - ∫ φ·source dx = diffusion·∂u/∂n at its own end, with n outward.

import { InputError } from '../../errors.ts';
import { BandMatrix } from '../../numerics/banded.ts';
import { zeros } from '../../numerics/pool.ts';
import type { LineEquation } from './line-problem.ts';
import { place } from './mesh.ts';
import { finiteAt } from './profile.ts';

/** Numbers for each end of a cell, left first: the conductance, then ∫ φ sᵏ dx for k = 0, 1, 2, with s in [0, 1]. */
export const PER_END = 4;
export const PER_CELL = 2 * PER_END;

/** Radau IIA collocation, of order 13. With an odd number of stages it damps without changing sign. */
const STAGES = [
  0.029316427159784893, 0.1480785996684843, 0.3369846902811543, 0.5586715187715501, 0.7692338620300545,
  0.9269456713197411, 1,
];
const STAGE_COUNT = STAGES.length;
/** Where steps end, in units of diffusion/|velocity| from the inflow end. Past the last, φ's layer is spent. */
const LAYER_STEPS = [2, 5, 9, 15, 24, 38];
const CELLS_A_BLOCK = 512;

type Operator = Pick<LineEquation, 'diffusion' | 'velocity'>;

/** One step of the integration across a cell, between two values of s. It runs with the flow. */
interface Step {
  readonly cell: number;
  readonly from: number;
  readonly to: number;
}

/** A cell of no width gets zeros. Data are read no closer than `margin` to a cell's ends, where they may jump. */
export function cellIntegrals(
  operator: Operator,
  lefts: Float64Array,
  rights: Float64Array,
  margin: number,
): Float64Array {
  const out = zeros(PER_CELL * rights.length);
  const { diffusion, velocity } = operator;
  if (diffusion.constant !== undefined && velocity.constant === 0) {
    checkPositive(operator, diffusion.constant, lefts[0]);
    for (let cell = 0; cell < rights.length; cell++) {
      if (rights[cell] > lefts[cell]) writeHats(out, PER_CELL * cell, rights[cell] - lefts[cell], diffusion.constant);
    }
    return out;
  }
  for (let first = 0; first < rights.length; first += CELLS_A_BLOCK) {
    const end = Math.min(rights.length, first + CELLS_A_BLOCK);
    const block = out.subarray(PER_CELL * first, PER_CELL * end);
    integrateBlock(operator, lefts.subarray(first, end), rights.subarray(first, end), margin, block);
  }
  return out;
}

function checkPositive({ diffusion }: Operator, value: number, x: number): void {
  if (!(value > 0)) throw new InputError(`${diffusion.label}: it must be positive, but is ${value} at ${place(x)}.`);
}

function writeHats(out: Float64Array, at: number, width: number, diffusion: number): void {
  const twelfth = width / 12;
  out[at] = diffusion / width;
  out[at + 1] = 6 * twelfth;
  out[at + 2] = 2 * twelfth;
  out[at + 3] = twelfth;
  out[at + 4] = out[at];
  out[at + 5] = 6 * twelfth;
  out[at + 6] = 4 * twelfth;
  out[at + 7] = 3 * twelfth;
}

/** Without flow, a cell is crossed towards its larger diffusion: the last stage lies on the end, where it may vanish. */
function stepsOf({ diffusion, velocity }: Operator, lefts: Float64Array, rights: Float64Array): Step[] {
  const inside = (share: number): Float64Array => lefts.map((x, cell) => x + share * (rights[cell] - x));
  const [early, late] = [finiteAt(diffusion, inside(0.25)), finiteAt(diffusion, inside(0.75))];
  const speeds = finiteAt(velocity, inside(0.5));
  const steps: Step[] = [];
  for (let cell = 0; cell < rights.length; cell++) {
    if (rights[cell] <= lefts[cell]) continue;
    const peclet = (2 * Math.abs(speeds[cell]) * (rights[cell] - lefts[cell])) / (early[cell] + late[cell]);
    const isForward = speeds[cell] === 0 ? late[cell] >= early[cell] : speeds[cell] > 0;
    let from = 0;
    for (let index = 0; from < 1; index++) {
      const to = index < LAYER_STEPS.length && LAYER_STEPS[index] < peclet ? LAYER_STEPS[index] / peclet : 1;
      steps.push(isForward ? { cell, from, to } : { cell, from: 1 - from, to: 1 - to });
      from = to;
    }
  }
  return steps;
}

/** Along the flow, `rising` solves a·y' + |b|·y = 1 from y = 0, and `fading` solves a·y' + |b|·y = 0 from y = 1. */
function integrateBlock(
  operator: Operator,
  lefts: Float64Array,
  rights: Float64Array,
  margin: number,
  out: Float64Array,
): void {
  const steps = stepsOf(operator, lefts, rights);
  const xs = zeros(STAGE_COUNT * steps.length);
  for (const [index, { cell, from, to }] of steps.entries()) {
    const width = rights[cell] - lefts[cell];
    const inset = Math.min(margin, 0.01 * width);
    for (let stage = 0; stage < STAGE_COUNT; stage++) {
      const x = lefts[cell] + width * (from + STAGES[stage] * (to - from));
      xs[STAGE_COUNT * index + stage] = Math.max(lefts[cell] + inset, Math.min(rights[cell] - inset, x));
    }
  }
  const [diffusion, velocity] = [finiteAt(operator.diffusion, xs), finiteAt(operator.velocity, xs)];
  for (let at = 0; at < xs.length; at++) checkPositive(operator, diffusion[at], xs[at]);
  const march = new March(diffusion, velocity);
  for (const [index, step] of steps.entries()) {
    march.advance(step, rights[step.cell] - lefts[step.cell], STAGE_COUNT * index);
    if (steps.at(index + 1)?.cell !== step.cell) march.finish(out, PER_CELL * step.cell, step.to > step.from);
  }
}

let collocation: Float64Array | undefined;

/** Row i holds the weights that integrate from 0 to stage i. The last row is the quadrature rule. */
function collocationMatrix(): Float64Array {
  const powers = new BandMatrix(STAGE_COUNT, STAGE_COUNT);
  for (const [column, stage] of STAGES.entries()) {
    for (let power = 0; power < STAGE_COUNT; power++)
      powers.entries[powers.place(power, column)] = (2 * stage - 1) ** power;
  }
  powers.factor();
  const rows = STAGES.flatMap((stage) => {
    const row = Float64Array.from(STAGES, (_, k) => ((2 * stage - 1) ** (k + 1) + (-1) ** k) / (2 * k + 2));
    powers.solve(row);
    return [...row];
  });
  return Float64Array.from(rows);
}

class March {
  private readonly weights: Float64Array;
  private readonly matrix = new BandMatrix(STAGE_COUNT, STAGE_COUNT - 1);
  private readonly rising = zeros(STAGE_COUNT);
  private readonly fading = zeros(STAGE_COUNT).fill(1);
  /** ∫ y sᵏ dx: three for `rising`, then three for `fading`. */
  private readonly moments = zeros(6);

  constructor(
    private readonly diffusion: Float64Array,
    private readonly velocity: Float64Array,
  ) {
    collocation ??= collocationMatrix();
    this.weights = collocation;
  }

  advance({ from, to }: Step, width: number, first: number): void {
    const { weights, rising, fading, moments, diffusion } = this;
    const length = width * Math.abs(to - from);
    const last = STAGE_COUNT - 1;
    const start = rising[last];
    fading.fill(fading[last]);
    for (let row = 0; row < STAGE_COUNT; row++) {
      let total = 0;
      for (let at = 0; at < STAGE_COUNT; at++) total += weights[STAGE_COUNT * row + at] / diffusion[first + at];
      rising[row] = start + length * total;
    }
    if (this.velocity[first] !== 0 || this.velocity[first + last] !== 0) this.convect(width * (to - from), first);
    for (let stage = 0; stage < STAGE_COUNT; stage++) {
      const s = from + STAGES[stage] * (to - from);
      for (let k = 0, weight = length * weights[STAGE_COUNT * last + stage]; k < 3; k++, weight *= s) {
        moments[k] += weight * rising[stage];
        moments[3 + k] += weight * fading[stage];
      }
    }
  }

  /** Writes a cell's numbers, and makes ready for the next cell. */
  finish(out: Float64Array, at: number, isForward: boolean): void {
    const { rising, fading, moments } = this;
    const upstream = isForward ? at : at + PER_END;
    const downstream = isForward ? at + PER_END : at;
    const conductance = 1 / rising[STAGE_COUNT - 1];
    const left = fading[STAGE_COUNT - 1];
    out[downstream] = conductance;
    out[upstream] = left * conductance;
    for (let k = 0; k < 3; k++) {
      out[downstream + 1 + k] = moments[k] * conductance;
      out[upstream + 1 + k] = moments[3 + k] - left * moments[k] * conductance;
    }
    rising.fill(0);
    fading.fill(1);
    moments.fill(0);
  }

  private convect(signedLength: number, first: number): void {
    const { matrix, weights, diffusion, velocity } = this;
    matrix.entries.fill(0);
    for (let column = 0; column < STAGE_COUNT; column++) {
      const decay = (signedLength * velocity[first + column]) / diffusion[first + column];
      for (let row = 0; row < STAGE_COUNT; row++) {
        matrix.entries[matrix.place(row, column)] =
          Number(row === column) + weights[STAGE_COUNT * row + column] * decay;
      }
    }
    matrix.factor();
    matrix.solve(this.rising);
    matrix.solve(this.fading);
  }
}

/**
 * The weight of the value at s = own in ∫ φ·source dx, when the source is the parabola through its values at
 * s = own, a and b. `at` is the place of one end's numbers.
 */
export function parabolaWeight(integrals: Float64Array, at: number, own: number, a: number, b: number): number {
  return (integrals[at + 3] - (a + b) * integrals[at + 2] + a * b * integrals[at + 1]) / ((own - a) * (own - b));
}
