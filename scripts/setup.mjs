// Installs the locked packages, unless they are there already.
import { execSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

const root = new URL('..', import.meta.url);
const read = (path) => JSON.parse(readFileSync(new URL(path, root), 'utf8'));

function isInstalled([path, { version, optional }]) {
  const manifest = `${path}/package.json`;
  return existsSync(new URL(manifest, root)) ? read(manifest).version === version : optional === true;
}

const locked = Object.entries(read('package-lock.json').packages).filter(([path]) => path !== '');
if (!locked.every(isInstalled)) {
  console.error('Installing packages…');
  execSync('npm ci --include=dev --include=optional --ignore-scripts --no-audit --no-fund', {
    cwd: root,
    stdio: ['ignore', process.stderr, process.stderr],
  });
}
