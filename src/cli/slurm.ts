// A batch as a Slurm job array with a merge that depends on it. All that it knows between calls is in one folder.
import { spawnSync } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import * as z from 'zod';
import { InputError } from '../errors.ts';
import { Checkpoint } from '../io/batch/checkpoint.ts';
import { type Chunk, chunksOf, fingerprintOf } from '../io/batch/chunks.ts';
import { MAX_SHARDS, mergeShards, type Shard, shardName } from '../io/batch/shards.ts';
import { readStored } from '../io/batch/stored.ts';
import { writeWhole } from '../io/disk.ts';
import type { Task } from '../io/outcome.ts';
import { jsonChunks } from '../io/write/json.ts';
import { check } from '../job/check.ts';
import { quantity } from '../job/values.ts';
import type { RunOptions } from '../scheduler/options.ts';
import type { BatchFlags } from './batch.ts';
import { deliver, destinations } from './deliver.ts';
import { parseWords, shellWord } from './shell.ts';
import { print, tell } from './streams.ts';

const OUR_OPTIONS = /^(--(array|chdir|wrap)(=|$)|-[aD])/;

interface Submission {
  readonly task: Task;
  readonly folder: string;
  readonly count: number;
}

/** This program, as a line of a script. The nodes must see it at the same path. */
function selfCall(args: readonly string[]): string {
  const runtime = 'Deno' in globalThis ? [process.execPath, 'run', '-A'] : [process.execPath];
  return ['exec', ...runtime, resolve(process.argv[1]), ...args].map(shellWord).join(' ');
}

/** The job itself is in a file, so no formula is ever in a script. */
function taskScript({ task, folder, count }: Submission, { threads }: RunOptions): string {
  const call = selfCall([task.command, join(folder, 'job.json'), '--checkpoint', folder]);
  const index = '"$SLURM_ARRAY_TASK_ID"';
  const output = `${shellWord(join(folder, task.command))}-${index}-of-${count}.json`;
  const cores = threads ?? `"\${SLURM_CPUS_PER_TASK:-1}"`;
  return `#!/bin/sh\n${call} --shard ${index}/${count} --threads ${cores} --output ${output}\n`;
}

function shardPaths({ task, folder, count }: Submission): string[] {
  return Array.from({ length: count }, (_, at) => join(folder, shardName(task.command, { index: at + 1, count })));
}

/** The tasks whose shards are absent, damaged or short of the tolerance. */
async function missingTasks(submission: Submission): Promise<number[]> {
  const missing: number[] = [];
  for (const [at, path] of shardPaths(submission).entries()) {
    const shard = await readStored<Shard>('shard', path).catch(() => undefined);
    if (!shard || shard.chunks.some(({ failure }) => failure !== undefined)) missing.push(at + 1);
  }
  return missing;
}

/** 1, 2, 3, 7 as "1-3,7". */
function arrayIndices(indices: readonly number[]): string {
  const parts = indices.map((index, at) => {
    if (indices[at - 1] !== index - 1) return `,${index}`;
    return indices[at + 1] === index + 1 ? '' : `-${index}`;
  });
  return parts.join('').slice(1);
}

/** The id of the new job. With --wait, sbatch fails when a task does, but the job was still submitted. */
function sbatch(args: readonly string[]): string {
  const { stdout, stderr, error } = spawnSync('sbatch', ['--parsable', ...args], { encoding: 'utf8' });
  if (error)
    throw new InputError(`slurm: sbatch could not be run (${error.message}). Is this a login node of the cluster?`);
  const id = /^\d+(?=;|$)/m.exec(stdout)?.[0];
  if (id === undefined) throw new InputError(`slurm: sbatch submitted nothing: ${stderr.trim()}`);
  if (stderr.trim()) tell(stderr.trim());
  return id;
}

async function refuseIfQueued(record: string): Promise<void> {
  const id = (await readFile(record, 'utf8').catch(() => '')).trim();
  if (!id) return;
  const { stdout } = spawnSync('squeue', ['--noheader', '--format=%i', `--jobs=${id}`], { encoding: 'utf8' });
  if (stdout?.trim())
    throw new InputError(`slurm: the array ${id} of this job is still queued. Wait, or run: scancel ${id}`);
}

function userOptions({ sbatch: given = [] }: BatchFlags): string[] {
  // "--sbatch '-p short -t 10'" is several options, but "--comment=two words" is one.
  const words = given.flatMap((text) => (/^-\S*(\s+-|(?<!=\S*)\s)/.test(text) ? parseWords(text) : [text]));
  const clash = words.find((word) => OUR_OPTIONS.test(word));
  if (clash) throw new InputError(`sbatch: ${clash} is set by numerov itself. Leave it out.`);
  return words;
}

/** Runs the job until it first reports progress, so that bad input is refused here and not by every task. */
async function tryOut({ entry }: Task, { job }: Chunk): Promise<void> {
  const stop = new AbortController();
  await entry
    .solve(job, { threads: 1, signal: stop.signal, onProgress: () => stop.abort() })
    .catch((error: unknown) => {
      if (error instanceof InputError) throw error;
    });
}

export async function submit(task: Task, options: RunOptions, flags: BatchFlags): Promise<void> {
  const asked = check(quantity(z.int().min(1).max(MAX_SHARDS)), flags.slurm, 'slurm');
  const chunks = chunksOf(task, asked);
  const count = Math.min(asked, chunks.length);
  await tryOut(task, chunks[0]);
  const passed = userOptions(flags);
  const folder = resolve(flags.checkpoint ?? `${task.command}-${fingerprintOf(task).slice(0, 8)}.slurm`);
  const submission = { task, folder, count };
  await Checkpoint.open(folder, task, tell);
  const missing = await missingTasks(submission);
  if (missing.length === 0) return deliver(await mergeShards(shardPaths(submission)), flags);
  const record = join(folder, 'array-id');
  await refuseIfQueued(record);

  const wanted = destinations(flags).map(([kind, path]) => [`--${kind}`, resolve(path)]);
  const results = wanted.length > 0 ? wanted : [['--output', join(folder, 'result.json')]];
  await writeWhole(join(folder, 'job.json'), jsonChunks({ ...task.job, ...options }));
  await writeWhole(join(folder, 'task.sh'), [taskScript(submission, options)]);
  await writeWhole(join(folder, 'merge.sh'), [
    `#!/bin/sh\n${selfCall(['merge', ...shardPaths(submission), ...results.flat()])}\n`,
  ]);
  // Slurm reads % in a log's path as a pattern.
  const logs = folder.replaceAll('%', '%%');
  const queue = (script: string, log: string, last: string): string =>
    sbatch([
      `--job-name=numerov-${script}`,
      `--chdir=${folder}`,
      `--output=${join(logs, log)}`,
      ...passed,
      last,
      join(folder, `${script}.sh`),
    ]);
  const array = queue('task', 'task-%a.log', `--array=${arrayIndices(missing)}`);
  await writeWhole(record, [`${array}\n`]);
  // After a failed task the merge still runs, and names what is missing. With afterok it would wait for ever.
  const merge = queue('merge', 'merge.log', `--dependency=afterany:${array}`);
  const files = results.map(([, path]) => path);
  if (flags.json) return print(jsonChunks({ array, merge, tasks: missing, count, folder, results: files }));
  return print(
    `Submitted tasks ${arrayIndices(missing)} of ${count} as job ${array}, and their merge as job ${merge}.\n` +
      `Logs: ${folder}\nResult: ${files.join(', ')}\nIf a task fails, the same command reruns only what is missing.`,
  );
}
