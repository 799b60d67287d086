// The two flows of Korman and Ouyang (1994). Each call takes one step in place, and gives the largest residual before it.
import { largestEntry } from '../../numerics/dense.ts';
import { type Family, flowsAt, type Linearised } from './family.ts';
import { addTo } from './vectors.ts';

/**
 * A step of u_t = -residual in which each node sees the new values of the nodes before it. It leads to a stable
 * solution. It is monotone if `step` is at most 1/(diagonal + the fastest decay of the source), as it is by default.
 */
export function stepInPlace(family: Family, state: Float64Array, step?: number): number {
  const [residual, { rows, slopes }] = [family.residual(state), family.linearise(state)];
  const [residuals, parts] = [family.parts(residual), family.parts(state)];
  for (const [own, { nodes, diagonal }] of rows.entries()) {
    const decay = slopes[own][own]?.reduce((most, slope) => Math.max(most, -slope), 0) ?? 0;
    const change = new Float64Array(family.nodeCount);
    for (const [row, node] of nodes.entries()) {
      const updated = residuals[own][node] + flowsAt(rows[own], change, row);
      change[node] = -(step ?? 1 / (diagonal[row] + decay)) * updated;
    }
    addTo(parts[own], 1, change);
  }
  return largestEntry(residual);
}

/**
 * A step of steepest descent on the squared residual, a flow of fourth order that every regular solution attracts,
 * stable or not. By default `step` is 1/‖Jacobian‖².
 */
export function descend(family: Family, state: Float64Array, step?: number): number {
  const [residual, jacobian] = [family.residual(state), family.linearise(state)];
  const norms = jacobian.rows.map(({ diagonal }, own) =>
    jacobian.slopes[own].reduce(
      (total, slope) => total + (slope ? largestEntry(slope) : 0),
      2 * largestEntry(diagonal),
    ),
  );
  addTo(state, -(step ?? 1 / Math.max(...norms) ** 2), transposeTimes(family, jacobian, residual));
  return largestEntry(residual);
}

function transposeTimes(family: Family, { rows, slopes }: Linearised, x: Float64Array): Float64Array {
  const results = family.parts(new Float64Array(family.size));
  for (const [own, part] of family.parts(x).entries()) {
    const { nodes, ways, neighbours, weights, diagonal } = rows[own];
    for (const [row, node] of nodes.entries()) {
      results[own][node] += diagonal[row] * part[node];
      for (let at = row * ways; at < (row + 1) * ways; at++) results[own][neighbours[at]] -= weights[at] * part[node];
      for (const [other, slope] of slopes[own].entries()) results[other][node] -= (slope?.[node] ?? 0) * part[node];
    }
  }
  return family.stateOf(results, 0);
}
