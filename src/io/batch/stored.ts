// The files of checkpoints and shards: JSON with a kind, a format number and a digest of the contents.
import { createHash } from 'node:crypto';
import { InputError } from '../../errors.ts';
import { isRecord } from '../../job/files.ts';
import { MEBIBYTE, readBytes } from '../disk.ts';
import { decodeText } from '../read/text.ts';
import { VERSION } from '../version.ts';
import { jsonChunks } from '../write/json.ts';

export type StoredKind = 'checkpoint' | 'chunk' | 'shard';

const STORED_FORMAT = 1;
/** A JavaScript string holds a little more. */
const MAX_STORED_BYTES = 500 * MEBIBYTE;
const ARRAYS = { Float64Array, Float32Array, Int32Array, Uint32Array, Uint8Array } as const;

/** The same for a list and a typed array of the same numbers. */
export function digestOf(value: unknown): string {
  const hash = createHash('sha256');
  for (const chunk of jsonChunks(value)) hash.update(chunk);
  return hash.digest('hex');
}

/** Typed arrays, and the numbers that JSON lacks, are tagged so that they come back bit for bit. */
function pack(value: unknown): unknown {
  if (typeof value === 'number') {
    if (Object.is(value, -0)) return { $number: '-0' };
    return Number.isFinite(value) ? value : { $number: String(value) };
  }
  if (ArrayBuffer.isView(value)) {
    const base64 = Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64');
    return { $array: value.constructor.name, base64 };
  }
  if (Array.isArray(value)) return value.map(pack);
  return isRecord(value) ? Object.fromEntries(Object.entries(value).map(([key, part]) => [key, pack(part)])) : value;
}

function unpack(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(unpack);
  if (!isRecord(value)) return value;
  if ('$number' in value) return Number(value.$number);
  if ('$array' in value) {
    const { buffer } = new Uint8Array(Buffer.from(String(value.base64), 'base64'));
    return new ARRAYS[value.$array as keyof typeof ARRAYS](buffer);
  }
  return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, unpack(part)]));
}

export function storedChunks(kind: StoredKind, value: object): string[] {
  const contents = pack(value);
  const file = { numerov: kind, format: STORED_FORMAT, version: VERSION, digest: digestOf(contents), contents };
  const chunks = [...jsonChunks(file)];
  if (chunks.reduce((total, { length }) => total + length, 0) <= MAX_STORED_BYTES) return chunks;
  throw new InputError(`This ${kind} is larger than the limit of ${MAX_STORED_BYTES / MEBIBYTE} MiB. Use more shards.`);
}

export async function readStored<Contents>(kind: StoredKind, path: string): Promise<Contents> {
  const text = await decodeText(await readBytes(path, MAX_STORED_BYTES), path);
  let file: unknown;
  try {
    file = JSON.parse(text);
  } catch {
    throw new InputError(`${path}: it is cut short, or is not a ${kind}.`);
  }
  if (!isRecord(file) || file.numerov !== kind) throw new InputError(`${path}: it is not a ${kind}.`);
  if (file.format !== STORED_FORMAT)
    throw new InputError(
      `${path}: it has format ${file.format}, from numerov ${file.version}. Use that version or a later one.`,
    );
  if (file.digest !== digestOf(file.contents))
    throw new InputError(`${path}: it is damaged: its digest does not match.`);
  return unpack(file.contents) as Contents;
}
