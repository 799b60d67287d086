import { expect } from 'vitest';
import { elliptic, sweep } from '../../src/index.ts';
import { maxDifference } from '../support/engine.ts';

export const SWEEP = {
  potential: '-50/(1+exp((r-7)/0.6)) + 50*exp((r-7)/0.6)/(0.6*(1+exp((r-7)/0.6))^2)',
  rMax: 15,
  energies: { from: 1, to: 1000, count: 300 },
  interpolate: false,
};

export const ELLIPTIC = {
  domain: { x: [0, 1], y: [0, 1] },
  cells: [12, 9],
  unknowns: {
    gas: { source: '(1 - gas) * liquid', boundary: 0, lower: 0, upper: 1 },
    liquid: { diffusion: 0.1, source: '-(1 - gas) * liquid', boundary: 1, lower: 0, upper: 1 },
  },
};

const exact = { backend: 'reference' } as const;

/** Checks a result from another host, whose typed arrays may have become plain objects on the way. */
export async function expectReferenceAnswer(name, job, result) {
  const tolerance = job.tolerance ?? 1e-8;
  expect(result.failure).toBeUndefined();
  if (name === 'sweep') {
    const { phaseShifts } = await sweep(
      { ...job, method: 'sector', step: undefined, tolerance: Math.min(tolerance / 10, 1e-10) },
      exact,
    );
    expect(maxDifference(Object.values(result.phaseShifts), phaseShifts)).toBeLessThan(tolerance);
    return;
  }
  const { fields } = await elliptic({ ...job, method: 'multigrid', tolerance: 1e-12 }, exact);
  expect(result.enclosure.verified).toBe(true);
  for (const [unknown, field] of Object.entries(fields)) {
    expect(maxDifference(Object.values(result.fields[unknown]), field)).toBeLessThan(tolerance);
  }
}
