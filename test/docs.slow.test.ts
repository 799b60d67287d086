// Runs every code block of the README and the manual. docs/contributing.md gives the conventions.
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { outputOf, temporaryFolder } from './support/shell.ts';

const pages = ['README.md', ...readdirSync('docs', { recursive: true }).map((name) => join('docs', name))].filter(
  (path) => path.endsWith('.md'),
);
const { scripts } = JSON.parse(readFileSync('package.json', 'utf8'));

const root = temporaryFolder();
mkdirSync(join(root, 'node_modules'));
symlinkSync(resolve('.'), join(root, 'node_modules/numerov'), 'junction');
writeFileSync(join(root, 'numerov'), `#!/bin/sh\nexec "${process.execPath}" "${resolve('dist/cli/main.js')}" "$@"\n`, {
  mode: 0o755,
});
const env = { ...process.env, PATH: `${root}${delimiter}${process.env.PATH}`, NO_COLOR: '1', FORCE_COLOR: undefined };

/** Times, and the number of threads, differ from machine to machine. */
const steady = (text) =>
  text
    .replace(/[\d.e+-]+ m?s\b/g, 'TIME')
    .replace(/\d+ threads?/g, 'THREADS')
    .replace(/\s+/g, ' ')
    .trim();

/** These install and test the project itself: CI and test/package.slow.test.ts run them. */
function withoutNpm(code) {
  for (const [, name] of code.matchAll(/^npm (?:run )?(?!install|pack)([\w:]+)/gm))
    expect(scripts).toHaveProperty([name]);
  return code.replace(/^npm .*$/gm, '');
}

async function runBlock(language, code, cwd) {
  if (language === 'js') {
    writeFileSync(join(cwd, 'block.mjs'), code);
    return outputOf(process.execPath, ['block.mjs'], { cwd, env });
  }
  if (language === 'sh') return outputOf('bash', ['-ec', `{\n:\n${withoutNpm(code)}\n} 2>&1`], { cwd, env });
  const name = code.match(/^# (\S+\.\w+)/)?.[1];
  expect(name, `a ${language} block starts with the name of its file:\n${code}`).toBeDefined();
  writeFileSync(join(cwd, name), code);
  return undefined;
}

test.each(pages)('the code of %s runs, and prints what the page shows', async (page) => {
  const cwd = join(root, page.replace(/\W/g, '-'));
  cpSync('examples', join(cwd, 'examples'), { recursive: true });
  const text = readFileSync(page, 'utf8');
  let printed: string | undefined;
  for (const [, language, code] of text.matchAll(/^```(\w*)\n(.*?)^```$/gms)) {
    if (language !== 'text') printed = await runBlock(language, code, cwd);
    else {
      expect(printed, `output follows a block that runs:\n${code}`).toBeDefined();
      for (const part of code.split('…').flatMap((piece) => piece.split('\n')))
        expect(steady(printed)).toContain(steady(part));
    }
  }
  const links = [...text.matchAll(/\]\((?!https?:|#)([^)#\s]+\.\w+)/g)].map(([, target]) =>
    join(dirname(page), target),
  );
  const files = [...text.matchAll(/`((?:src|test|shaders|bench|scripts)\/[\w/.-]+)`/g)].map(([, path]) => path);
  expect([...links, ...files].filter((path) => !existsSync(path) && !path.startsWith('bench/results'))).toEqual([]);
});
