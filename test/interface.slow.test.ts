// The public interface against its checked-in report.
import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { expect, test } from 'vitest';
import { JOBS } from '../src/io/catalogue.ts';
import { outputOf, temporaryFolder } from './support/shell.ts';

const folder = temporaryFolder();
const numerov = (...args) => outputOf(process.execPath, ['dist/cli/main.js', ...args]);

function extract(name, declarations) {
  const compilerOptions = { module: 'nodenext', target: 'es2023', skipLibCheck: true, types: ['@webgpu/types'] };
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: resolve('package.json'),
    configObject: {
      projectFolder: resolve('.'),
      mainEntryPointFilePath: resolve(declarations),
      newlineKind: 'lf',
      compiler: { overrideTsconfig: { compilerOptions, files: [declarations] } },
      apiReport: { enabled: true, reportFileName: name, reportFolder: folder, reportTempFolder: join(folder, 'draft') },
      dtsRollup: { enabled: true, untrimmedFilePath: join(folder, `${name}.d.ts`) },
    },
  });
  Extractor.invoke(config, {
    localBuild: true,
    messageCallback: (message) => Object.assign(message, { handled: true }),
  });
  const read = (file) => readFileSync(join(folder, file), 'utf8');
  return { report: read(`${name}.api.md`).replace(/^ *\/\/.*\n/gm, ''), rollup: read(`${name}.d.ts`) };
}

test.each([
  ['numerov', 'dist/index.d.ts'],
  ['numerov-io', 'dist/io/index.d.ts'],
])('%s exports what the report says, each with a comment and an example', async (name, declarations) => {
  const { report, rollup } = extract(name, declarations);
  await expect(report).toMatchFileSnapshot(`../interface/${name}.md`);
  const exported = [...rollup.matchAll(/(\/\*\*(?:(?!\*\/).)*\*\/\n)?^export declare (\w+) (\w+)/gms)];
  const shown = new Set(exported.filter(([, comment]) => comment?.includes('@example')).map((match) => match[3]));
  expect(exported.length).toBeGreaterThan(0);
  expect(exported.map((match) => match[3]).filter((one) => !shown.has(one))).toEqual([]);
});

/** One line for each field that a JSON Schema allows, with its types and its default. */
function fieldsOf(schema, root, path, lines = new Map()) {
  if (schema.$ref)
    return fieldsOf(
      schema.$ref
        .split('/')
        .slice(1)
        .reduce((part, key) => part[key], root),
      root,
      path,
      lines,
    );
  const kinds = schema.enum ?? [schema.const ?? schema.type ?? []].flat();
  const usual = schema.default === undefined ? [] : [`= ${JSON.stringify(schema.default)}`];
  lines.set(path, new Set([...(lines.get(path) ?? []), ...kinds, ...usual]));
  for (const option of schema.anyOf ?? schema.oneOf ?? []) fieldsOf(option, root, path, lines);
  for (const [name, field] of Object.entries(schema.properties ?? {})) fieldsOf(field, root, `${path}.${name}`, lines);
  if (schema.additionalProperties) fieldsOf(schema.additionalProperties, root, `${path}.*`, lines);
  for (const item of [schema.items || [], schema.prefixItems ?? []].flat()) fieldsOf(item, root, `${path}[]`, lines);
  return lines;
}

test('the jobs and commands take the fields and flags that the report says', async () => {
  const commands = [...(await numerov('--help')).matchAll(/^ {2}([a-z]+) /gm)]
    .map(([, name]) => name)
    .filter((name) => name !== 'help');
  const lines = [];
  for (const name of [...new Set(commands)].sort()) {
    const flags = [...(await numerov(name, '--help')).matchAll(/^ {2}(?:-\w, )?(--[\w-]+)/gm)].map(([, flag]) => flag);
    lines.push(`numerov ${name} ${flags.join(' ')}`);
    const schema = JOBS.has(name) ? JSON.parse(await numerov('schema', name)) : {};
    for (const [path, kinds] of fieldsOf(schema, schema, name))
      if (path !== name) lines.push(`  ${path}: ${[...kinds].join(', ')}`);
  }
  expect(commands).toEqual(expect.arrayContaining([...JOBS.keys()]));
  await expect(`${lines.join('\n')}\n`).toMatchFileSnapshot('../interface/command.txt');
});
