// A headless Chromium with WebGPU and WebGL2: the one that NUMEROV_CHROMIUM names, or the one from npm on Linux x64.
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { brotliDecompressSync } from 'node:zlib';
import { chromium } from 'playwright-core';
import { softwareDriverEnvironment } from './software-driver.mjs';

const FLAGS = [
  '--enable-unsafe-webgpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

/** The browser looks for the driver in its own folder. */
function unpackedBrowser() {
  const driver = softwareDriverEnvironment().VK_ICD_FILENAMES;
  if (!driver) return undefined;
  const path = join(dirname(driver), 'chromium');
  if (!existsSync(path)) {
    const archive = fileURLToPath(new URL('../node_modules/@sparticuz/chromium/bin/chromium.br', import.meta.url));
    writeFileSync(`${path}-${process.pid}`, brotliDecompressSync(readFileSync(archive)), { mode: 0o755 });
    renameSync(`${path}-${process.pid}`, path);
  }
  return path;
}

export function launchChromium() {
  const executablePath = process.env.NUMEROV_CHROMIUM ?? unpackedBrowser();
  return chromium.launch({ ...(executablePath ? { executablePath } : { channel: 'chrome' }), args: FLAGS });
}
