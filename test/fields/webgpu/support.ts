import { expect, onTestFinished, vi } from 'vitest';
import { GpuWork } from '../../../src/backends/webgpu/work.ts';
import { moved } from '../../../src/fields/machine/machine.ts';
import { webgpuMachine } from '../../../src/fields/webgpu/machine.ts';
import { seededRandom } from '../../../src/numerics/random.ts';

/** A machine for one test, in the device's finest precision. */
export async function machineOn(engine) {
  const gpu = await engine.gpu();
  const gpuWork = new GpuWork(gpu);
  onTestFinished(gpuWork.mark());
  return webgpuMachine({ gpuWork, precision: gpu.hasF64 ? 'f64' : 'double-single' });
}

/** Until the test ends, kernels take the shape that they have on a GPU, whichever driver runs them. */
export async function poseAsHardware(engine) {
  const spy = vi.spyOn(await engine.gpu(), 'isSoftware', 'get').mockReturnValue(false);
  onTestFinished(() => spy.mockRestore());
}

export function randomValues(length, seed, least = -1, most = 1) {
  const random = seededRandom(seed);
  return Float64Array.from({ length }, () => least + (most - least) * random());
}

/** A view of a box with a ring of zeros round it, in a store of its own. */
export function field(machine, counts, grade, values?) {
  const [x, y, z] = counts.map((count) => (count > 1 ? count + 2 : 1));
  const whole = { store: machine.allocate(x * y * z, grade), offset: 0, strides: [1, x, x * y] };
  const view = moved(
    whole,
    counts.map((count) => Number(count > 1)),
  );
  if (values) machine.upload(view, counts, values);
  return view;
}

/** What some work adds to the device's counters. */
export async function countsOf(engine, work) {
  const { counters } = await engine.gpu();
  const before = { ...counters };
  await work();
  return Object.fromEntries(Object.entries(counters).map(([name, count]) => [name, count - before[name]]));
}

/** A GPU result is polished on the host, so its own error shows only in the verification. */
export function expectSolvedOnDevice({ run, enclosure }, tolerance) {
  expect(run).toMatchObject({ backend: 'webgpu', verification: { passed: true } });
  expect(run.verification.maxError).toBeLessThanOrEqual(tolerance);
  expect(enclosure.verified).toBe(true);
}

/** The first probe is within the tolerance of values that are good to 1e-12, and its bounds hold them. */
export function expectEnclosed({ probes: [{ values, lower, upper }] }, expected, tolerance) {
  for (const [name, value] of Object.entries(expected)) {
    expect(Math.abs(values[name] - value)).toBeLessThan(tolerance);
    expect(lower[name]).toBeLessThan(value + 1e-12);
    expect(upper[name]).toBeGreaterThan(value - 1e-12);
  }
}
