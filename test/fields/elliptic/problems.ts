import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { elliptic } from '../../../src/index.ts';

export const known = JSON.parse(readFileSync('test/fixtures/elliptic.json', 'utf8'));
export const square = { x: [0, 1], y: [0, 1] };
export const cube = { ...square, z: [0, 1] };
export const noFlux = { neumann: 0 };

export const single = (u, cells, more = {}) => ({ domain: square, cells, unknowns: { u }, ...more });

/** The reaction of Al-Sultani and Boglaev (2019). */
export const gasLiquid = (cells, more = {}, pair = {}) => ({
  domain: square,
  cells,
  probes: known.points,
  unknowns: {
    gas: { source: '(1 - gas) * liquid', boundary: 0, ...pair },
    liquid: { diffusion: 0.1, source: '-(1 - gas) * liquid', boundary: 1, ...pair },
  },
  ...more,
});

/** The problem of Boglaev (2015). */
export const exponential = (cells, more = {}, u = {}) =>
  single({ source: 'exp(-u) - exp(-1)', ...u }, cells, { probes: known.points, ...more });

/** The fixtures are printed to 15 decimals. */
const PRINTING = 1e-15;

/** `expected` has, for each probe, the value of each unknown. */
export function expectEnclosed({ probes, enclosure }, expected, accuracy) {
  expect(enclosure).toMatchObject({ verified: true });
  for (const [at, { values, lower, upper }] of probes.entries()) {
    for (const [own, name] of Object.keys(values).entries()) {
      const value = [expected[at]].flat()[own];
      expect(Math.abs(values[name] - value)).toBeLessThan(accuracy);
      expect(lower[name]).toBeLessThan(value + PRINTING);
      expect(upper[name]).toBeGreaterThan(value - PRINTING);
    }
  }
}

export async function expectConvergedValues(cells, options) {
  for (const [job, name] of [
    [gasLiquid(cells), 'gasLiquid'],
    [exponential(cells), 'exponential'],
  ]) {
    const result = await elliptic({ ...job, estimate: false }, options);
    expectEnclosed(result, known[name].converged[cells], 1e-10);
    expect(result.enclosure.width).toBeLessThanOrEqual(1e-8);
  }
}

/** The largest distance from a function of position, over the nodes of a job on the unit square or cube. */
export function errorAgainst(field, cells, exact) {
  let largest = 0;
  for (let node = 0; node < field.length; node++) {
    let rest = node;
    const point = cells.map((count) => {
      const index = rest % (count + 1);
      rest = (rest - index) / (count + 1);
      return index / count;
    });
    largest = Math.max(largest, Math.abs(field[node] - exact(...point)));
  }
  return largest;
}

/** One of the recomputed counts of Boglaev (2015), which follow the lower sequence. */
export async function expectCount({ sweep, cells, variant, sweeps, forcing }, options) {
  const more = { residual: 1e-5, sequence: 'lower', enclose: false };
  const u = { boundary: variant === 'B' ? 0 : 1, lower: 'max(abs(x - 0.5), abs(y - 0.5)) < 0.5 ? 0 : edge', upper: 1 };
  const job = exponential(cells, { ...more, parameters: { edge: u.boundary } }, u);
  if (variant === 'A') {
    // One exact monotone step from that lower solution, with the shift 1.
    const step = { source: '1 - exp(-1) - u', boundary: 1 };
    const { fields } = await elliptic(single(step, cells, { tolerance: 1e-15, enclose: false }), options);
    Object.assign(job, { coefficients: { start: fields.u }, shift: forcing ? 0 : 1 });
    job.unknowns.u.lower = 'start';
  }
  const method = forcing ? `inexact-${sweep}` : sweep;
  const { iterations, innerSweeps } = await elliptic({ ...job, method, forcing }, options);
  const [found, expected] = forcing ? [innerSweeps.lower, sweeps] : [[iterations], [sweeps]];
  expect(found.length).toBe(expected.length);
  for (const [step, count] of expected.entries()) expect(Math.abs(found[step] - count)).toBeLessThanOrEqual(1);
}
