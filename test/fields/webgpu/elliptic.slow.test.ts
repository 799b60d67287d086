import { expect, test } from 'vitest';
import { elliptic } from '../../../src/index.ts';
import { maxDifference, sharedEngine } from '../../support/engine.ts';
import { GAS_LIQUID_CENTRE, gasLiquid, square } from './problems.ts';
import { expectEnclosed, expectSolvedOnDevice, poseAsHardware } from './support.ts';

const engine = sharedEngine();
const split = sharedEngine({ limits: { maxStorageBufferBindingSize: 2 ** 17 } });
const onDevice = { backend: 'webgpu', engine };

/** Against the CPU's multigrid, at every node. */
async function expectConverged(result, job, tolerance) {
  const expected = await elliptic({ ...job, method: 'multigrid', tolerance: 1e-11 }, { backend: 'cpu', threads: 1 });
  for (const [name, field] of Object.entries(result.fields)) {
    expect(maxDifference(field, expected.fields[name])).toBeLessThan(tolerance);
  }
  return expected;
}

test('the converged values hold to 1e-10 at N = 256', async () => {
  const gas = await elliptic(gasLiquid(256, { tolerance: 1e-10 }), onDevice);
  expectSolvedOnDevice(gas, 1e-10);
  expectEnclosed(gas, GAS_LIQUID_CENTRE[256], 1e-10);
  // The example of Boglaev (2015), with its value from an independent Newton iteration.
  const unknowns = { u: { source: 'exp(-u) - exp(-1)' } };
  const job = { domain: square, cells: 256, unknowns, probes: [[0.5, 0.5]], tolerance: 1e-10 };
  const exponential = await elliptic(job, onDevice);
  expectSolvedOnDevice(exponential, 1e-10);
  expectEnclosed(exponential, { u: 0.044168317407608 }, 1e-10);
});

test.each([
  ['block-jacobi', 32],
  ['block-jacobi', [45, 28]],
  ['zebra', [45, 28]],
])('%s on %j cells ends within 1e-8, inside a verified enclosure', async (method, cells) => {
  const job = gasLiquid(cells, { method });
  const result = await elliptic(job, onDevice);
  expectSolvedOnDevice(result, 1e-8);
  await expectConverged(result, job, 1e-8);
});

const one = (cells, u, more = {}) => ({ domain: square, cells, unknowns: { u }, ...more });
const jump = one([70, 50], { source: 1, diffusion: '(abs(x - 0.5) < 0.2) * (abs(y - 0.4) < 0.2) ? 1e4 : 1' });

test.each([
  ['awkward cell counts', one([101, 37], { source: 1 })],
  ['jumping diffusion', jump],
  ['convection', one(40, { source: 1, diffusion: 0.001, velocity: [1, 0.5] })],
  ['a shape', one(40, { source: 4 }, { inside: '(x - 0.5)^2 + (y - 0.5)^2 < 0.2' })],
  ['Robin sides and a stiff source', one(32, { source: '-100 * sinh(u)', boundary: { robin: [1, 2, 30] } })],
  [
    'periodic sides and anisotropy',
    one([51, 37], { source: 'sin(2*pi*x) - u', diffusion: ['2 + sin(2*pi*y)', 0.01], boundary: 'periodic' }),
  ],
  [
    'a system with variable diffusion',
    { domain: square, cells: 32, unknowns: { a: { source: '1 - a*b', diffusion: '1 + x' }, b: { source: 'a - b' } } },
  ],
  ['a line', one(5000, { source: 'exp(u)', diffusion: '1 + x' }, { domain: { x: [0, 1] } })],
  ['a box', one([20, 17, 12], { source: '1 - u^3' }, { domain: { ...square, z: [0, 1] } })],
])("%s: the device needs about as many cycles as the CPU's f64", async (_, job) => {
  const result = await elliptic(job, onDevice);
  expectSolvedOnDevice(result, 1e-8);
  const expected = await expectConverged(result, job, 1e-8);
  expect(result.iterations).toBeLessThanOrEqual(1.5 * expected.iterations);
});

test("in a GPU's workgroups, the result is the same", async () => {
  await poseAsHardware(engine);
  const result = await elliptic(gasLiquid(64, { tolerance: 1e-10 }), onDevice);
  expectSolvedOnDevice(result, 1e-10);
  expectEnclosed(result, GAS_LIQUID_CENTRE[64], 1e-10);
});

test('a grid too large for one binding is split over several', async () => {
  // One precise array of 163² nodes is 1.6 times the limit.
  const job = one(160, { source: '2*x*(1 - x) + 2*y*(1 - y)' }, { probes: [[0.5, 0.5]], tolerance: 1e-10 });
  const result = await elliptic(job, { backend: 'webgpu', engine: split });
  expectSolvedOnDevice(result, 1e-10);
  expectEnclosed(result, { u: 1 / 16 }, 1e-10);
  expect((await split.gpu()).counters.buffersCreated).toBeGreaterThan(20);
});

test('sixteen sweeps on a split grid are those of the reference path', async () => {
  const job = one([60, 250], { source: '1 - u', lower: 0, upper: 1 }, { method: 'zebra', maxIterations: 16 });
  const cutShort = (options) => elliptic(job, options).catch(({ result }) => result);
  const [found, expected] = [
    await cutShort({ backend: 'webgpu', engine: split }),
    await cutShort({ backend: 'reference' }),
  ];
  expect(maxDifference(found.fields.u, expected.fields.u)).toBeLessThan(1e-6);
});
