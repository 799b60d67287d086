import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll } from 'vitest';

/** The output of a program. It rejects, with standard error in the message, unless the program exits with 0. */
export async function outputOf(program: string, args: string[], options = {}) {
  return (await promisify(execFile)(program, args, { encoding: 'utf8', maxBuffer: 2 ** 28, ...options })).stdout;
}

/** A folder that lasts as long as the test file. */
export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'numerov-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
