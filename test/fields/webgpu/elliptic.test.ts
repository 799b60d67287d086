import { afterEach, describe, expect, test, vi } from 'vitest';
import { Transfers } from '../../../src/fields/webgpu/transfer.ts';
import { createEngine, elliptic, SolveError } from '../../../src/index.ts';
import { sharedEngine } from '../../support/engine.ts';
import { GAS_LIQUID_CENTRE, gasLiquid } from './problems.ts';
import { countsOf, expectEnclosed, expectSolvedOnDevice } from './support.ts';

const engine = sharedEngine();
const onDevice = { backend: 'webgpu', engine };
const METHODS = [
  ['multigrid', 32],
  ['block-jacobi', 8],
];

afterEach(() => vi.restoreAllMocks());

describe.each(METHODS)('%s', (method, cells) => {
  const job = gasLiquid(cells, { method });

  test('solves the gas-liquid problem, inside a verified enclosure', async () => {
    const result = await elliptic(job, onDevice);
    expectSolvedOnDevice(result, 1e-8);
    expectEnclosed(result, GAS_LIQUID_CENTRE[cells], 1e-8);
  });

  test('one corrupted number from the device fails verification', async () => {
    const { download } = Transfers.prototype;
    vi.spyOn(Transfers.prototype, 'download').mockImplementation(async function (view, counts, values) {
      await download.call(this, view, counts, values);
      await this.readback.deliver();
      if (counts[0] === cells + 1) values[3 * (cells + 2)] += 1e-6;
    });
    const error = await elliptic(job, onDevice).catch((caught) => caught);
    expect(error).toBeInstanceOf(SolveError);
    expect(error.result.run.verification.passed).toBe(false);
  });

  test('a second run compiles nothing, and leaves no more buffers', async () => {
    await elliptic(job, onDevice);
    const counts = await countsOf(engine, () => elliptic(job, onDevice));
    expect(counts).toMatchObject({ pipelinesCreated: 0, buffersCreated: 0, buffersAlive: 0 });
  });

  test('a device destroyed in mid-solve hands over to the CPU', async () => {
    const own = createEngine();
    const { device } = await own.gpu();
    const onProgress = ({ fraction }) => fraction > 0.3 && device.destroy();
    const result = await elliptic(job, { backend: 'webgpu', engine: own, onProgress });
    own.dispose();
    expect(result.run.backend).toBe('cpu');
    expect(result.warnings.join()).toMatch(/device was lost/);
    expectEnclosed(result, GAS_LIQUID_CENTRE[cells], 1e-8);
  });
});

test("block Jacobi takes the paper's 101 sweeps at N = 8", async () => {
  const { iterations } = await elliptic(gasLiquid(8, { method: 'block-jacobi', residual: 1e-5 }), onDevice);
  expect(iterations).toBe(101);
});

test('a boundary layer that decays past the range of f32 is still enclosed', async () => {
  const unknowns = { u: { source: '-1e6 * u', boundary: { left: 1, right: 0 }, lower: 0, upper: 1 } };
  const job = { domain: { x: [0, 1] }, cells: 400, method: 'block-jacobi', unknowns, probes: [[0.005]] };
  const result = await elliptic(job, onDevice);
  expectSolvedOnDevice(result, 1e-8);
  // The discrete solution falls by a factor q at each node, where q + 1/q = 2 + 1e6·h².
  expectEnclosed(result, { u: Math.exp(-2 * Math.acosh(1 + 1e6 / 400 ** 2 / 2)) }, 1e-8);
});

test('sweeps stay on the device, with one readback for sixteen', async () => {
  const countsFor = (maxIterations) =>
    countsOf(engine, () =>
      expect(elliptic(gasLiquid(8, { method: 'block-jacobi', maxIterations }), onDevice)).rejects.toThrow(SolveError),
    );
  const [short, long] = [await countsFor(16), await countsFor(48)];
  expect(long.readbacks - short.readbacks).toBe(2);
  expect(long.bytesUploaded).toBe(short.bytesUploaded);
});

test('a cycle has no readback of its own, and its coarse levels share a dispatch', async () => {
  const job = { domain: { x: [0, 1], y: [0, 1] }, cells: 64, unknowns: { u: { source: 1 } }, tolerance: 1e-15 };
  const countsFor = (maxIterations) =>
    countsOf(engine, () => expect(elliptic({ ...job, maxIterations }, onDevice)).rejects.toThrow(SolveError));
  const [short, long] = [await countsFor(3), await countsFor(4)];
  // One step is the cycle, the move and the residual. Only the last two are read back.
  expect(long.readbacks - short.readbacks).toBeLessThanOrEqual(2);
  expect(long.dispatches - short.dispatches).toBeLessThanOrEqual(20);
  expect(long.bytesMoved).toBeGreaterThan(short.bytesMoved + 20 * 64 ** 2);
});
