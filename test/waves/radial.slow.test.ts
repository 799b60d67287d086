import { expect, test } from 'vitest';
import { createEngine, resonances, sweep } from '../../src/index.ts';
import { METHODS } from '../../src/integrators/catalogue.ts';
import { maxDifference, sharedEngine } from '../support/engine.ts';
import { caseOf, moduloPi, squareWell, WOODS_SAXON } from '../support/radial.ts';

const engine = sharedEngine();

test('a million energies finish on the CPU when the device is destroyed halfway', async () => {
  const own = createEngine();
  const { device } = await own.gpu();
  const job = {
    potential: '-25',
    rMax: 1,
    energies: { from: 1, to: 50, count: 1e6 },
    interpolate: false,
    tolerance: 1e-3,
  };
  const onProgress = ({ fraction }) => fraction >= 0.5 && device.destroy();
  const { run, warnings, energies, phaseShifts } = await sweep(job, { backend: 'webgpu', engine: own, onProgress });
  own.dispose();
  expect([run.backend, warnings.join()]).toEqual(['cpu', expect.stringMatching(/lost/)]);
  expect(
    maxDifference(
      phaseShifts,
      energies.map((energy) => squareWell(energy, 25)),
    ),
  ).toBeLessThan(1e-3);
});

test('time delays on WebGPU have their closed form', async () => {
  const job = { potential: '-2/cosh(r)^2', energies: [0.04, 400], timeDelays: true };
  const { timeDelays } = await sweep(job, { backend: 'webgpu', engine });
  expect(
    maxDifference(
      timeDelays,
      [0.2, 20].map((k) => -1 / (k * (k * k + 1))),
    ),
  ).toBeLessThan(1e-8);
});

test.each(Object.keys(METHODS))('%s sweeps from a singular origin, and finds crossings', async (method) => {
  const { job, energies, phaseShifts } = caseOf('woods-saxon-coulomb');
  const swept = await sweep({ ...job, energies, method, tolerance: 1e-7 }, { engine, threads: 1 });
  expect(moduloPi(swept.phaseShifts, phaseShifts)).toBeLessThan(1e-7);
  const { crossings } = await resonances({ ...WOODS_SAXON, range: [40, 100], method }, { engine, threads: 1 });
  expect(maxDifference(crossings, caseOf('woods-saxon').halfPi.slice(6, 8))).toBeLessThan(1e-6);
});
