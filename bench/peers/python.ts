import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

/** Debian's SciPy belongs to the system's interpreter, which may not be the first on the PATH. */
const INTERPRETERS = ['python3', '/usr/bin/python3'];

/** Runs a script of this folder with JSON on its input, and parses what it prints. It gives nothing without SciPy. */
export function runPython<Output>(script: string, input: unknown): Output | undefined {
  const python = INTERPRETERS.find((command) => spawnSync(command, ['-c', 'import scipy']).status === 0);
  if (!python) return undefined;
  const path = fileURLToPath(new URL(script, import.meta.url));
  const { status, stdout, stderr } = spawnSync(python, [path], { input: JSON.stringify(input), encoding: 'utf8' });
  if (status !== 0) throw new Error(`${script} failed: ${stderr}`);
  return JSON.parse(stdout);
}
