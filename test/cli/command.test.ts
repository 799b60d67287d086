import { readdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { version } from '../../package.json';
import { commandIn, MAIN, start } from '../support/command.ts';
import { maxDifference } from '../support/engine.ts';
import { outputOf, temporaryFolder } from '../support/shell.ts';

const folder = temporaryFolder();
const { begin, run, succeed, json, save } = commandIn(folder);
const contents = (name) => readFileSync(join(folder, name), 'utf8');

const WELL = ['sweep', '--potential', '-25', '--r-max', '1'];
const MANY = [...WELL, '--energies', '{from=1,to=50,count=30000}', '--tolerance', '1e-4'];
/** From tan(k + δ) = (k/K) tan K with K² = E + 25, at E = 1, 10 and 50. */
const PHASES = [4.8342732565, 2.9181873744, 1.6893585396];

test('flags override a file, and the output holds the job', async () => {
  save('job.toml', 'potential = "-a*b"\nrMax = 7\nenergies = [3]\nbackend = "reference"\n[parameters]\na = 1\nb = 5');
  save('e.csv', 'E\n1\n10\n50\n');
  const flags = ['--r-max=1', '--parameters.a', '5', '--energies', 'e.csv', '--output', 'out.json'];
  const result = await json('sweep', '--verify', 'job.toml', ...flags);
  expect(maxDifference(result.phaseShifts, PHASES)).toBeLessThan(1e-8);
  expect(result.run.backend).toBe('reference');
  expect(JSON.parse(contents('out.json'))).toMatchObject({
    format: 1,
    version,
    command: 'sweep',
    job: { rMax: 1, energies: [1, 10, 50], parameters: { a: 5, b: 5 } },
    phaseShifts: result.phaseShifts,
  });
});

test('a table in a file works from the library, under Node and Deno, and so does the command', async () => {
  const job = { potential: { file: join(folder, save('well.dat', '0 -25\n1 -25\n')) }, rMax: 1, energies: [1, 10, 50] };
  const script = `import { sweep } from 'numerov'; console.log(JSON.stringify([...(await sweep(${JSON.stringify(job)})).phaseShifts]))`;
  const deno = resolve('node_modules/.bin/deno');
  const env = { ...process.env, DENO_NO_UPDATE_CHECK: '1' };
  const outputs = [
    await outputOf(process.execPath, ['--input-type=module', '--eval', script]),
    await outputOf(deno, ['eval', script.replace('numerov', './dist/index.js')], { env }),
  ].map((text) => JSON.parse(text));
  const path = join(folder, save('table.json', JSON.stringify(job)));
  outputs.push(JSON.parse(await outputOf(deno, ['run', '-A', MAIN, 'sweep', path, '--json'], { env })).phaseShifts);
  for (const phases of outputs) expect(maxDifference(phases, PHASES)).toBeLessThan(1e-8);
});

test('a person gets a short table, and a pipe gets everything', async () => {
  const lines = (await succeed(...MANY, '--output', 'all.csv')).split('\n');
  expect(lines.length).toBeLessThan(60);
  expect(lines.join()).toMatch(/4\.834.*29980 more rows.*1\.689/);
  expect(contents('all.csv').trim().split('\n')).toHaveLength(30_001);
  expect((await json(...MANY)).phaseShifts).toHaveLength(30_000);
});

test('a closed pipe is no error, and the file is still written', async () => {
  const { child, ended } = begin(...MANY, '--json', '--output', 'kept.json');
  child.stdout.destroy();
  expect(await ended).toMatchObject({ code: 0, stderr: '' });
  expect(JSON.parse(contents('kept.json')).phaseShifts).toHaveLength(30_000);
});

test('a write that the system cuts short leaves the old file whole', async () => {
  save('old.npy', 'old');
  const limited = ['-c', 'trap "" XFSZ; ulimit -f 8; exec "$@"', 'sh', process.execPath, MAIN];
  const { code, stderr, stdout } = await start('sh', [...limited, ...MANY, '--output', 'old.npy'], { cwd: folder })
    .ended;
  expect([code, contents('old.npy')]).toEqual([2, 'old']);
  expect(stderr).toMatch('Cannot write old.npy');
  expect(stdout).toMatch('4.834');
  expect(readdirSync(folder).filter((name) => name.endsWith('.part'))).toEqual([]);
});

test.each([
  [['swep'], 'Did you mean sweep'],
  [[...WELL, '--energis', '1'], 'Did you mean --energies'],
  [[...WELL, '--energies', '1', '--backend', 'webgpo'], 'Did you mean "webgpu"'],
  [[...WELL, '--energies', 'none.csv'], 'energies: Cannot read none.csv'],
  [[...WELL, '--energies', '1', '--output', 'x.vti'], 'must end in .csv, .json, .npy, .npz'],
  [[...WELL, '--energies', '1', '--plot', 'none/x.svg'], 'Cannot write none/x.svg'],
  [['sweep', save('in.json', '{"rMax":1}'), '--output', './in.json'], 'one of the inputs'],
  [['sweep', save('typo.toml', 'potential = 0\nenergies = 1\nrmax = 1')], 'Did you mean "rMax"'],
])('%j exits with 2 and no stack', async (args, message) => {
  const { code, stdout, stderr } = await run(...args);
  expect([code, stdout]).toEqual([2, '']);
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(/^\s+at /m);
});

test('a solve that falls short exits with 1, and still prints its result without the fields', async () => {
  // Past the fold at 3.5138 there is no solution.
  const { code, stdout, stderr } = await run(
    'bvp',
    '--domain',
    'x=[0,1]',
    '--unknowns.u.source',
    '3.6*exp(u)',
    '--json',
  );
  const result = JSON.parse(stdout);
  expect([code, result.iterations > 0, result.fields]).toEqual([1, true, undefined]);
  expect(stderr).toMatch(/^error: /m);
});

test('the tools answer', async () => {
  expect(await succeed('--version')).toBe(`${version}\n`);
  expect(await succeed('example', 'sweep')).toBe(readFileSync('examples/sweep.toml', 'utf8'));
  expect(JSON.parse(await succeed('schema', 'sweep')).required).toContain('potential');
  expect(await succeed('methods')).toMatch(/^ +numerov +4 /m);
  const { webgpu, auto } = await json('doctor');
  expect(webgpu).toMatchObject({ available: true, selfTest: { passed: true } });
  expect(auto[0]).toMatchObject({ backend: 'cpu', reason: expect.stringContaining('too small') });
});
