// The named methods. They march with an even step, which changes from run to run; the default propagator starts and
// ends each run, and crosses what no even step can: the origin, a jump, the depths of a wall.
import { InputError } from '../../errors.ts';
import { coefficientData } from '../../integrators/coefficients.ts';
import { type Method, oscillationLimit, STEEPEST } from '../../integrators/method.ts';
import { exponentialRk6 } from '../../integrators/methods/exponential-rk6.ts';
import { fourStage } from '../../integrators/methods/four-stage.ts';
import { schemeOf } from '../../integrators/scheme.ts';
import { linspace } from '../../job/values.ts';
import { divideReal, identity, multiply, transpose } from '../../numerics/dense.ts';
import { runBatch } from '../../scheduler/batch.ts';
import { logScalesOf } from './columns.ts';
import { type Course, countSteps, LONGEST_GROWTH, meshOf, type Pace, type Stretch, stepsNeeded } from './mesh.ts';
import { multistepKernel } from './multistep-kernel.ts';
import type { Propagator } from './refine.ts';
import { checkOfS, propagate, type Solutions, type Sweep, scaleEnergies, TABLE_ENTRIES_A_LEG } from './splitting.ts';

const METHODS = { 'exponential-rk6': exponentialRk6, 'four-stage': fourStage };
/** Their steps to one of the default propagator's, on a first mesh. It keeps them well inside their stable range. */
const STEPS_TO_ONE = 6;
/** A run ends where the step that suits a cell has changed by this factor. */
const STEP_SPREAD = 3;
const FEWEST_STEPS = 8;
/** Beside a fixed step, the default propagator's mesh is refined this far, so that the error is the named method's. */
const HELPER_FINENESS = 2;
const MOST_STEPS_BETWEEN_RENORMALISATIONS = 64;

/** A part of the course, and the steps of the named method across it. With none, the default propagator crosses it. */
interface Run {
  readonly stretch: Stretch;
  readonly steps: number;
}

export function multistepPropagator(name: keyof typeof METHODS, step?: number): Propagator {
  const method = METHODS[name];
  const runsOf = (course: Course, fineness: number): Run[] =>
    step ? fixedRuns(method, course, step) : fittedRuns(course, fineness);
  return {
    countSteps: (course, fineness) =>
      runsOf(course, fineness).reduce(
        (total, { stretch, steps }) => total + (steps || countSteps([stretch], fineness)),
        0,
      ),
    run: async (sweep, course, fineness) => {
      const runs = runsOf(course, fineness);
      if (marchedShare(runs) < 0.5)
        sweep.session.warn(
          `The potential is in such short pieces that the method splitting crossed most of it, not ${name}.`,
        );
      let solutions: Solutions = { matrices: course.start.solution };
      let waiting: Stretch[] = [];
      for (const [at, { stretch, steps }] of runs.entries()) {
        if (steps > 0) solutions = await marchInLegs(sweep, method, stretch, steps, solutions);
        else waiting.push(stretch);
        if (steps > 0 || runs[at + 1]?.steps === 0) continue;
        solutions = await propagate(sweep, meshOf(waiting, step ? HELPER_FINENESS : fineness), solutions);
        waiting = [];
      }
      return solutions;
    },
  };
}

function widthOf(stretch: Stretch): number {
  return stretch[stretch.length - 1].to - stretch[0].from;
}

function marchedShare(runs: readonly Run[]): number {
  const total = (chosen: readonly Run[]): number => chosen.reduce((sum, { stretch }) => sum + widthOf(stretch), 0);
  return total(runs.filter(({ steps }) => steps > 0)) / total(runs);
}

/** Cuts each stretch wherever a cell is not like the first of its group. */
function groupsOf({ stretches }: Course, isLike: (first: Pace, pace: Pace) => boolean): Stretch[] {
  return stretches.flatMap((stretch) => {
    const groups: Pace[][] = [];
    for (const pace of stretch) {
      const last = groups.at(-1);
      if (last && isLike(last[0], pace)) last.push(pace);
      else groups.push([pace]);
    }
    return groups;
  });
}

function fittedRuns(course: Course, fineness: number): Run[] {
  const isLike = (first: Pace, pace: Pace): boolean =>
    Math.abs(Math.log(pace.length / first.length)) < Math.log(STEP_SPREAD);
  return groupsOf(course, isLike).map((stretch) => {
    const steps = Math.ceil((STEPS_TO_ONE * widthOf(stretch)) / Math.min(...stretch.map(({ length }) => length)));
    return { stretch, steps: stepsNeeded(stretch) < 1 ? 0 : Math.ceil(Math.max(FEWEST_STEPS, steps) * fineness) };
  });
}

function fixedRuns(method: Method, course: Course, step: number): Run[] {
  const longest = ({ growth, turn }: Pace): number =>
    Math.min(Math.sqrt(STEEPEST) / growth, Math.sqrt(oscillationLimit(method)) / turn);
  const isFit = (pace: Pace): boolean => step <= longest(pace) && pace.from >= FEWEST_STEPS * step;
  const runs = groupsOf(course, (first, pace) => isFit(first) === isFit(pace)).map((stretch) => {
    const steps = Math.ceil(widthOf(stretch) / step);
    return { stretch, steps: isFit(stretch[0]) && steps >= FEWEST_STEPS ? steps : 0 };
  });
  const [last] = course.stretches[course.stretches.length - 1].slice(-1);
  if (isFit(last)) return runs;
  const most = Math.min(longest(last), last.from / FEWEST_STEPS);
  throw new InputError(`step: found ${step}, but ${method.name} needs one under ${most.toPrecision(2)} here.`);
}

