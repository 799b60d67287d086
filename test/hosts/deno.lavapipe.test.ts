// lavapipe is a second shader compiler. It folds unguarded double-single, ends long loops silently, and has native f64.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { solveInDeno } from './deno.ts';
import { ELLIPTIC, expectReferenceAnswer, SWEEP } from './jobs.ts';

const DRIVERS = '/usr/share/vulkan/icd.d';
const VK_ICD_FILENAMES = join(
  DRIVERS,
  readdirSync(DRIVERS).find((name) => name.startsWith('lvp_icd')),
);

test.each([
  ['auto', 'f64', 1e-11],
  ['double-single', 'double-single', 1e-8],
])('precision %s gives %s', async (precision, used, tolerance) => {
  const options = { backend: 'webgpu', precision };
  const runs = [
    ['sweep', { ...SWEEP, tolerance }, options],
    // 122,880 steps, where the driver would stop at 65,535.
    ['sweep', { ...SWEEP, energies: [1, 10, 50], method: 'numerov', step: 2 ** -13 }, options],
    ['elliptic', { ...ELLIPTIC, unknowns: { u: { source: 'exp(u) + log(2 + u)' } }, tolerance }, options],
    ['elliptic', { ...ELLIPTIC, method: 'zebra' }, options],
  ];
  const results = await solveInDeno(runs, { VK_ICD_FILENAMES, LD_LIBRARY_PATH: '' });
  for (const [at, [name, job]] of runs.entries()) {
    await expectReferenceAnswer(name, job, results[at]);
    expect(results[at].run).toMatchObject({ backend: 'webgpu', precision: used, verification: { passed: true } });
    expect(results[at].run.device).toMatch(/llvmpipe/);
  }
});
