import { execFileSync } from 'node:child_process';

/** A program's output. A shell stands between, because a direct child would inherit this process's peak memory. */
export function runFresh(program: string, args: readonly string[], env = process.env): string {
  return execFileSync('sh', ['-c', '"$@"; exit $?', 'sh', program, ...args], { encoding: 'utf8', env });
}
