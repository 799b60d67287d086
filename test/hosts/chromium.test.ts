import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { launchChromium } from '../../scripts/chromium.mjs';
import { bundle, serveLibrary } from '../../scripts/library-page.mjs';
import { ELLIPTIC, expectReferenceAnswer, SWEEP } from './jobs.ts';

const host = {};
beforeAll(async () => {
  [host.browser, host.server] = await Promise.all([launchChromium(), serveLibrary()]);
});
afterAll(async () => {
  await host.browser?.close();
  host.server?.close();
});

// As text, because vitest would rewrite the import in a function.
const IN_PAGE = `async (name, job, options) => (await import('./main.js'))[name](job, options).catch((error) => ({ failure: error.message }))`;
const IN_WORKER = `(...data) => new Promise((resolve) => {
  const worker = new Worker('./worker.js', { type: 'module' });
  worker.onmessage = (event) => resolve(event.data);
  worker.postMessage(data);
})`;
const HIDE_WEBGPU = 'delete Navigator.prototype.gpu';

async function solveIn(kind, call, args, prelude = '') {
  const page = await host.browser.newPage();
  const problems = [];
  page.on('console', (message) => message.type() === 'error' && problems.push(message.text()));
  page.on('pageerror', (error) => problems.push(error.message));
  await page.addInitScript(
    `addEventListener('securitypolicyviolation', (event) => console.error(event.blockedURI)); ${prelude}`,
  );
  await page.goto(`${host.server.origin}/${kind}/`);
  const result = await page.evaluate(`(${call})(...${JSON.stringify(args)})`);
  await page.close();
  expect(problems).toEqual([]);
  return result;
}

const BLOCK_JACOBI = { ...ELLIPTIC, method: 'block-jacobi' };

describe('under a strict content security policy', () => {
  test.each([
    ['sweep', 'webgpu', 'a page', SWEEP],
    ['elliptic', 'webgpu', 'a page', ELLIPTIC],
    ['elliptic', 'webgpu', 'a worker', BLOCK_JACOBI],
    ['sweep', 'cpu', 'a worker', SWEEP],
    ['elliptic', 'cpu', 'a page', ELLIPTIC],
  ])('%s runs on %s in %s', async (name, backend, place, job) => {
    const result = await solveIn('strict', place === 'a page' ? IN_PAGE : IN_WORKER, [name, job, { backend }]);
    await expectReferenceAnswer(name, job, result);
    expect(result.run.backend).toBe(backend);
  });

  test('cross-origin isolation brings threads', async () => {
    const job = { ...SWEEP, energies: { from: 1, to: 1000, count: 20_000 } };
    const result = await solveIn('isolated', IN_PAGE, ['sweep', job, { backend: 'cpu', threads: 2 }]);
    await expectReferenceAnswer('sweep', job, result);
    expect(result.run.device).toMatch(/2 threads/);
  });
});

describe('gpu.js, with WebGPU hidden', () => {
  const onGpuJs = (name, job, prelude = '') =>
    solveIn('plain', IN_PAGE, [name, job, { backend: 'gpujs' }], `${HIDE_WEBGPU}; ${prelude}`);

  test.each([
    ['a sweep', 'sweep', { ...SWEEP, tolerance: 1e-3 }],
    ['a loop past its cap of 1000', 'sweep', { ...SWEEP, method: 'numerov', step: 1 / 256, tolerance: 1e-2 }],
    ['block Jacobi', 'elliptic', { ...BLOCK_JACOBI, tolerance: 1e-3 }],
  ])('runs %s on WebGL2', async (_, name, job) => {
    const result = await onGpuJs(name, job);
    await expectReferenceAnswer(name, job, result);
    expect(result.run).toMatchObject({ backend: 'gpujs', precision: 'f32', verification: { passed: true } });
    expect(result.run.device).toMatch(/webgl2 mode/);
    expect(result.warnings.join()).not.toMatch(/CPU/);
  });

  test('a tolerance beyond f32 is refined on the CPU for a field, and refused for a sweep', async () => {
    const refined = await onGpuJs('elliptic', BLOCK_JACOBI);
    await expectReferenceAnswer('elliptic', BLOCK_JACOBI, refined);
    expect(refined.warnings.join()).toMatch(/on the CPU/);
    expect((await onGpuJs('sweep', { ...SWEEP, tolerance: 1e-10 })).failure).toMatch(/tolerance/);
  });

  test('a lost context hands over to the CPU', async () => {
    const loseOnRead = `const { readPixels } = WebGL2RenderingContext.prototype;
      WebGL2RenderingContext.prototype.readPixels = function (...args) {
        readPixels.apply(this, args);
        if (this.canvas instanceof OffscreenCanvas) this.getExtension('WEBGL_lose_context')?.loseContext();
      }`;
    const job = { ...SWEEP, tolerance: 1e-3 };
    const result = await onGpuJs('sweep', job, loseOnRead);
    await expectReferenceAnswer('sweep', job, result);
    expect(result.run.backend).toBe('cpu');
  });
});

test('importing sweep costs under 100 KB gzipped, and no bundle holds a node: import', async () => {
  const files = await bundle("export { sweep } from 'numerov';", { minify: true });
  const loaded = new Set(['main.js']);
  for (const name of loaded)
    for (const imported of files.find(({ fileName }) => fileName === name).imports) loaded.add(imported);
  const bytes = files
    .filter(({ fileName }) => loaded.has(fileName))
    .reduce((total, { code }) => total + gzipSync(code).length, 0);
  expect(bytes).toBeLessThan(100_000);
  const whole = await bundle("export * from 'numerov';");
  expect(whole.flatMap(({ moduleIds }) => moduleIds).filter((id) => /^node:|browser-external/.test(id))).toEqual([]);
});
