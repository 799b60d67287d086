// Runs a command where WebGPU works: on the machine's GPU if it has one, and on the software driver if not.
import { spawnSync } from 'node:child_process';
import { softwareDriverEnvironment } from './software-driver.mjs';

const PROBE = `
  globalThis.gpu = (await import('webgpu')).create([]);
  const adapter = await gpu.requestAdapter();
  process.exit(adapter && !adapter.info.isFallbackAdapter ? 0 : 1);`;

const probe = spawnSync(process.execPath, ['--input-type=module', '-e', PROBE], {
  cwd: new URL('..', import.meta.url),
});
const driver = probe.status === 0 ? {} : softwareDriverEnvironment();
if (driver.VK_ICD_FILENAMES) {
  console.error(
    "No GPU was found, so WebGPU runs on SwiftShader, a software driver from npm. Its times are not a GPU's.",
  );
}
const [command, ...args] = process.argv.slice(2);
const options = { stdio: 'inherit', env: { ...process.env, ...driver }, shell: process.platform === 'win32' };
process.exitCode = spawnSync(command, args, options).status ?? 1;
