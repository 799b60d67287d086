import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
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

test('a pool of threads gives the numbers of one thread, and a bad parameter is still named', async () => {
  // The threads load the built library, so this runs on that too.
  const script = `
    import { sweep } from 'numerov';
    const job = { potential: '-sqrt(d)/(1 + exp(r - 5))', l: [0, 2], energies: [1, 9], timeDelays: true };
    const scan = (to) => ({ ...job, parameters: { d: { from: 900, to, count: 800 } } });
    const run = async (threads) => {
      let steps = 0;
      const { phaseShifts, timeDelays, error } = await sweep(scan(1), { backend: 'cpu', threads, onProgress: () => steps++ });
      return { steps, numbers: [...phaseShifts, ...timeDelays, error] };
    };
    const [one, , two] = [await run(1), await run(2), await run(2)];
    const refusal = await sweep(scan(-100), { threads: 2 }).catch((error) => error.message);
    console.log(JSON.stringify({ one, two, refusal }));`;
  const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', script]);
  const { one, two, refusal } = JSON.parse(stdout);
  expect(two.numbers).toEqual(one.numbers);
  // The caller reports progress for its own blocks, so fewer reports show that the other thread did some.
  expect(two.steps).toBeLessThan(0.9 * one.steps);
  expect(refusal).toMatch(/NaN at r = .*, d = -/);
});
