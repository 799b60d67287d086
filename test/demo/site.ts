// The built demo, served from a folder on loopback with no special headers, as a static host would serve it.
import { createServer } from 'node:http';
import { extname } from 'node:path';
import { build } from 'vite';
import { launchChromium } from '../../scripts/chromium.mjs';

const FOLDER = '/some/folder/';
const TYPES = { '.html': 'text/html', '.js': 'text/javascript', '.css': 'text/css', '.svg': 'image/svg+xml' };
const PATIENCE = 240_000;

async function serve() {
  const { output } = await build({ configFile: 'demo/vite.config.ts', logLevel: 'error', build: { write: false } });
  const files = new Map(output.map(({ fileName, code, source }) => [FOLDER + fileName, code ?? source]));
  const server = createServer(({ url }, response) => {
    const path = url === FOLDER ? `${FOLDER}index.html` : url;
    response.writeHead(files.has(path) ? 200 : 404, { 'content-type': TYPES[extname(path)] ?? 'text/plain' });
    response.end(files.get(path));
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  return server;
}

export async function startSite() {
  const [server, browser] = await Promise.all([serve(), launchChromium()]);
  const address = `http://127.0.0.1:${server.address().port}${FOLDER}`;
  /** Console errors, uncaught errors, and requests that leave the site. */
  const problems = [];
  return {
    problems,
    async open(fragment = '', options = {}) {
      const permissions = ['clipboard-read', 'clipboard-write'];
      const context = await browser.newContext({ viewport: { width: 1400, height: 900 }, permissions, ...options });
      context.setDefaultTimeout(PATIENCE);
      const page = await context.newPage();
      page.on('console', (message) => message.type() === 'error' && problems.push(message.text()));
      page.on('pageerror', (error) => problems.push(error.message));
      page.on(
        'request',
        (request) => request.url().includes(address.slice(0, -FOLDER.length)) || problems.push(request.url()),
      );
      await page.goto(address + fragment);
      return settled(page);
    },
    closePages: () => Promise.all(browser.contexts().map((context) => context.close())),
    async close() {
      await browser.close();
      server.close();
    },
  };
}

/** The page is busy from the moment of a change until its last picture is drawn. */
export async function settled(page) {
  await page.locator('#results[aria-busy=false]').waitFor({ state: 'attached' });
  return page;
}

export const card = (page, key) => page.locator(`.card[data-key="${key}"]`);

/** The numbers of a table, row by row. */
export async function numbersIn(table) {
  const read = (text) => Number(text.replace('×10', 'e').replace(/[−⁻]/g, '-').normalize('NFKC'));
  return (await table.locator('tbody tr').allInnerTexts()).map((row) => row.trim().split('\t').map(read));
}