async function marchInLegs(
  sweep: Sweep,
  method: Method,
  stretch: Stretch,
  steps: number,
  start: Solutions,
): Promise<Solutions> {
  const halves = linspace(stretch[0].from, stretch[stretch.length - 1].to, 2 * steps + 1);
  const stepsALeg = Math.max(FEWEST_STEPS, TABLE_ENTRIES_A_LEG / (2 * sweep.system.pattern.columns.length));
  const legs = Math.ceil(steps / stepsALeg);
  let solutions = start;
  for (let leg = 0; leg < legs; leg++) {
    const [from, to] = [leg, leg + 1].map((at) => 2 * Math.round((at * steps) / legs));
    solutions = await march(sweep, method, halves.subarray(from, to + 1), stretch, solutions);
  }
  return solutions;
}

async function march(
  sweep: Sweep,
  method: Method,
  halves: Float64Array,
  stretch: Stretch,
  start: Solutions,
): Promise<Solutions> {
  const { session, system, energies } = sweep;
  const { size, pattern } = system;
  const depth = schemeOf(method).steps;
  const [total, end] = [(halves.length - 1) / 2, halves[halves.length - 1]];
  const h = (end - halves[0]) / total;
  const { least, span, shares } = scaleEnergies(sweep);
  const [growth, turn] = (['growth', 'turn'] as const).map((rate) => Math.max(...stretch.map((pace) => pace[rate])));
  const period = Math.min(MOST_STEPS_BETWEEN_RENORMALISATIONS, Math.ceil(LONGEST_GROWTH / (2 * h * growth)));
  const [leastZ, mostZ] = [-Math.min(STEEPEST, (h * growth) ** 2), Math.min(oscillationLimit(method), (h * turn) ** 2)];
  const coefficients = coefficientData(method, leastZ, mostZ);
  const batch = {
    size: energies.length,
    inputs: { energy: shares, start: await startingState(sweep, halves, depth, start) },
    tables: {
      ...coefficients.tables,
      ...pattern,
      halves: system.sparseAt(halves, least).map((value) => value * h * h),
      renormalise: new Float64Array(total).map((_, step) => Number(step % period === 0)),
    },
    values: {
      ...coefficients.values,
      leastZ,
      mostZ,
      size,
      entries: pattern.columns.length,
      steps: total - depth + 1,
      energyFactor: span * h * h,
    },
  };
  const square = size * size;
  const roughly = (state: Float64Array): Float64Array => state.map((value, at) => (at < square ? value : value / h));
  const found = await runBatch(
    session,
    multistepKernel(method),
    batch,
    sweep.verifies && checkOfS(sweep, end, roughly),
  );
  const fromRest = Float64Array.from([...new Float64Array(square), ...identity(size).map((one) => one / h)]);
  const across = await propagate(sweep, halves.subarray(-3), { matrices: fromRest }, false);
  const matrices = new Float64Array(energies.length * 2 * square);
  for (let at = 0; at < energies.length; at++) {
    const [state, transfer] = [found.end.subarray(at * depth * square), across.matrices.subarray(at * 2 * square)];
    matrices.set(state.subarray(0, square), at * 2 * square);
    matrices.set(slopesOf(state, transfer, size, h), (at * 2 + 1) * square);
  }
  return { matrices, logScales: logScalesOf(found, start.logScales) };
}

/** Y at the newest of the first `depth` nodes, then its differences, for each energy. */
async function startingState(
  sweep: Sweep,
  halves: Float64Array,
  depth: number,
  start: Solutions,
): Promise<Float64Array> {
  const square = sweep.system.size ** 2;
  const nodes = [start];
  for (let node = 1; node < depth; node++) {
    nodes.unshift(await propagate(sweep, halves.subarray(2 * node - 2, 2 * node + 1), nodes[0], false));
  }
  return new Float64Array(sweep.energies.length * depth * square).map((_, at) => {
    const [item, part] = [Math.floor(at / square / depth), Math.floor(at / square) % depth];
    const value = ({ matrices }: Solutions): number => matrices[(2 * item * square + (at % square)) % matrices.length];
    return part === 0 ? value(nodes[0]) : value(nodes[part - 1]) - value(nodes[part]);
  });
}

/**
 * Y' at the last node, without the bias of a difference. If V solves the last step from V = 0 and V' = I/h, the
 * Wronskian V'ᵀY - VᵀY' keeps its first value, which is Y at the node before, over h.
 */
function slopesOf(state: Float64Array, transfer: Float64Array, size: number, h: number): Float64Array {
  const part = (matrices: Float64Array, which: number): Float64Array =>
    matrices.subarray(which * size * size, (which + 1) * size * size);
  const [values, differences] = [0, 1].map((which) => transpose(part(state, which), size));
  const sides = multiply(values, part(transfer, 1), size).map(
    (value, at) => value - (values[at] - differences[at]) / h,
  );
  return transpose(divideReal(sides, part(transfer, 0), size), size);
}
