import { toLineProblem } from '../../../src/fields/bvp/line-problem.ts';
import { monotonePairs } from '../../../src/fields/bvp/monotone.ts';
import { bvpSchema } from '../../../src/fields/bvp/schema.ts';
import { systemOn } from '../../../src/fields/bvp/solve.ts';
import { toStatement } from '../../../src/fields/bvp/statement.ts';
import { evaluate } from '../../../src/formula/evaluate.ts';
import { parseFormula } from '../../../src/formula/parse.ts';
import { check } from '../../../src/job/check.ts';

export const ends = (left, right) => ({ left, right });
export const single = (u, rest = {}) => ({ unknowns: { u }, ...rest });

export function functionOf(text) {
  const tree = parseFormula(text, ['x']);
  return (x) => evaluate(tree, { x });
}

/** The largest error at the nodes. */
export function nodalError({ x, fields }, exact, name = 'u') {
  return x.reduce((most, at, node) => Math.max(most, Math.abs(fields[name][node] - exact(at))), 0);
}

export function probeError({ probes }, exact, name = 'u') {
  return Math.max(...probes.map(({ at, values }) => Math.abs(values[name] - exact(at[0]))));
}

export function systemOf(given) {
  const job = check(bvpSchema, given);
  const statement = toStatement(job);
  return systemOn(toLineProblem(statement, job.parameters), statement.nodes, job);
}

/** The first pairs of a monotone method, from the starting one. */
export function pairsOf(job, count) {
  const pairs = monotonePairs(systemOf(job), job.method, job.lipschitz);
  return Array.from({ length: count }, () => pairs.next().value);
}

/** -u'' = λ eᵘ on [0, 1] with zero ends, in closed form: θ = √(2λ) cosh(θ/4), on the lower or the upper branch. */
export function bratu(lambda, branch = 'lower') {
  let theta = branch === 'lower' ? 0 : 20;
  for (let step = 0; step < 100; step++) {
    const root = Math.sqrt(2 * lambda);
    theta -= (theta - root * Math.cosh(theta / 4)) / (1 - (root / 4) * Math.sinh(theta / 4));
  }
  return (x) => -2 * Math.log(Math.cosh(((x - 0.5) * theta) / 2) / Math.cosh(theta / 4));
}

/** Troesch's problem at x = 0.5, 0.9 and 0.999, from its solution in Jacobi's elliptic functions, by mpmath. */
export const TROESCH = {
  5: [0.055437396232939, 0.4550600272989347, 0.9880813542512026],
  10: [0.002659020490351078, 0.1521140764047132, 0.8889931181558945],
  20: [9.079161516e-6, 0.02723164347022422, 0.4600674103585205],
  30: [4.078695111325394e-8, 0.006643764763010855, 0.2799839789147547],
};
export const troesch = (k) =>
  single({ source: '-k*sinh(k*u)', boundary: ends(0, 1) }, { parameters: { k }, probes: [0.5, 0.9, 0.999] });
