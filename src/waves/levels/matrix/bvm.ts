// The boundary value methods of Aceto, Ghelardoni and Magherini. With ν nodes on each side of a row, the order is 2ν + 2.
import { SolveError } from '../../../errors.ts';
import { nearestEigenvalues } from '../../../numerics/arnoldi.ts';
import { BandMatrix } from '../../../numerics/banded.ts';
import { SIDES } from '../problem.ts';
import type { Discretisation, RegularProblem } from './discretisation.ts';

/** The shift lies below the spectrum by this share of the part wanted, which keeps rounding even over that part. */
const SHIFT_MARGIN = 0.1;

export function boundaryValueMethod(nu: number): Discretisation {
  return async (problem, { nodes, isGraded, indices, guesses, lowest, pause }) => {
    const shift = lowest - SHIFT_MARGIN * (guesses[guesses.length - 1] - lowest) - (Math.PI / problem.length) ** 2;
    const inverse = shiftedInverse(problem, meshOf(nu, nodes, isGraded), nu, shift);
    const count = indices[indices.length - 1] + 1;
    const distances = await nearestEigenvalues({ inverse, size: nodes + 2, rank: nodes, count, pause });
    return Float64Array.from(indices, (index) => shift + distances[index]);
  };
}

/** The nodes, ends included, in units of the full step. The ν graded steps at each end make one full step together. */
export function meshOf(nu: number, nodes: number, isGraded: boolean): Float64Array {
  const mesh = Float64Array.from({ length: nodes + 2 }, (_, at) => (isGraded ? at - nu + 1 : at));
  if (!isGraded || nu === 1) return mesh;
  // ξ + … + ξ^ν = 1 is the fixed point of ξ = (1 + ξ^(ν+1)) / 2.
  let ratio = 0.5;
  for (let turn = 0; turn < 100; turn++) ratio = (1 + ratio ** (nu + 1)) / 2;
  for (let at = 0, distance = 0; at < nu; distance += ratio ** (nu - at++)) {
    mesh[at] = distance;
    mesh[nodes + 1 - at] = nodes + 3 - 2 * nu - distance;
  }
  return mesh;
}

/** β: twice the divided difference of y over u, 0, v is Σ β y''(offset), for polynomials of the highest degree. */
export function rowWeights(offsets: Float64Array, u: number, v: number): Float64Array {
  const powers = new BandMatrix(offsets.length, offsets.length);
  const weights = offsets.map((_, m) => {
    for (const [at, offset] of offsets.entries()) powers.entries[powers.place(m, at)] = offset ** m;
    return (2 * (v ** (m + 1) - u ** (m + 1))) / ((v - u) * (m + 1) * (m + 2));
  });
  powers.factor();
  powers.solve(weights);
  return weights;
}

/** α: y'(0) is Σ α y(node), for the interpolant on nodes that start at 0. */
export function slopeWeights(nodes: Float64Array): Float64Array {
  const rest = nodes.subarray(1);
  return nodes.map((node, at) =>
    at === 0
      ? rest.reduce((total, other) => total - 1 / other, 0)
      : rest.reduce((product, other) => (other === node ? product : (product * other) / (other - node)), 1 / node),
  );
}

/** Applies (M - shift · S)⁻¹ S. The first and last rows of M hold the end conditions, and those of S are empty. */
function shiftedInverse(
  { length, potential, ends }: RegularProblem,
  mesh: Float64Array,
  nu: number,
  shift: number,
): (x: Float64Array) => Float64Array {
  const last = mesh.length - 1;
  const h = length / mesh[last];
  const q = potential(mesh.map((node) => h * node));
  const matrix = new BandMatrix(mesh.length, 2 * nu + 2);
  const add = (row: number, column: number, value: number): void => {
    matrix.entries[matrix.place(row, column)] += value;
  };
  const firstOf = (row: number): number => Math.min(Math.max(row - nu, 0), last - 2 * nu);
  const weights: Float64Array[] = [new Float64Array(0)];
  for (let row = 1; row < last; row++) {
    const first = firstOf(row);
    const [u, v] = [mesh[row - 1] - mesh[row], mesh[row + 1] - mesh[row]];
    const isNearAnEnd = row <= 2 * nu || row > last - 2 * nu;
    const offsets = mesh.slice(first, first + 2 * nu + 1).map((node) => node - mesh[row]);
    weights.push(isNearAnEnd ? rowWeights(offsets, u, v) : weights[row - 1]);
    for (const [at, entry] of [2 / (u * (v - u)), -2 / (u * v), -2 / (v * (v - u))].entries())
      add(row, row - 1 + at, entry);
    for (const [at, weight] of weights[row].entries()) add(row, first + at, h * h * weight * (q[first + at] - shift));
  }
  const alpha = slopeWeights(mesh.slice(0, 2 * nu + 3));
  for (const side of SIDES) {
    const row = side * last;
    add(row, row, h * ends[side].value);
    for (const [at, weight] of alpha.entries()) add(row, Math.abs(row - at), -ends[side].slope * weight);
  }
  if (!matrix.factor()) throw new SolveError('The matrix of the boundary value method is singular. Change `nodes`.');
  return (x) => {
    const y = new Float64Array(x.length);
    for (let row = 1; row < last; row++) {
      for (let at = 0, first = firstOf(row); at <= 2 * nu; at++) y[row] += h * h * weights[row][at] * x[first + at];
    }
    matrix.solve(y);
    return y;
  };
}
