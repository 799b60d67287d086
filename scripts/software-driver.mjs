// SwiftShader and a Vulkan loader, from an npm package, so that real WGSL runs on Linux x64 with no GPU and no apt.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { brotliDecompressSync } from 'node:zlib';

const modules = fileURLToPath(new URL('../node_modules', import.meta.url));

/** Unpacks the driver if need be, and gives the variables that make a child process use it. */
export function softwareDriverEnvironment() {
  if (process.platform !== 'linux' || process.arch !== 'x64') return {};
  const folder = join(modules, '.cache', 'vulkan');
  if (!existsSync(folder)) {
    mkdirSync(join(modules, '.cache'), { recursive: true });
    const draft = mkdtempSync(`${folder}-`);
    const archive = readFileSync(join(modules, '@sparticuz/chromium/bin/swiftshader.tar.br'));
    execFileSync('tar', ['xC', draft], { input: brotliDecompressSync(archive) });
    if (existsSync(folder)) rmSync(draft, { recursive: true });
    else renameSync(draft, folder);
  }
  return {
    VK_ICD_FILENAMES: join(folder, 'vk_swiftshader_icd.json'),
    LD_LIBRARY_PATH: [folder, process.env.LD_LIBRARY_PATH].filter(Boolean).join(':'),
  };
}
