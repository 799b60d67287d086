// A second compiler (Deno's naga and Mesa's lavapipe), with native f64 and a silent limit on loops.
import { resolve } from 'node:path';
import { expect, test } from 'vitest';
import { elliptic } from '../../../src/index.ts';
import { maxDifference } from '../../support/engine.ts';
import { outputOf } from '../../support/shell.ts';
import { GAS_LIQUID_CENTRE, gasLiquid, square } from './problems.ts';
import { expectEnclosed, expectSolvedOnDevice } from './support.ts';

const SCRIPT = `
  import { createEngine, elliptic } from './dist/index.js';
  const { job, precision, limits, isSoftware } = JSON.parse(Deno.args[0]);
  const engine = createEngine({ limits });
  Object.assign(await engine.gpu(), { isSoftware });
  const { fields, ...result } = await elliptic(job, { backend: 'webgpu', precision, engine })
    .catch((error) => error.result ?? Promise.reject(error));
  console.log(JSON.stringify(result));
  engine.dispose();`;

async function onLavapipe(job, { precision = 'f64', limits = {}, isSoftware = true } = {}) {
  const { LD_LIBRARY_PATH, ...inherited } = process.env;
  const env = { ...inherited, VK_ICD_FILENAMES: '/usr/share/vulkan/icd.d/lvp_icd.x86_64.json' };
  const args = ['eval', '--no-lock', SCRIPT, JSON.stringify({ job, precision, limits, isSoftware })];
  const result = JSON.parse(await outputOf(resolve('node_modules/.bin/deno'), args, { env }));
  expect(result.run.device).toMatch(/llvmpipe/);
  return result;
}

test.each([
  ['multigrid', 256, { precision: 'f64' }],
  ['multigrid', 128, { precision: 'double-single', limits: { maxStorageBufferBindingSize: 2 ** 19 } }],
  ['multigrid', 64, { isSoftware: false }],
  ['zebra', 8, { isSoftware: false }],
])('%s at N = %i with %j', async (method, cells, options) => {
  const result = await onLavapipe(gasLiquid(cells, { method }), options);
  expectSolvedOnDevice(result, 1e-8);
  expectEnclosed(result, GAS_LIQUID_CENTRE[cells], 1e-8);
});

test('a sweep with more tiles than the usual workgroups may loop over is that of the CPU', async () => {
  const unknowns = { u: { source: '1 - u', lower: 0, upper: 1 } };
  const probes = [0.001, 0.5, 0.999].flatMap((x) => [0.001, 0.999].map((y) => [x, y]));
  const job = { domain: square, cells: 1000, method: 'block-jacobi', maxIterations: 1, unknowns, probes };
  const expected = await elliptic(job, { backend: 'cpu' }).catch(({ result }) => result);
  const values = (result) => result.probes.map((probe) => probe.values.u);
  expect(maxDifference(values(await onLavapipe(job)), values(expected))).toBeLessThan(1e-6);
});
