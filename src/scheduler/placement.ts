// The choice of backend and precision.
import type { GpuJs } from '../backends/gpujs/device.ts';
import type { Gpu } from '../backends/webgpu/device.ts';
import { BackendError } from '../errors.ts';
import type { Precision } from '../formula/elementary.ts';
import type { Engine } from './engine.ts';
import type { Backend, CheckedOptions } from './options.ts';

/** What a job tells the scheduler about itself. */
export interface Needs {
  readonly method: string;
  readonly tolerance: number;
  /** Arithmetic operations in all, to within a factor of ten. */
  readonly operations: number;
  /** The error that rounding leaves in the result, in units of one rounding. */
  readonly roundingGrowth: number;
  /** The backends that can run this method. By default `webgpu`, `cpu` and `reference`. */
  readonly backends?: readonly Backend[];
}

export interface Placement {
  readonly backend: Backend;
  readonly precision: Precision;
  readonly gpu?: Gpu;
  readonly gpujs?: GpuJs;
  /** Why it was chosen, as a clause. */
  readonly reason: string;
}

export const UNIT_ROUNDOFF: Readonly<Record<Precision, number>> = {
  f32: 2 ** -24,
  'double-single': 2 ** -47,
  f64: 2 ** -53,
};

/** The CPU does this much in about the time that a device takes to open and compile. */
const OPERATIONS_TO_PAY_FOR_A_GPU = 2e9;

export function onCpu(reason: string): Placement {
  return { backend: 'cpu', precision: 'f64', reason };
}

export function isGpu(backend: Backend): boolean {
  return backend === 'webgpu' || backend === 'gpujs';
}

/** Where to run, and then where to try again if verification fails. A named backend that cannot run is a `BackendError`. */
export async function placements(needs: Needs, options: CheckedOptions, engine: Engine): Promise<Placement[]> {
  const { backend } = options;
  const offered = needs.backends ?? ['webgpu', 'cpu', 'reference'];
  if (backend === 'auto') return automaticPlacements(needs, options, engine, offered);
  if (!offered.includes(backend)) throw new BackendError(`the method ${needs.method} runs on ${offered.join(', ')}`);
  const reason = 'it was asked for';
  if (backend === 'webgpu') return webgpuPlacements(needs, options, engine, await engine.gpu(), reason);
  if (backend === 'gpujs') return gpujsPlacements(options, engine, reason);
  return [{ backend, precision: 'f64', reason }];
}

async function automaticPlacements(
  needs: Needs,
  options: CheckedOptions,
  engine: Engine,
  offered: readonly Backend[],
): Promise<Placement[]> {
  if (!offered.some(isGpu)) return [onCpu('the method does not run on a GPU')];
  if (needs.operations < OPERATIONS_TO_PAY_FOR_A_GPU) return [onCpu('the job is too small to pay for a GPU')];
  const onHardware = {
    webgpu: async (): Promise<Placement[]> => {
      const gpu = await engine.gpu();
      if (gpu.isSoftware)
        throw new BackendError(
          `the only adapter (${gpu.description}) is a software driver, which is slower than the CPU`,
        );
      return webgpuPlacements(needs, options, engine, gpu, 'it is a hardware adapter');
    },
    gpujs: async (): Promise<Placement[]> => {
      if (!canMeet(needs, 'f32') || (await engine.webGl())?.isSoftware !== false) return [];
      return gpujsPlacements(options, engine, 'there is hardware WebGL2, and no WebGPU');
    },
  };
  let obstacle: string | undefined;
  for (const backend of ['webgpu', 'gpujs'] as const) {
    try {
      const able = offered.includes(backend)
        ? (await onHardware[backend]()).filter(({ precision }) => canMeet(needs, precision))
        : [];
      if (able.length > 0) return [...able, onCpu('the GPU failed')];
    } catch (error) {
      if (!(error instanceof BackendError)) throw error;
      obstacle ??= error.message;
    }
  }
  return [onCpu(obstacle ?? 'the GPU cannot meet the tolerance')];
}

async function gpujsPlacements({ precision }: CheckedOptions, engine: Engine, reason: string): Promise<Placement[]> {
  if (precision !== 'auto' && precision !== 'f32') throw new BackendError(`it computes in f32 alone, not ${precision}`);
  return [{ backend: 'gpujs', precision: 'f32', gpujs: await engine.gpujs(), reason }];
}

function canMeet({ roundingGrowth, tolerance }: Needs, precision: Precision): boolean {
  return roundingGrowth * UNIT_ROUNDOFF[precision] <= tolerance;
}

async function webgpuPlacements(
  needs: Needs,
  options: CheckedOptions,
  engine: Engine,
  gpu: Gpu,
  reason: string,
): Promise<Placement[]> {
  const at = (precision: Precision): Placement => ({ backend: 'webgpu', precision, gpu, reason });
  const asked = options.precision;
  if (asked === 'f64' && !gpu.hasF64) throw new BackendError('the device has no f64; use double-single');
  if (asked === 'f32') return [at(asked)];
  // A device that is already lost fails its first call, and the run then moves to the CPU.
  const test = await engine.selfTest(gpu).catch((error: unknown) => {
    if (error !== gpu.loss) throw error;
    return { precision: 'double-single', passed: true, error: 0 } as const;
  });
  const coarse = asked === 'auto' && canMeet(needs, 'f32') ? [at('f32')] : [];
  if (test.passed) return [...coarse, at(asked === 'auto' ? test.precision : asked)];
  if (coarse.length > 0) return coarse;
  throw new BackendError(
    `the device failed its ${test.precision} self-test, with an error of ${test.error.toExponential(1)}`,
  );
}
