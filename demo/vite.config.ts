import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vite';

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

/** The only data files are the examples' own, in UTF-8, so the decoder of other encodings is never loaded. */
const rolldownOptions = { external: ['iconv-lite'] };

export default defineConfig({
  root: here('.'),
  base: './',
  resolve: {
    alias: [
      { find: /^numerov$/, replacement: here('../src/index.ts') },
      { find: /^(csv-parse|csv-stringify)\/sync$/, replacement: '$1/browser/esm/sync' },
    ],
  },
  // Cross-origin isolation gives the CPU backend its threads.
  server: { headers: { 'cross-origin-opener-policy': 'same-origin', 'cross-origin-embedder-policy': 'require-corp' } },
  // The scan for packages does not look into workers, and one that is found late reloads the page.
  optimizeDeps: { entries: ['index.html', 'src/worker/main.ts'] },
  worker: { format: 'es', rolldownOptions },
  build: { target: 'es2023', license: { fileName: 'LICENSES.md' }, chunkSizeWarningLimit: 1000 },
});
