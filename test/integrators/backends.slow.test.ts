import { describe, expect, test } from 'vitest';
import { bound, ivp, listMethods, resonances, sweep } from '../../src/index.ts';
import { BACKENDS, maxDifference, sharedEngine } from '../support/engine.ts';
import { kepler, keplerAt, WOODS_SAXON } from '../support/orbits.ts';

const engine = sharedEngine();

/** V = -12/cosh²r has the odd level -4, and for l = 0 the phase shift Σ atan(j/k) over j = 1 to 3. */
const WELL = { potential: '-12/cosh(r)^2', rMax: 12, tolerance: 1e-7 };
const phaseOf = (energy) => [1, 2, 3].reduce((total, j) => total + Math.atan(j / Math.sqrt(energy)), 0);
/** That sum is π/2 at k² = 11. */
const CROSSING = 11;

describe.each(listMethods().map(({ name }) => name))('%s', (method) => {
  describe.each(BACKENDS)('on %s', (backend) => {
    const options = { backend, engine, threads: 1 };

    test('sweeps', async () => {
      const energies = [0.3, 2, 20];
      const { phaseShifts, run } = await sweep({ ...WELL, method, energies }, options);
      expect(maxDifference(phaseShifts, energies.map(phaseOf))).toBeLessThan(1e-7);
      expect(run).toMatchObject({ backend, method });
    });

    test('finds a crossing', async () => {
      const { crossings } = await resonances({ ...WELL, method, range: [10, 12] }, options);
      expect(maxDifference(crossings, [CROSSING])).toBeLessThan(1e-7 * CROSSING);
    });

    test('finds a level', async () => {
      const { levels } = await bound({ ...WELL, method }, options);
      expect(Math.abs(levels[0].energy + 4)).toBeLessThan(4e-7);
    });
  });

  test('in double-single is within 1e-9 of the reference path on Woods-Saxon', async () => {
    const job = {
      ...WOODS_SAXON,
      method,
      step: 1 / 64,
      energies: { from: 1, to: 1000, count: 64 },
      interpolate: false,
    };
    const found = await sweep(job, { backend: 'webgpu', precision: 'double-single', engine });
    const expected = await sweep(job, { backend: 'reference' });
    expect(maxDifference(found.phaseShifts, expected.phaseShifts)).toBeLessThan(1e-9);
  });
});

test.each([
  { method: 'sepcm', frequency: '(x^2+y^2)^-0.75' },
  { method: 'numerov-variable', stepRule: 'vigo-aguiar-ramos' },
])("an ensemble of Kepler's orbits runs on WebGPU with $method", async (more) => {
  const eccentricities = [0.1, 0.3, 0.5];
  const { final } = await ivp(kepler(eccentricities, 5, more), { backend: 'webgpu', engine });
  expect(
    maxDifference(
      final.x as Float64Array,
      eccentricities.map((e) => keplerAt(e, 5).x),
    ),
  ).toBeLessThan(1e-8);
});
