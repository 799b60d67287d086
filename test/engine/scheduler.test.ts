import { afterEach, describe, expect, test, vi } from 'vitest';
import { GpuWork } from '../../src/backends/webgpu/work.ts';
import { math } from '../../src/formula/template.ts';
import { createEngine, InputError, SolveError } from '../../src/index.ts';
import { linspace } from '../../src/job/values.ts';
import { defineKernel } from '../../src/kernel/builder.ts';
import { runBatch } from '../../src/scheduler/batch.ts';
import { Scheduler } from '../../src/scheduler/scheduler.ts';
import { BACKENDS, maxDifference, sharedEngine } from '../support/engine.ts';

// Small buffers cut the batch into many chunks.
const limits = { maxStorageBufferBindingSize: 32_768 };
const engine = sharedEngine({ limits });
const kernel = defineKernel('sine', (k) => k.output('y', math`sin(${k.input('x')})`));
const x = linspace(0, 3, 10_000);

async function sines(options, needs = {}) {
  const all = { method: 'test', tolerance: 1e-10, operations: 1e12, roundingGrowth: 1, ...needs };
  return new Scheduler({ engine, ...options }).run(all, (session) =>
    runBatch(session, kernel, { size: x.length, inputs: { x } }),
  );
}

/** Spoils one number in the third chunk that comes back from the device. */
async function corruptOneResult() {
  await sines({ backend: 'webgpu' });
  const { read } = GpuWork.prototype;
  let reads = 0;
  vi.spyOn(GpuWork.prototype, 'read').mockImplementation(async function (...args) {
    const bytes = await read.apply(this, args);
    if (++reads === 3) new Float32Array(bytes)[bytes.byteLength / 4 - 100] += 1e-4;
    return bytes;
  });
}

async function poseAsHardware() {
  vi.spyOn(await engine.gpu(), 'isSoftware', 'get').mockReturnValue(false);
}

afterEach(() => vi.restoreAllMocks());

describe('placement', () => {
  test('auto never takes a software driver', async () => {
    vi.spyOn(await engine.gpu(), 'isSoftware', 'get').mockReturnValue(true);
    expect((await sines({})).run.backend).toBe('cpu');
  });

  test('auto takes hardware, unless the job is small or the tolerance out of its reach', async () => {
    await poseAsHardware();
    expect((await sines({})).run).toMatchObject({ backend: 'webgpu', precision: 'double-single' });
    expect((await sines({}, { tolerance: 1e-4 })).run).toMatchObject({ backend: 'webgpu', precision: 'f32' });
    expect((await sines({}, { operations: 1e6 })).run.backend).toBe('cpu');
    expect((await sines({}, { tolerance: 1e-15 })).run.backend).toBe('cpu');
  });

  test('a named backend is refused, not swapped', async () => {
    await expect(sines({ backend: 'webgpu' }, { backends: ['cpu'] })).rejects.toThrow(InputError);
    await expect(sines({ backend: 'webgpu', precision: 'f64' })).rejects.toThrow(/no f64/);
    await expect(sines({ backend: 'webgpuu' })).rejects.toThrow(/Did you mean "webgpu"/);
  });

  test('a device that fails its self-test is not used', async () => {
    await poseAsHardware();
    vi.spyOn(engine, 'selfTest').mockResolvedValue({ precision: 'double-single', error: 1e-3, passed: false });
    await expect(sines({ backend: 'webgpu' })).rejects.toThrow(/failed its double-single self-test/);
    expect((await sines({})).run.backend).toBe('cpu');
  });
});

describe('verification', () => {
  test('catches one corrupted number, and keeps the partial result', async () => {
    await corruptOneResult();
    const error = await sines({ backend: 'webgpu' }).catch((caught) => caught);
    expect(error).toBeInstanceOf(SolveError);
    expect(error.result.run.verification.passed).toBe(false);
    expect(error.result.run.verification.maxError).toBeCloseTo(1e-4, 6);
    expect(error.result.y).toHaveLength(x.length);
  });

  test('under auto, a miss is redone on the CPU', async () => {
    await corruptOneResult();
    await poseAsHardware();
    const { y, run, warnings } = await sines({});
    expect(run.backend).toBe('cpu');
    expect(warnings.join()).toMatch(/verification failed/);
    expect(maxDifference(y, x.map(Math.sin))).toBeLessThan(1e-15);
  });

  test('a miss in f32 is redone in double-single, unless f32 was asked for', async () => {
    const { run } = await sines({ backend: 'webgpu' }, { roundingGrowth: 0 });
    expect(run).toMatchObject({ precision: 'double-single', verification: { passed: true } });
    await expect(sines({ backend: 'webgpu', precision: 'f32' })).rejects.toThrow(/tolerance 1e-10 was not met/);
  });
});

test('a device destroyed in mid-run hands over to the CPU, and the next run gets a new one', async () => {
  const own = createEngine({ limits });
  const { device } = await own.gpu();
  const onProgress = ({ fraction }) => fraction > 0.5 && device.destroy();
  const { y, run, warnings } = await sines({ engine: own, backend: 'webgpu', onProgress });
  expect(run.backend).toBe('cpu');
  expect(warnings.join()).toMatch(/device was lost/);
  expect(maxDifference(y, x.map(Math.sin))).toBeLessThan(1e-12);
  expect((await sines({ engine: own, backend: 'webgpu' })).run.backend).toBe('webgpu');
  own.dispose();
});

test('an invalid call is an error, never zeros', async () => {
  const work = new GpuWork(await engine.gpu());
  const release = work.mark();
  const buffer = work.storage('small', 256);
  work.write(buffer, new Float32Array(1000));
  await expect(work.read({ buffer, offset: 0, size: 256 })).rejects.toThrow(/refused a call/);
  release();
});

test.each(BACKENDS)('%s can be cancelled', async (backend) => {
  const controller = new AbortController();
  const pending = sines({ backend, signal: controller.signal, onProgress: () => controller.abort() });
  await expect(pending).rejects.toMatchObject({ name: 'AbortError' });
});

test('an engine reuses its pipelines and buffers, and a chunk is one readback', async () => {
  await sines({ backend: 'webgpu' });
  const { counters } = await engine.gpu();
  const before = { ...counters };
  let chunks = 0;
  await sines({ backend: 'webgpu', onProgress: () => chunks++ });
  expect(counters.pipelinesCreated).toBe(before.pipelinesCreated);
  expect(counters.buffersCreated).toBe(before.buffersCreated);
  expect(counters.readbacks - before.readbacks).toBe(chunks);
});
