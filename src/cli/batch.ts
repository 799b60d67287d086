// --checkpoint, --shard and merge.
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { InputError, SolveError } from '../errors.ts';
import { Checkpoint } from '../io/batch/checkpoint.ts';
import { type Chunk, chunksOf, joinChunks, runChunks } from '../io/batch/chunks.ts';
import { chunksOfShard, mergeShards, parseShardPlace, type Shard, shardName } from '../io/batch/shards.ts';
import { digestOf, storedChunks } from '../io/batch/stored.ts';
import { checkWritable, writeWhole } from '../io/disk.ts';
import type { Solved, Task } from '../io/outcome.ts';
import type { RunOptions } from '../scheduler/options.ts';
import { checkDelivery, type Delivery, deliver } from './deliver.ts';
import { withProgress } from './progress.ts';
import { print, tell } from './streams.ts';

export interface BatchFlags extends Delivery {
  readonly checkpoint?: string;
  readonly shard?: string;
  readonly slurm?: string;
  readonly sbatch?: readonly string[];
}

/** As a shell reports a command that Ctrl-C ended. */
const EXIT_INTERRUPTED = 130;

export async function runBatchJob(task: Task, options: RunOptions, flags: BatchFlags): Promise<void> {
  if (flags.slurm !== undefined) return (await import('./slurm.ts')).submit(task, options, flags);
  if (flags.sbatch?.length) throw new InputError('sbatch: these options need --slurm N.');
  if (flags.shard !== undefined) return runShard(task, options, flags, flags.shard);
  await deliver(joinChunks(task, await solveChunks(task, chunksOf(task), options, flags)), flags);
}

async function solveChunks(task: Task, chunks: Chunk[], options: RunOptions, flags: BatchFlags): Promise<Solved[]> {
  const folder = flags.checkpoint;
  const checkpoint = folder === undefined ? undefined : await Checkpoint.open(folder, task, tell);
  const done = (): number => chunks.filter((chunk) => checkpoint?.has(chunk)).length;
  const stop = (): void => {
    tell(`\nStopped. ${done()} of ${chunks.length} chunks are kept in ${folder}: the same command goes on from there.`);
    process.exit(EXIT_INTERRUPTED);
  };
  if (checkpoint) process.once('SIGINT', stop);
  if (!flags.quiet && done() > 0) tell(`Resuming: ${done()} of ${chunks.length} chunks are done.`);
  try {
    return await withProgress(flags.quiet === true, (onProgress) =>
      runChunks(task, chunks, { ...options, onProgress }, checkpoint),
    );
  } finally {
    process.off('SIGINT', stop);
  }
}

async function runShard(task: Task, options: RunOptions, flags: BatchFlags, given: string): Promise<void> {
  const place = parseShardPlace(given);
  const { command, job } = task;
  const paths = flags.output ?? (flags.json ? [] : [shardName(command, place)]);
  if (flags.plot || paths.some((path) => !/\.json$/i.test(path)))
    throw new InputError('shard: a shard is written as .json. Ask `numerov merge` for plots and other formats.');
  for (const path of paths) await checkWritable(path);
  const all = chunksOf(task, place.count);
  const own = chunksOfShard(all, place);
  const solved = await solveChunks(task, own, options, flags);
  const chunks = solved.map((one, at) => ({ ...one, index: own[at].index }));
  const shard: Shard = { command, job, ...place, division: digestOf(all), chunks };
  const text = storedChunks('shard', shard);
  for (const path of paths) await writeWhole(path, text);
  await print(flags.json ? text : `shard ${given}: ${own.length} of ${all.length} chunks, in ${paths.join(', ')}`);
  const failure = solved.find((one) => one.failure !== undefined)?.failure;
  if (failure !== undefined) throw new SolveError(failure);
}

/** A folder stands for the shards in it. */
async function shardsAt(path: string): Promise<string[]> {
  const names = await readdir(path).catch(() => undefined);
  return names?.filter((name) => /-\d+-of-\d+\.json$/.test(name)).map((name) => join(path, name)) ?? [path];
}

export async function mergeCommand(given: readonly string[], delivery: Delivery): Promise<void> {
  const paths = (await Promise.all(given.map(shardsAt))).flat();
  const outcome = await mergeShards(paths);
  await checkDelivery(delivery, outcome, paths);
  await deliver(outcome, delivery);
}
