import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { expect, test } from 'vitest';

const BASE = ['errors.ts', 'suggest.ts'];
const ENGINE = [...BASE, 'host.ts', 'formula', 'numerics', 'kernel', 'backends', 'job', 'scheduler'];

/** What each part of src/ may import, besides itself. */
const ALLOWED = {
  'errors.ts': [],
  'suggest.ts': [],
  'host.ts': [],
  formula: BASE,
  numerics: BASE,
  kernel: [...BASE, 'formula'],
  job: [...BASE, 'formula', 'numerics'],
  backends: [...BASE, 'host.ts', 'formula', 'numerics', 'kernel'],
  scheduler: ENGINE,
  integrators: ENGINE,
  waves: [...ENGINE, 'integrators'],
  fields: ENGINE,
  'index.ts': [...ENGINE, 'integrators', 'waves', 'fields'],
  io: [...ENGINE, 'integrators', 'waves', 'fields'],
  cli: [...ENGINE, 'integrators', 'waves', 'fields', 'io'],
};

const partOf = (path) => relative('src', path).split(/[\\/]/)[0];
const imports = readdirSync('src', { recursive: true })
  .map((name) => join('src', name))
  .filter((file) => file.endsWith('.ts'))
  .flatMap((file) =>
    [...readFileSync(file, 'utf8').matchAll(/(?:from |import\()'([^']+)'/g)].map(([, target]) => ({ file, target })),
  );

test('imports point one way', () => {
  const local = imports.filter(({ target }) => target.startsWith('.') && target.endsWith('.ts'));
  const wrong = local.filter(
    ({ file, target }) => ![partOf(file), ...ALLOWED[partOf(file)]].includes(partOf(join(dirname(file), target))),
  );
  expect(local.length).toBeGreaterThan(100);
  expect(wrong).toEqual([]);
});

test('only io and cli import from node:', () => {
  expect(
    imports.filter(({ file, target }) => target.startsWith('node:') && !['io', 'cli'].includes(partOf(file))),
  ).toEqual([]);
});
