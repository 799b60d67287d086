// The built library, bundled by vite as a user's page would bundle it, and served on loopback.
import { createServer } from 'node:http';
import { fileURLToPath } from 'node:url';
import { build } from 'vite';

const root = fileURLToPath(new URL('..', import.meta.url));

/** The files of a bundle whose entry has this source, and is named main.js. */
export async function bundle(source, { minify = false } = {}) {
  const entry = `${root}virtual-entry.js`;
  const { output } = await build({
    root,
    configFile: false,
    logLevel: 'error',
    resolve: { alias: { numerov: `${root}dist/index.js` } },
    plugins: [
      { name: 'entry', resolveId: (id) => (id === entry ? id : null), load: (id) => (id === entry ? source : null) },
    ],
    build: {
      write: false,
      minify,
      modulePreload: false,
      rolldownOptions: { input: entry, preserveEntrySignatures: 'strict', output: { entryFileNames: 'main.js' } },
    },
  });
  return output;
}

/** No `unsafe-eval`. WebAssembly has an allowance of its own, and threads start from a blob. */
const STRICT_POLICY = "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; worker-src 'self' blob:";
const ISOLATION = { 'cross-origin-opener-policy': 'same-origin', 'cross-origin-embedder-policy': 'require-corp' };
const WORKER = `onmessage = async ({ data: [name, job, options] }) =>
  postMessage(await (await import('./main.js'))[name](job, options).catch((error) => ({ failure: error.message })));`;

/**
 * Serves an empty page, the library as main.js, and worker.js, under /plain/, /strict/ (with a content security policy)
 * and /isolated/ (with that, and cross-origin isolation).
 */
export async function serveLibrary() {
  const files = new Map((await bundle("export * from 'numerov';")).map(({ fileName, code }) => [fileName, code]));
  files.set('worker.js', WORKER);
  const server = createServer((request, response) => {
    const [, kind, ...rest] = request.url.split('/');
    const script = files.get(rest.join('/'));
    response.writeHead(200, {
      'content-type': script ? 'text/javascript; charset=utf-8' : 'text/html',
      ...(kind !== 'plain' && { 'content-security-policy': STRICT_POLICY }),
      ...(kind === 'isolated' && ISOLATION),
    });
    response.end(script ?? '<!doctype html><title>numerov</title>');
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  return { origin: `http://127.0.0.1:${server.address().port}`, close: () => server.close() };
}
