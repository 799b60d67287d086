// Compilers have passed each double-single primitive and still folded them inside a loop, so a whole recurrence is tested.
import type { Precision } from '../../formula/elementary.ts';
import { math } from '../../formula/template.ts';
import { defineKernel } from '../../kernel/builder.ts';
import { prepareLaunch } from '../../kernel/launch.ts';
import type { Gpu } from './device.ts';
import { webgpuRunner } from './kernel-runner.ts';
import { GpuWork } from './work.ts';

export interface SelfTest {
  readonly precision: Precision;
  readonly error: number;
  readonly passed: boolean;
}

const STEPS = 500;
/** Sound double-single gives about 1e-11 here, and folded arithmetic 1e-4. */
const LARGEST_ERROR = 1e-9;

/** Marches y[n+1] = 2 cos θ · y[n] - y[n-1], whose solution is sin nθ. */
export async function selfTest(gpu: Gpu, precision: Precision): Promise<SelfTest> {
  const kernel = defineKernel('self-test', (k) => {
    const tangent = k.input('tangent');
    const cosine = k.let(math`1 / sqrt(1 + ${tangent}^2)`);
    const [before, now] = [k.state(0), k.state(math`${tangent} * ${cosine}`)];
    k.loop(k.count('steps'), () =>
      k.setAll([before, now], [now, math`(2 + 2 * (${cosine} - 1)) * ${now} - ${before}`]),
    );
    k.output('sine', before);
  });
  const angles = Float64Array.from({ length: 64 }, (_, item) => 0.1 + item / 70);
  const launch = prepareLaunch(kernel, {
    size: 64,
    inputs: { tangent: angles.map(Math.tan) },
    values: { steps: STEPS },
  });
  const work = new GpuWork(gpu);
  const release = work.mark();
  try {
    await (await webgpuRunner(launch, work, precision)).run(0, launch.size, async () => undefined);
  } finally {
    release();
  }
  const error = Math.max(...launch.arrays[1].map((sine, item) => Math.abs(sine - Math.sin(STEPS * angles[item]))));
  return { precision, error, passed: error <= LARGEST_ERROR };
}
