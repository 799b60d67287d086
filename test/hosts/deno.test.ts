import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { deno, folder, solveInDeno } from './deno.ts';
import { ELLIPTIC, expectReferenceAnswer, SWEEP } from './jobs.ts';

test('the library runs on the WebGPU of Deno, and on its threads', async () => {
  const runs = [
    ['sweep', SWEEP, { backend: 'webgpu' }],
    ['elliptic', ELLIPTIC, { backend: 'webgpu' }],
    ['sweep', { ...SWEEP, energies: { from: 1, to: 1000, count: 5000 } }, { backend: 'cpu', threads: 2 }],
  ];
  const results = await solveInDeno(runs);
  for (const [at, [name, job, { backend }]] of runs.entries()) {
    await expectReferenceAnswer(name, job, results[at]);
    expect(results[at].run.backend).toBe(backend);
  }
});

test('the command runs under Deno', async () => {
  const path = join(folder, 'job.json');
  writeFileSync(path, JSON.stringify(SWEEP));
  const result = await deno([
    'run',
    '-A',
    '--no-lock',
    'dist/cli/main.js',
    'sweep',
    path,
    '--backend',
    'webgpu',
    '--json',
  ]);
  await expectReferenceAnswer('sweep', SWEEP, result);
  expect(result.run).toMatchObject({ backend: 'webgpu', verification: { passed: true } });
});
