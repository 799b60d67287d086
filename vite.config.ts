import { defineConfig, type EnvironmentOptions } from 'vite';

const isPackage = (id: string): boolean => !/^[./\0]|^[A-Za-z]:|^src\//.test(id);

/** Every command needs these, and Node takes longer to find their hundreds of files than to run a small job. */
const BUNDLED_IN_THE_COMMAND = /^(zod|smol-toml|quick-lru|fastest-levenshtein)\b/;

const library: EnvironmentOptions = {
  build: {
    lib: { entry: ['src/index.ts', 'src/io/index.ts'], formats: ['es'] },
    rolldownOptions: {
      external: isPackage,
      // One file a module lets a user's bundler drop the jobs that they do not import.
      output: { preserveModules: true, preserveModulesRoot: 'src', entryFileNames: '[name].js' },
    },
  },
};

const command: EnvironmentOptions = {
  consumer: 'client',
  build: {
    outDir: 'dist/cli',
    license: { fileName: 'LICENSES.md' },
    lib: { entry: 'src/cli/main.ts', formats: ['es'], fileName: 'main' },
    rolldownOptions: { external: (id) => isPackage(id) && !BUNDLED_IN_THE_COMMAND.test(id) },
  },
};

export default defineConfig({
  builder: {},
  build: { target: 'es2023', minify: false },
  environments: { client: library, command },
});
