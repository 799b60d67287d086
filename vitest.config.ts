import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const source = (path: string): string => fileURLToPath(new URL(`src/${path}`, import.meta.url));

/** Tests named like `*.slow.test.ts` have a script of their own. All but the slow ones need Debian packages. */
const APART = ['slow', 'slurm', 'readers', 'lavapipe'];

export default defineConfig({
  resolve: { alias: { 'numerov/io': source('io/index.ts'), numerov: source('index.ts') } },
  test: {
    globalSetup: 'test/support/global-setup.ts',
    // Threads would not see the loader path of the software driver.
    pool: 'forks',
    maxWorkers: 2,
    testTimeout: 300_000,
    hookTimeout: 300_000,
    projects: [
      {
        extends: true,
        test: { name: 'quick', include: ['test/**/*.test.ts'], exclude: APART.map((name) => `**/*.${name}.test.ts`) },
      },
      ...APART.map((name) => ({ extends: true as const, test: { name, include: [`test/**/*.${name}.test.ts`] } })),
    ],
  },
});
