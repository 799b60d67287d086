import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { commandIn, until } from '../support/command.ts';
import { maxDifference } from '../support/engine.ts';
import { temporaryFolder } from '../support/shell.ts';

const folder = temporaryFolder();
const { begin, run, succeed, json, save } = commandIn(folder);
const contents = (name) => readFileSync(join(folder, name), 'utf8');
const chunksIn = (name) =>
  existsSync(join(folder, name)) ? readdirSync(join(folder, name)).filter((file) => file.startsWith('chunk-')) : [];

const JOB = ['sweep', '--potential', '-a*exp(-r)', '--parameters.a', '4,5', '--l', '0,1', '--r-max', '20'];
const BATCH = [...JOB, '--energies', 'from=1,to=30,count=300'];

describe('a checkpoint', () => {
  beforeAll(() => succeed(...BATCH, '--output', 'plain.csv'));

  test.each([
    ['SIGKILL', { signal: 'SIGKILL' }],
    ['SIGINT', { code: 130, stderr: expect.stringContaining('chunks are kept') }],
  ])('goes on after %s, to the bytes of a plain run', async (signal, ending) => {
    const args = [...BATCH, '--checkpoint', signal, '--output', `${signal}.csv`];
    const { child, ended } = begin(...args);
    await until(() => chunksIn(signal).length > 0, 'a chunk');
    child.kill(signal);
    expect(await ended).toMatchObject(ending);
    const kept = chunksIn(signal).map((name) => join(signal, name));
    const before = kept.map(contents);
    expect(existsSync(join(folder, `${signal}.csv`))).toBe(false);
    expect(await run(...args)).toMatchObject({
      code: 0,
      stderr: expect.stringContaining(`Resuming: ${kept.length} of`),
    });
    // Each holds its own running time, so one that was computed again would differ.
    expect(kept.map(contents)).toEqual(before);
    expect(contents(`${signal}.csv`)).toBe(contents('plain.csv'));
  });

  test('mends a damaged chunk, and refuses another job', async () => {
    const args = [...JOB, '--energies', '1,2', '--checkpoint', 'small'];
    expect((await run(...args, '--potential', 'exq(-r)')).code).toBe(2);
    const { phaseShifts } = await json(...args);
    save(join('small', chunksIn('small')[0]), '{"numerov"');
    expect((await json(...args)).phaseShifts).toEqual(phaseShifts);
    expect(await run(...args, '--r-max', '21')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('another job: it differs in rMax'),
    });
  });
});

describe('shards', () => {
  const names = [1, 2, 3].map((index) => `sweep-${index}-of-3.json`);
  beforeAll(async () => {
    for (const index of [1, 2]) await succeed(...BATCH, '--shard', `${index}/3`);
    save(names[2], await succeed(...BATCH, '--shard', '3/3', '--json'));
  });

  test('merge in any order to the numbers of a plain run', async () => {
    const [{ run: _, ...merged }, { run: __, ...plain }] = [
      await json('merge', ...names.toReversed()),
      await json(...BATCH),
    ];
    expect(merged).toEqual(plain);
  });

  test('that are missing, doubled, cut, damaged or foreign are refused by name', async () => {
    save('twin.json', contents(names[0]));
    save('cut.json', contents(names[1]).slice(0, -100));
    save('edited.json', contents(names[1]).replace('"index":2', '"index":3'));
    await succeed(...JOB, '--energies', '1', '--shard', '3/3', '--output', 'other.json');
    const { code, stderr } = await run('merge', 'other.json', names[0], 'twin.json', 'cut.json', 'edited.json');
    expect(code).toBe(2);
    for (const fault of [
      /twin.json: .*doubled/,
      /cut.json: .*cut short/,
      /edited.json: .*damaged/,
      /other.json: .*foreign.*energies/,
      /missing shard 2\/3, 3\/3/,
    ]) {
      expect(stderr).toMatch(fault);
    }
  });

  test('are numbered from 1', async () => {
    expect(await run(...BATCH, '--shard', '0/3')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('1 ≤ i ≤ n'),
    });
  });
});

test('bad input is refused before anything is submitted to Slurm', async () => {
  const { code, stderr } = await run(...BATCH, '--potential', 'exq(-r)', '--slurm', '2', '--checkpoint', 'unused');
  expect([code, existsSync(join(folder, 'unused'))]).toEqual([2, false]);
  expect(stderr).toMatch('Did you mean "exp"');
});

test('files of format 1 still open', async () => {
  cpSync('test/fixtures/format-1', join(folder, 'stored'), { recursive: true });
  // A square well: tan(k + δ) = (k/K) tan K with K² = E + 25.
  const phases = [4.8342732565, 2.9181873744, 1.6893585396];
  const resumed = await run('sweep', 'stored/job.toml', '--checkpoint', 'stored/checkpoint', '--json');
  expect(resumed.stderr).toMatch(/^Resuming: [^\n]*\n$/);
  for (const { phaseShifts } of [await json('merge', 'stored'), JSON.parse(resumed.stdout)]) {
    expect(maxDifference(phaseShifts, phases)).toBeLessThan(1e-8);
  }
  await succeed('sweep', 'stored/job.toml', '--output', 'today.json');
  const [today, stored] = ['today.json', 'stored/result.json'].map((name) => Object.keys(JSON.parse(contents(name))));
  expect(today).toEqual(expect.arrayContaining(stored));
});
