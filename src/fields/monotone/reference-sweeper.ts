import { solveTridiagonal } from '../../numerics/tridiagonal.ts';
import { ENDS, pairEvaluator } from '../enclosure/sector.ts';
import { widthOf } from '../enclosure/verify.ts';
import { forEachNode, placeOf, slice, valueAt } from '../grid.ts';
import { applyStencil } from '../residual.ts';
import { applyBoundary, neighbourOffset } from '../stencil.ts';
import { MARGIN_ROUNDINGS, type MonotonePlan, type Sweeper } from './plan.ts';

/** The monotone sweeps in plain f64. */
export function referenceSweeper(plan: MonotonePlan): Sweeper {
  const { system, start } = plan;
  const { grid } = system;
  const pair = { lower: start.lower.map((field) => field.slice()), upper: start.upper.map((field) => field.slice()) };
  const [source, correction] = [new Float64Array(grid.nodeCount), new Float64Array(grid.nodeCount)];
  const sequences = system.stencils.flatMap((stencil, own) =>
    ENDS.map((end) => ({
      own,
      end,
      stencil,
      u: pair[end][own],
      residual: new Float64Array(grid.nodeCount),
      evaluate: pairEvaluator(system, [plan.sources[own][end]]),
    })),
  );

  const updateResiduals = (): number => {
    let largest = 0;
    for (const { end, stencil, u, residual, evaluate } of sequences) {
      applyStencil(grid, stencil, u, residual);
      evaluate(stencil.free, [...pair.lower, ...pair.upper], [source]);
      forEachNode(stencil.free, (i, j, k) => {
        const node = placeOf(grid, i, j, k);
        residual[node] -= source[node];
        if (end === 'upper') largest = Math.max(largest, Math.abs(residual[node]));
      });
    }
    return largest;
  };

  let residual = updateResiduals();
  return {
    stride: 1,
    pair: async () => pair,
    sweep: async (count) => {
      for (let sweep = 0; sweep < count; sweep++) {
        for (const sequence of sequences) {
          const { own, end, stencil, u } = sequence;
          // On the Dirichlet nodes the correction is known at once.
          correction.set(u);
          applyBoundary(grid, stencil, correction);
          for (let node = 0; node < u.length; node++) correction[node] -= u[node];
          solveBlocks(
            plan,
            own,
            u,
            sequence.residual,
            (end === 'upper' ? 1 : -1) * MARGIN_ROUNDINGS * 2 ** -53,
            correction,
          );
          for (let node = 0; node < u.length; node++) u[node] += correction[node];
          applyBoundary(grid, stencil, u);
        }
        residual = updateResiduals();
      }
      return { gap: widthOf(pair), residual };
    },
  };
}

/** Solves (M + shift) Z = margin·diagonal·|u| - residual at the free nodes. The join of a periodic line is left out of M. */
function solveBlocks(
  plan: MonotonePlan,
  own: number,
  u: Float64Array,
  residual: Float64Array,
  margin: number,
  z: Float64Array,
): void {
  const { grid, stencils } = plan.system;
  const { lines, order } = plan.splitting;
  const stencil = stencils[own];
  const { free, weights, absorption } = stencil;
  const axis = Math.min(1, grid.axes.length - 1);
  const length = lines ? free.last[axis] - free.first[axis] + 1 : 1;
  const [below, diagonal, above, right] = [0, 1, 2, 3].map(() => new Float64Array(length));

  const solveBlock = (...first: [number, number, number]): void => {
    const at: [number, number, number] = [...first];
    for (let along = 0; along < length; along++, at[axis]++) {
      const [i, j, k] = at;
      const node = placeOf(grid, i, j, k);
      let [centre, known] = [Math.max(0, valueAt(absorption, i, j, k)) + plan.shifts[own][node], 0];
      for (let direction = 0; direction < weights.length; direction++) {
        const weight = valueAt(weights[direction], i, j, k);
        const isOnLine = lines && direction >> 1 === axis;
        const isInside = isOnLine && (direction % 2 === 0 ? along > 0 : along < length - 1);
        const isSeen = isOnLine
          ? !stencil.periodic[axis]
          : order === 'alternate' || (order === 'successive' && direction % 2 === 0);
        centre += weight;
        if (isInside) (direction % 2 === 0 ? below : above)[along] = weight;
        else if (isSeen) known += weight * z[node + neighbourOffset(grid, stencil, direction, at[direction >> 1])];
      }
      diagonal[along] = centre;
      right[along] = known + margin * centre * Math.abs(u[node]) - residual[node];
    }
    solveTridiagonal(below, diagonal, above, right);
    for (let along = 0; along < length; along++) z[placeOf(grid, ...first) + along * grid.strides[axis]] = right[along];
  };

  const starts = lines ? slice(free, axis, free.first[axis]) : free;
  if (order !== 'alternate') forEachNode(starts, solveBlock);
  else for (const parity of [0, 1]) forEachNode(starts, (i, j, k) => (i + k) % 2 === parity && solveBlock(i, j, k));
}
