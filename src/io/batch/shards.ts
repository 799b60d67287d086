import { InputError } from '../../errors.ts';
import { loadEntry } from '../catalogue.ts';
import type { Outcome, Solved, Task } from '../outcome.ts';
import { differences } from './checkpoint.ts';
import { type Chunk, fingerprintOf, joinChunks } from './chunks.ts';
import { readStored } from './stored.ts';

export const MAX_SHARDS = 10_000;

/** The `index`-th of `count`, from 1. */
export interface ShardPlace {
  readonly index: number;
  readonly count: number;
}

export interface Shard extends ShardPlace, Pick<Task, 'command' | 'job'> {
  /** A digest of how the batch was cut into chunks. */
  readonly division: string;
  readonly chunks: readonly (Solved & { readonly index: number })[];
}

export function parseShardPlace(text: string): ShardPlace {
  const [index, count] = /^\d+\/\d+$/.test(text) ? text.split('/').map(Number) : [];
  if (index >= 1 && index <= count && count <= MAX_SHARDS) return { index, count };
  throw new InputError(`shard: found "${text}", but expected i/n with 1 ≤ i ≤ n ≤ ${MAX_SHARDS}, such as 1/4.`);
}

export function shardName(command: string, { index, count }: ShardPlace): string {
  return `${command}-${index}-of-${count}.json`;
}

/** Chunks are dealt out in turn, since neighbours cost about the same. */
export function chunksOfShard(chunks: readonly Chunk[], { index, count }: ShardPlace): Chunk[] {
  return chunks.filter((chunk) => chunk.index % count === index - 1);
}

/** Every fault is named at once, so that one rerun can mend them all. */
export async function mergeShards(paths: readonly string[]): Promise<Outcome> {
  const faults: string[] = [];
  const found: { path: string; shard: Shard; batch: string }[] = [];
  for (const path of paths) {
    try {
      const shard = await readStored<Shard>('shard', path);
      found.push({ path, shard, batch: `${fingerprintOf(shard)} ${shard.count} ${shard.division}` });
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      faults.push(error.message);
    }
  }
  if (found.length === 0) throw new InputError(faults.join('\n') || 'merge: there are no shards.');
  const votes = new Map<string, number>();
  for (const { batch } of found) votes.set(batch, (votes.get(batch) ?? 0) + 1);
  const usual = found.reduce((best, one) => ((votes.get(one.batch) ?? 0) > (votes.get(best.batch) ?? 0) ? one : best));
  const { command, job, count } = usual.shard;
  const holders = new Map<number, string>();
  for (const { path, shard, batch } of found) {
    const twin = holders.get(shard.index);
    if (batch !== usual.batch)
      faults.push(`${path}: it is foreign to ${usual.path}: ${whyForeign(shard, usual.shard)}.`);
    else if (twin) faults.push(`${path}: shard ${shard.index}/${count} is doubled: ${twin} holds it too.`);
    else holders.set(shard.index, path);
  }
  const missing = Array.from({ length: count }, (_, at) => at + 1).filter((index) => !holders.has(index));
  if (missing.length > 0)
    faults.push(`merge: missing shard ${missing.map((index) => `${index}/${count}`).join(', ')}.`);
  if (faults.length > 0) throw new InputError(faults.join('\n'));
  const chunks = found.flatMap(({ shard }) => shard.chunks).sort((a, b) => a.index - b.index);
  return joinChunks({ command, job, entry: await loadEntry(command) }, chunks);
}

function whyForeign(shard: Shard, usual: Shard): string {
  if (fingerprintOf(shard) !== fingerprintOf(usual))
    return `it belongs to another job, as ${differences(shard, usual)}`;
  if (shard.count !== usual.count) return `it is one of ${shard.count} shards, not of ${usual.count}`;
  return 'another version of numerov divided the batch in another way';
}
