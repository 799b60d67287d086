import { randomBytes } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { access, constants, open, readFile, realpath, rename, rm, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { InputError, messageOf } from '../errors.ts';

/** A file's contents in pieces, so that a large one is never held whole. */
export type Chunks = Iterable<string | Uint8Array>;

export const MEBIBYTE = 2 ** 20;

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file or folder',
  EACCES: 'permission is denied',
  EISDIR: 'it is a folder',
  ENOTDIR: 'part of its path is not a folder',
  EEXIST: 'a file is in the way',
  ENOSPC: 'the disk is full',
  EFBIG: 'it is larger than the system allows',
  EROFS: 'the disk is read-only',
};

/** Runs work on a file. A refusal by the system becomes an `InputError`. */
export async function onDisk<T>(verb: 'read' | 'write', path: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (typeof code !== 'string') throw error;
    throw new InputError(`Cannot ${verb} ${path}: ${REASONS[code] ?? messageOf(error)}.`, { cause: error });
  }
}

/** The bytes of a file or a pipe, or of standard input for "-". */
export function readBytes(path: string, limit: number): Promise<Uint8Array> {
  const checkSize = (size: number): void => {
    if (size > limit) throw new InputError(`${path}: it is larger than the limit of ${limit / MEBIBYTE} MiB.`);
  };
  return onDisk('read', path, async () => {
    const status = path === '-' ? undefined : await stat(path);
    if (status?.isFile()) {
      checkSize(status.size);
      return readFile(path);
    }
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of status ? createReadStream(path) : process.stdin) {
      size += chunk.length;
      checkSize(size);
      chunks.push(chunk);
    }
    return Buffer.concat(chunks);
  });
}

/** Finds out before a long run that its result could not be written. */
export function checkWritable(path: string): Promise<void> {
  return onDisk('write', path, async () => {
    await access(dirname(path), constants.W_OK);
    const old = await stat(path).catch(() => undefined);
    if (old && !old.isFile()) throw new InputError(`Cannot write ${path}: it is a folder or a device.`);
  });
}

/** Writes beside the file and then renames, so that the file is either the old one or the whole new one. */
export function writeWhole(path: string, chunks: Chunks): Promise<void> {
  return onDisk('write', path, async () => {
    const target = await realpath(path).catch(() => path);
    const old = await stat(target).catch(() => undefined);
    const draft = join(dirname(target), `.${basename(target).slice(0, 50)}.${randomBytes(6).toString('hex')}.part`);
    const file = await open(draft, 'wx', old?.mode);
    try {
      try {
        for (const chunk of chunks) {
          const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
          // A write to a disk that is filling up succeeds in part, and only the next one fails.
          for (let at = 0; at < bytes.length; ) at += (await file.write(bytes, at, bytes.length - at)).bytesWritten;
        }
        await file.sync();
      } finally {
        await file.close();
      }
      await rename(draft, target);
    } finally {
      await rm(draft, { force: true });
    }
  });
}
