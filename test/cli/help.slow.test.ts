import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { JOBS } from '../../src/io/catalogue.ts';
import { commandIn, MAIN } from '../support/command.ts';
import { outputOf, temporaryFolder } from '../support/shell.ts';

const folder = temporaryFolder();
const { succeed } = commandIn(folder);
const contents = (name) => readFileSync(join(folder, name), 'utf8');

test.each([...JOBS.keys()])('the call in the help of %s works, and draws its result', async (name) => {
  const call = /Example:\n\s+numerov (.*)/.exec(await succeed(name, '--help'))[1];
  await outputOf('sh', ['-c', `"$0" "$1" ${call} --plot ${name}.svg`, process.execPath, MAIN], { cwd: folder });
  expect(contents(`${name}.svg`)).toMatch(/^<svg.*<text/s);
  expect(contents(`${name}.svg`)).not.toMatch(/[^\w+/]NaN/);
});
