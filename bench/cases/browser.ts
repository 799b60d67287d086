// WebGPU beside gpu.js, in one Chromium and on one driver.
import { sweep } from 'numerov';
import { launchChromium } from '../../scripts/chromium.mjs';
import { serveLibrary } from '../../scripts/library-page.mjs';
import { type BenchCase, largestDifference } from '../harness.ts';
import { WOODS_SAXON } from '../problems.ts';

const COUNT = 20_000;
const METHODS = [{ method: 'sector' }, { method: 'numerov', step: 15 / 2000 }] as const;

// As text, because the loader would rewrite a function for its own ends.
const TIME_IN_PAGE = `async (job, backend) => {
  const { createEngine, sweep } = await import('./main.js');
  const options = { backend, precision: 'f32', verify: false, engine: createEngine() };
  const results = [];
  for (let run = 0; run < 3; run++) results.push(await sweep(job, options));
  options.engine.dispose();
  const { phaseShifts, run } = results.sort((a, b) => a.run.seconds - b.run.seconds)[0];
  return { phaseShifts: [...phaseShifts], ...run };
}`;

interface Timed {
  readonly phaseShifts: number[];
  readonly seconds: number;
  readonly device: string;
}

const browser: BenchCase = async ({ report, note }) => {
  const [chromium, server] = await Promise.all([launchChromium(), serveLibrary()]);
  try {
    const page = await chromium.newPage();
    await page.goto(`${server.origin}/plain/`);
    const problem = { ...WOODS_SAXON, energies: { from: 1, to: 1000, count: COUNT }, interpolate: false };
    const exact = (await sweep({ ...problem, tolerance: 1e-11 }, { backend: 'cpu' })).phaseShifts;
    const devices = new Set<string>();
    for (const choice of METHODS) {
      const job = JSON.stringify({ ...problem, ...choice, tolerance: 1e-2 });
      let slower = 0;
      for (const backend of ['gpujs', 'webgpu']) {
        const { phaseShifts, seconds, device }: Timed = await page.evaluate(`(${TIME_IN_PAGE})(${job}, '${backend}')`);
        const ratio = slower / seconds;
        const comparison = { figures: { 'times gpu.js': ratio }, target: { text: '4 times gpu.js', met: ratio >= 4 } };
        const work = `Woods-Saxon, ${COUNT} energies, ${choice.method}, f32`;
        report({
          work,
          by: backend,
          seconds,
          items: COUNT,
          error: largestDifference(phaseShifts, exact),
          ...(slower > 0 && comparison),
        });
        slower = seconds;
        devices.add(device);
      }
    }
    note(`Devices: ${[...devices].join('; ')}.`);
  } finally {
    await chromium.close();
    server.close();
  }
};

export default browser;
