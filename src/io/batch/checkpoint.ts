import { existsSync, readdirSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { InputError } from '../../errors.ts';
import { onDisk, writeWhole } from '../disk.ts';
import type { Solved, Task } from '../outcome.ts';
import { type Chunk, fingerprintOf } from './chunks.ts';
import { digestOf, readStored, storedChunks } from './stored.ts';

type Manifest = Pick<Task, 'command' | 'job'>;

/** The fields in which two jobs differ. */
export function differences(one: Manifest, other: Manifest): string {
  if (one.command !== other.command) return `it is a ${one.command} job`;
  const fields = [...new Set([...Object.keys(one.job), ...Object.keys(other.job)])];
  return `it differs in ${fields.filter((field) => digestOf(one.job[field]) !== digestOf(other.job[field])).join(', ')}`;
}

/** A folder with the job, and a file for each finished chunk. Shards of one job may share it. */
export class Checkpoint {
  private constructor(
    private readonly folder: string,
    private readonly tell: (news: string) => void,
  ) {}

  /** Refuses the folder of another job, unless that job left no work in it, as one with a typing error does. */
  static async open(folder: string, { command, job }: Task, tell: (news: string) => void): Promise<Checkpoint> {
    const path = join(folder, 'checkpoint.json');
    const checkpoint = new Checkpoint(folder, tell);
    if (!existsSync(path) || readdirSync(folder).length === 1) {
      await onDisk('write', folder, () => mkdir(folder, { recursive: true }));
      await writeWhole(path, storedChunks('checkpoint', { command, job }));
      return checkpoint;
    }
    const found = await readStored<Manifest>('checkpoint', path);
    if (fingerprintOf(found) === fingerprintOf({ command, job })) return checkpoint;
    throw new InputError(
      `checkpoint: ${folder} belongs to another job: ${differences(found, { command, job })}. Choose another folder.`,
    );
  }

  has(chunk: Chunk): boolean {
    return existsSync(this.pathOf(chunk));
  }

  /** Nothing if the chunk is not there or is damaged. */
  async read(chunk: Chunk): Promise<Solved | undefined> {
    if (!this.has(chunk)) return undefined;
    return readStored<Solved>('chunk', this.pathOf(chunk)).catch((error: unknown) => {
      if (!(error instanceof InputError)) throw error;
      this.tell(`${error.message} It is computed again.`);
      return undefined;
    });
  }

  write(chunk: Chunk, solved: Solved): Promise<void> {
    return writeWhole(this.pathOf(chunk), storedChunks('chunk', solved));
  }

  /** Named after what it computes, so that a chunk of another division of the batch is never taken for it. */
  private pathOf({ index, job }: Chunk): string {
    return join(this.folder, `chunk-${index + 1}-${digestOf(job).slice(0, 16)}.json`);
  }
}
