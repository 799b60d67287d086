// A second compiler (Deno's naga and Mesa's lavapipe), with native f64 and a silent limit on loops.
import { resolve } from 'node:path';
import { expect, test } from 'vitest';
import { outputOf } from '../../support/shell.ts';
import { GAS_LIQUID_CENTRE, gasLiquid, square } from './problems.ts';
import { expectEnclosed, expectSolvedOnDevice } from './support.ts';

const SCRIPT = `
  import { createEngine, elliptic } from './dist/index.js';
  const { job, precision, limits, isSoftware } = JSON.parse(Deno.args[0]);
  const engine = createEngine({ limits });
  Object.assign(await engine.gpu(), { isSoftware });
  const { fields, ...result } = await elliptic(job, { backend: 'webgpu', precision, engine });
  console.log(JSON.stringify(result));
  engine.dispose();`;

async function onLavapipe(job, { precision = 'f64', limits = {}, isSoftware = true } = {}) {
  const { LD_LIBRARY_PATH, ...inherited } = process.env;
  const env = { ...inherited, VK_ICD_FILENAMES: '/usr/share/vulkan/icd.d/lvp_icd.x86_64.json' };
  const args = ['eval', '--no-lock', SCRIPT, JSON.stringify({ job, precision, limits, isSoftware })];
  const result = JSON.parse(await outputOf(resolve('node_modules/.bin/deno'), args, { env }));
  expect(result.run.device).toMatch(/llvmpipe/);
  expectSolvedOnDevice(result, 1e-8);
  return result;
}

test.each([
  ['multigrid', 256, { precision: 'f64' }],
  ['multigrid', 128, { precision: 'double-single', limits: { maxStorageBufferBindingSize: 2 ** 19 } }],
  ['multigrid', 64, { isSoftware: false }],
  ['zebra', 8, { isSoftware: false }],
])('%s at N = %i with %j', async (method, cells, options) => {
  expectEnclosed(await onLavapipe(gasLiquid(cells, { method }), options), GAS_LIQUID_CENTRE[cells], 1e-8);
});

test('line smoothing, on a grid with more tiles than one invocation may loop over', async () => {
  // The scheme is exact for this quadratic, u = x(1 - x).
  const u = { source: '2 * (1 + y)', diffusion: '1 + y', boundary: 'x * (1 - x)' };
  const result = await onLavapipe({ domain: square, cells: [1400, 1300], unknowns: { u }, probes: [[0.5, 0.5]] });
  expectEnclosed(result, { u: 0.25 }, 1e-8);
});
