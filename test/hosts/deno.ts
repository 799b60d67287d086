import { join, resolve } from 'node:path';
import { outputOf, temporaryFolder } from '../support/shell.ts';

export const folder = temporaryFolder();

/** What Deno prints, as JSON. */
export async function deno(args, variables = {}) {
  const env = { ...process.env, DENO_DIR: join(folder, 'cache'), DENO_NO_UPDATE_CHECK: '1', ...variables };
  return JSON.parse(await outputOf(resolve('node_modules/.bin/deno'), args, { env }));
}

/** The results of [name, job, options] calls to the built library, on one engine. */
export function solveInDeno(runs, variables = {}) {
  const script = `import * as numerov from './dist/index.js';
    const [engine, results] = [numerov.createEngine(), []];
    for (const [name, job, options] of ${JSON.stringify(runs)}) results.push(await numerov[name](job, { ...options, engine }));
    engine.dispose();
    console.log(JSON.stringify(results));`;
  return deno(['eval', '--no-lock', script], variables);
}
