// Builds and runs hypre-poisson.c. It needs mpicc and hypre: on Debian, libhypre-dev.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { runFresh } from './fresh-process.ts';

export const HYPRE_ABSENT = 'hypre is absent (mpicc and libhypre-dev), so its time is taken from the yardstick.';

/** One rank, off the network. */
const ISOLATED = {
  OMPI_MCA_ess_singleton_isolated: '1',
  OMPI_MCA_btl: 'self',
  OMPI_MCA_pml: 'ob1',
  OMPI_MCA_oob_tcp_if_include: 'lo',
  OMP_NUM_THREADS: '1',
};

export interface PoissonRun {
  readonly seconds: number;
  readonly centre: number;
  readonly iterations: number;
  /** Resident memory in MB: before the first solve, and at its peak. */
  readonly idle: number;
  readonly peak: number;
}

/** Reads the line that hypre-poisson.c and large-grid.mjs print. */
export function parseRun(line: string): PoissonRun {
  const [seconds, centre, iterations, idle, peak] = line.trim().split(' ').map(Number);
  return { seconds, centre, iterations, idle: idle / 1024, peak: peak / 1024 };
}

export function hyprePoisson(cells: number, runs: number): PoissonRun | undefined {
  const folder = mkdtempSync(join(tmpdir(), 'numerov-hypre-'));
  const [source, program] = [fileURLToPath(new URL('hypre-poisson.c', import.meta.url)), join(folder, 'poisson')];
  try {
    try {
      execFileSync('mpicc', ['-O3', '-I/usr/include/hypre', source, '-lHYPRE', '-o', program], { stdio: 'ignore' });
    } catch {
      return undefined;
    }
    const env = { ...process.env, ...ISOLATED };
    return parseRun(runFresh(program, [String(cells), String(runs)], env));
  } finally {
    rmSync(folder, { recursive: true });
  }
}
