// The radial tests that need a device share this file, so that their shader is compiled once.
import { describe, expect, test } from 'vitest';
import { resonances, sweep } from '../../src/index.ts';
import { BACKENDS, maxDifference, sharedEngine } from '../support/engine.ts';
import { caseOf, expectPoles, moduloPi, relativeError, sechWell, WOODS_SAXON } from '../support/radial.ts';

const engine = sharedEngine();

describe.each(BACKENDS)('on %s', (backend) => {
  test.each(['woods-saxon', 'woods-saxon-coulomb'])('%s has its reference phases', async (name) => {
    const { job, energies, phaseShifts } = caseOf(name);
    const result = await sweep({ ...job, energies }, { backend, engine });
    expect(moduloPi(result.phaseShifts, phaseShifts)).toBeLessThan(1e-8);
    expect(result.run).toMatchObject({ backend, method: 'sector' });
  });

  test('Lennard-Jones has its reference phases, with the wall and without', async () => {
    const { job, energies, phaseShiftsByL } = caseOf('lennard-jones');
    for (const rMin of [job.rMin, 0]) {
      const result = await sweep(
        { ...job, rMin, energies, l: Object.keys(phaseShiftsByL).map(Number) },
        { backend, engine },
      );
      expect(result.shape).toEqual([5, 2]);
      expect(moduloPi(result.phaseShifts, Object.values(phaseShiftsByL).flat())).toBeLessThan(1e-8);
    }
  });

  test.each([
    { potential: '-25', rMax: 1 },
    { potential: 'r < 1 ? -25 : 0' },
    { potential: 'r < 1 ? -25 : 0', rMax: 7.3 },
    { potential: (r) => (r < 1 ? -25 : 0) },
  ])('the phase of a square well is absolute on three energies: %o', async (job) => {
    const { phaseShifts } = await sweep({ ...job, energies: [1, 10, 50] }, { backend, engine });
    expect(maxDifference(phaseShifts, [4.8342732565, 2.9181873744, 1.6893585396])).toBeLessThan(1e-8);
  });

  test.each(['woods-saxon', 'woods-saxon-uncut', 'woods-saxon-coulomb'])('%s has its crossings', async (name) => {
    const { job, range, halfPi } = caseOf(name);
    const { crossings, run } = await resonances({ ...job, range, tolerance: 1e-9 }, { backend, engine });
    expect(run.backend).toBe(backend);
    expect(relativeError(crossings, halfPi)).toBeLessThan(1e-9);
    expect(maxDifference(crossings, halfPi)).toBeLessThan(1e-6);
  });

  test.each(['woods-saxon', 'barrier'])('%s has its poles', async (name) => {
    const { job, range, poleRange = range, widest, poles } = caseOf(name);
    const result = await resonances({ ...job, range: poleRange, maxWidth: widest }, { backend, engine });
    expectPoles(result, poles);
    expect(result.warnings).toEqual([]);
  });
});

describe('on a GPU', () => {
  test('10,000 energies in double-single are within 1e-8 of the reference path', async () => {
    const job = { ...WOODS_SAXON, energies: { from: 1, to: 1000, count: 10_000 }, interpolate: false };
    const [gpu, plain] = [await sweep(job, { backend: 'webgpu', engine }), await sweep(job, { backend: 'reference' })];
    expect(gpu.run).toMatchObject({ precision: 'double-single', verification: { passed: true } });
    expect(maxDifference(gpu.phaseShifts, plain.phaseShifts)).toBeLessThan(1e-8);
  });

  test.each(['webgpu', 'gpujs'])('f32 on %s meets a loose tolerance', async (backend) => {
    const { job, energies, phaseShifts } = caseOf('woods-saxon');
    const result = await sweep({ ...job, energies, tolerance: 1e-3 }, { backend, precision: 'f32', engine });
    expect(moduloPi(result.phaseShifts, phaseShifts)).toBeLessThan(result.error);
  });

  test('3000 radians of free motion meet 1e-10 in double-single, and f32 says that it does not', async () => {
    const job = { potential: 0, rMax: 100, energies: [1000], tolerance: 1e-10 };
    expect(Math.abs((await sweep(job, { backend: 'webgpu', engine })).phaseShifts[0])).toBeLessThan(1e-10);
    await expect(sweep(job, { backend: 'webgpu', precision: 'f32', engine })).rejects.toThrow(/1e-10 was not met/);
  });

  test('SI units fit the range of f32', async () => {
    const unit = 6.6e-42 / 4e-30;
    const job = { potential: `-${420 * unit}/cosh(r/2e-15)^2`, kinetic: 6.6e-42, energies: [1e-4 * unit, 300 * unit] };
    const { phaseShifts } = await sweep(job, { backend: 'webgpu', engine });
    expect(maxDifference(phaseShifts, [sechWell(1e-4, 20), sechWell(300, 20)])).toBeLessThan(1e-8);
  });
});
