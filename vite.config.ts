import { defineConfig } from 'vite';

export default defineConfig({
  build: {
    target: 'es2023',
    minify: false,
    lib: { entry: ['src/index.ts', 'src/io/index.ts', 'src/cli/main.ts'], formats: ['es'] },
    rolldownOptions: {
      external: (id) => !/^[./\0]|^[A-Za-z]:|^src\//.test(id),
      // One file a module lets a user's bundler drop the jobs that they do not import.
      output: { preserveModules: true, preserveModulesRoot: 'src', entryFileNames: '[name].js' },
    },
  },
});
