import { BackendError, messageOf } from '../errors.ts';
import { canShareMemory, installedMemory, processorCount } from '../host.ts';
import { VERSION } from '../io/version.ts';
import { jsonChunks } from '../io/write/json.ts';
import { createEngine, type Engine } from '../scheduler/engine.ts';
import { runOptions } from '../scheduler/options.ts';
import { placements } from '../scheduler/placement.ts';
import { print } from './streams.ts';

const LIMITS = [
  'maxBufferSize',
  'maxStorageBufferBindingSize',
  'maxStorageBuffersPerShaderStage',
  'maxComputeWorkgroupsPerDimension',
  'maxComputeInvocationsPerWorkgroup',
  'maxComputeWorkgroupStorageSize',
] as const;

/** Jobs on either side of each choice that the scheduler makes. */
const TRIALS = [
  { job: 'a small job', operations: 1e6, tolerance: 1e-8 },
  { job: 'a large job to 1e-3', operations: 1e12, tolerance: 1e-3 },
  { job: 'a large job to 1e-8', operations: 1e12, tolerance: 1e-8 },
  { job: 'a large job to 1e-12', operations: 1e12, tolerance: 1e-12 },
];
const TYPICAL_ROUNDING_GROWTH = 1e3;

type Adapter =
  | { available: false; reason: string }
  | {
      available: true;
      adapter: string;
      software: boolean;
      limits: Record<string, number>;
      selfTest: { precision: string; error: number; passed: boolean };
    };

async function examineAdapter(engine: Engine): Promise<Adapter> {
  try {
    const gpu = await engine.gpu();
    const limits = Object.fromEntries(LIMITS.map((name) => [name, gpu.device.limits[name]]));
    const selfTest = await engine.selfTest(gpu);
    return { available: true, adapter: gpu.description, software: gpu.isSoftware, limits, selfTest };
  } catch (error) {
    if (!(error instanceof BackendError)) throw error;
    return { available: false, reason: error.message };
  }
}

function adapterLines(webgpu: Adapter): string[] {
  if (!webgpu.available) return [`webgpu: not available: ${webgpu.reason}`];
  const { precision, passed, error } = webgpu.selfTest;
  return [
    `webgpu: ${webgpu.adapter} (${webgpu.software ? 'a software driver' : 'hardware'})`,
    `  ${precision} self-test: ${passed ? 'passed' : 'FAILED'}, with an error of ${error.toExponential(1)}`,
    ...Object.entries(webgpu.limits).map(([name, value]) => `  ${name}: ${value}`),
  ];
}

export async function doctor(asJson: boolean): Promise<void> {
  const engine = createEngine();
  try {
    const { deno, node } = process.versions;
    const runtime = `${deno ? `Deno ${deno}` : `Node ${node}`} on ${process.platform} ${process.arch}`;
    const cpu = { threads: canShareMemory ? processorCount() : 1, memory: installedMemory() };
    const webgpu = await examineAdapter(engine);
    const gpujs = await engine.gpujs().then(
      async () => (await engine.webGl())?.renderer ?? 'no WebGL2 here, so it runs on the CPU',
      (error: unknown) => `not available: ${messageOf(error)}`,
    );
    const auto = [];
    for (const { job, ...size } of TRIALS) {
      const needs = { method: 'any', roundingGrowth: TYPICAL_ROUNDING_GROWTH, ...size };
      const [{ backend, precision, reason }] = await placements(needs, runOptions.parse({}), engine);
      auto.push({ job, backend, precision, reason });
    }
    const lines = [
      `numerov ${VERSION}, ${runtime}`,
      `cpu: WebAssembly SIMD; threads: ${cpu.threads}; memory: ${(cpu.memory / 2 ** 30).toFixed(1)} GiB`,
      ...adapterLines(webgpu),
      `gpujs: ${gpujs}`,
      'auto would pick:',
      ...auto.map(
        ({ job, backend, precision, reason }) => `  for ${job}: ${backend} in ${precision}, because ${reason}`,
      ),
    ];
    await print(asJson ? jsonChunks({ version: VERSION, runtime, cpu, webgpu, gpujs, auto }) : lines.join('\n'));
  } finally {
    engine.dispose();
  }
}
