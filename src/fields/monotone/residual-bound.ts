// The error bound of Al-Sultani and Boglaev (2019): distance to the solution <= residual / ((1 - β) ρ).
import { math } from '../../formula/template.ts';
import { sum } from '../../formula/tree.ts';
import { pairEvaluator, slopeBounds } from '../enclosure/sector.ts';
import { forEachNode, placeOf, valueAt } from '../grid.ts';
import { type DiscreteSystem, type Pair, unknownsIn } from '../system.ts';

/**
 * For fields within a verified pair. ρ is the least that any source falls with its own unknown, and β the most that the
 * other unknowns can do against that. There is no bound unless ρ > 0 and β < 1.
 */
export function residualBound(system: DiscreteSystem, { lower, upper }: Pair, residual: number): number | undefined {
  const { grid, shape } = system;
  const [decays, couplings] = [new Float64Array(grid.nodeCount), new Float64Array(grid.nodeCount)];
  let [rho, beta] = [Number.POSITIVE_INFINITY, 0];
  for (const [own, { free, absorption }] of system.stencils.entries()) {
    const others = unknownsIn(system, system.sources[own]).filter((other) => other !== own);
    const sizes = others
      .map((other) => slopeBounds(system, own, other))
      .map((slope) => math`max(-${slope.lower}, ${slope.upper})`);
    const trees = [math`-${slopeBounds(system, own, own).upper}`, sum(sizes)];
    pairEvaluator(system, trees)(free, [...lower, ...upper], [decays, couplings]);
    let [least, most] = [Number.POSITIVE_INFINITY, 0];
    forEachNode(free, (i, j, k) => {
      const node = placeOf(grid, i, j, k);
      if (shape?.mask[node] === 0) return;
      least = Math.min(least, decays[node] + Math.min(0, valueAt(absorption, i, j, k)));
      most = Math.max(most, couplings[node]);
    });
    [rho, beta] = [Math.min(rho, least), Math.max(beta, most / least)];
  }
  return rho > 0 && beta < 1 ? residual / ((1 - beta) * rho) : undefined;
}
