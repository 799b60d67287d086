import { spawn } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';

export const MAIN = resolve('dist/cli/main.js');

/** Starts a program. `ended` never rejects. */
export function start(program: string, args: string[], options = {}) {
  const child = spawn(program, args, options);
  const text = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (chunk) => {
      text[name] += chunk;
    });
  }
  const ended = new Promise((done) => child.on('close', (code, signal) => done({ code, signal, ...text })));
  return { child, ended };
}

/** The built command, in a folder. */
export function commandIn(cwd: string, env = process.env) {
  const begin = (...args) => start(process.execPath, [MAIN, ...args], { cwd, env });
  const run = (...args) => begin(...args).ended;
  const succeed = async (...args) => {
    const { code, stdout, stderr } = await run(...args);
    if (code !== 0) throw new Error(`numerov ${args.join(' ')} exited with ${code}: ${stderr}`);
    return stdout;
  };
  const json = async (...args) => JSON.parse(await succeed(...args, '--json'));
  const save = (name, contents) => {
    writeFileSync(join(cwd, name), contents);
    return name;
  };
  return { begin, run, succeed, json, save };
}

export async function until(holds: () => unknown, what: string) {
  for (const deadline = Date.now() + 120_000; !(await holds()); ) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${what}.`);
    await new Promise((done) => setTimeout(done, 10));
  }
}
