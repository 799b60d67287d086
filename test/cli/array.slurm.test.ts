import { existsSync, mkdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { commandIn } from '../support/command.ts';
import { temporaryFolder } from '../support/shell.ts';
import { startSlurm } from '../support/slurm.ts';

const root = temporaryFolder();

test('an array with a task that fails once gives the result of a single run', async () => {
  const slurm = await startSlurm(root);
  onTestFinished(slurm.stop);
  await slurm.ready();
  // A name that a careless script would run, split or expand.
  const folder = join(root, `it's a $(touch ran) "run" %j`);
  mkdirSync(folder);
  const { run, succeed, json, save } = commandIn(folder, slurm.env);
  const contents = (name) => readFileSync(join(folder, name), 'utf8');
  const job = [
    'sweep',
    '--potential',
    '-5*exp(-r)',
    '--r-max',
    '20',
    '--l',
    '0,1,2,3',
    '--energies',
    'from=1,to=30,count=200',
  ];
  const submit = [...job, '--slurm', '4', '--checkpoint', 'work', '--output', 'array.csv'];

  // The fault reaches the tasks through an option of the user's, which shows that these are passed on.
  const fault = commandIn(root).save('fault.mjs', "if (process.env.SLURM_ARRAY_TASK_ID === '3') process.exit(9);");
  const faulty = `--export=ALL,NODE_OPTIONS=--import=${pathToFileURL(join(root, fault))}`;
  const first = await json(...submit, '--sbatch', '--hold --time 5', `--sbatch=${faulty}`);
  expect(first.tasks).toEqual([1, 2, 3, 4]);
  expect(await run(...submit)).toMatchObject({ code: 2, stderr: expect.stringContaining('still queued') });
  await slurm.ask('scontrol', 'release', `${first.array},${first.merge}`);
  await slurm.drained();
  expect(contents('work/merge.log')).toMatch('missing shard 3/4');
  expect(existsSync(join(folder, 'array.csv'))).toBe(false);

  const written = () => [1, 2, 4].map((index) => statSync(join(folder, `work/sweep-${index}-of-4.json`)).mtimeMs);
  const before = written();
  expect(await succeed(...submit, '--', '--time=5')).toMatch('Submitted tasks 3 of 4');
  await slurm.drained();
  await succeed(...job, '--output', 'single.csv');
  expect(contents('array.csv')).toBe(contents('single.csv'));
  expect(written()).toEqual(before);
  expect(existsSync(join(folder, 'work/ran'))).toBe(false);

  save('array.csv', '');
  await succeed(...submit);
  expect(contents('array.csv')).toBe(contents('single.csv'));
});
