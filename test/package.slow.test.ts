// The package as users get it: installed outside the checkout, with no Vulkan driver in reach.
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { maxDifference } from './support/engine.ts';
import { outputOf, temporaryFolder } from './support/shell.ts';

const root = temporaryFolder();
const inherited = Object.entries(process.env).filter(
  ([name]) => !/^(npm_(package|lifecycle|config_local_prefix)|NODE_ENV)/.test(name),
);
const env = { ...Object.fromEntries(inherited), VK_ICD_FILENAMES: join(root, 'absent.json'), LD_LIBRARY_PATH: '' };

const WELL = { potential: 'r < 1 ? -25 : 0', rMax: 2, energies: [1, 10, 50] };
// From the closed form k·tan(K)/K = tan(k + δ), with K² = E + 25.
const PHASES = [4.8342732565, 2.9181873744, 1.6893585396];
const PROGRAM = `
import { levels, sweep } from 'numerov';
const { phaseShifts, run } = await sweep(${JSON.stringify(WELL)});
const oscillator = await levels({ potential: 'x^2', interval: ['-inf', 'inf'], count: 3 });
const energies: number[] = oscillator.levels.map(({ energy }) => energy);
console.log(JSON.stringify({ phaseShifts: [...phaseShifts], backend: run.backend, energies }));
// @ts-expect-error: the declarations know the fields.
export const misspelt = () => sweep({ potentail: 'r', energies: [1] });
`;

async function installAndUse(name, args) {
  const cwd = join(root, name);
  mkdirSync(cwd);
  writeFileSync(join(cwd, 'package.json'), '{ "type": "module", "private": true }');
  await outputOf('npm', ['install', '--no-audit', '--no-fund', '--prefer-offline', ...args], { cwd, env });
  writeFileSync(join(cwd, 'use.ts'), PROGRAM);
  const compile = ['use.ts', '--strict', '--skipLibCheck', '--module', 'nodenext', '--target', 'es2022'];
  await outputOf(resolve('node_modules/.bin/tsc'), compile, { cwd, env });

  const library = JSON.parse(await outputOf(process.execPath, ['use.js'], { cwd, env }));
  expect(library.backend).toBe('cpu');
  expect(maxDifference(library.phaseShifts, PHASES)).toBeLessThan(1e-8);
  expect(maxDifference(library.energies, [1, 3, 5])).toBeLessThan(1e-8);

  writeFileSync(join(cwd, 'well.json'), JSON.stringify(WELL));
  const command = join(cwd, 'node_modules/.bin/numerov');
  const printed = JSON.parse(
    await outputOf(command, ['sweep', 'well.json', '--json', '--plot', 'well.png'], { cwd, env }),
  );
  expect(maxDifference(printed.phaseShifts, PHASES)).toBeLessThan(1e-8);
  expect(existsSync(join(cwd, 'well.png'))).toBe(true);
  expect(await outputOf(command, ['example', 'sweep'], { cwd, env })).toContain('potential');
  await expect(outputOf(command, ['sweep', 'well.json', '--backend', 'webgpu'], { cwd, env })).rejects.toMatchObject({
    code: 2,
  });
}

test('from npm pack, with scripts off', async () => {
  const archive = (
    await outputOf('npm', ['pack', '--ignore-scripts', '--silent', '--pack-destination', root], { env })
  ).trim();
  await installAndUse('packed', ['--ignore-scripts', join(root, archive)]);
}, 900_000);

test('from a git URL', async () => {
  await installAndUse('cloned', [`git+${pathToFileURL(resolve('.'))}`]);
}, 900_000);
