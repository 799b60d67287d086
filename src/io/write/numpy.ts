import { Zip, ZipPassThrough } from 'fflate';
import { InputError } from '../../errors.ts';

/** Numbers with the last axis fastest, in parts that follow one another; or one text. */
export type NumpyValue = { readonly shape: readonly number[]; readonly parts: readonly Float64Array[] } | string;

const HEADER_ALIGNMENT = 64;
/** Past this a zip archive needs 64-bit offsets. */
const MAX_ARCHIVE_BYTES = 2 ** 32 - 2 ** 20;
/** A fixed date, so that the same result gives the same bytes. */
const ARCHIVE_DATE = new Date(2000, 0, 1);

export function bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}

function header(type: string, shape: readonly number[]): Uint8Array {
  const fields = `{'descr': '${type}', 'fortran_order': False, 'shape': (${shape.map((n) => `${n},`).join(' ')}), }`;
  const length = Math.ceil((fields.length + 11) / HEADER_ALIGNMENT) * HEADER_ALIGNMENT - 10;
  const text = `\x93NUMPY\x01\x00${String.fromCharCode(length & 255, length >> 8)}${fields.padEnd(length - 1)}\n`;
  return Uint8Array.from(text, (letter) => letter.charCodeAt(0));
}

export function npyChunks(value: NumpyValue): Uint8Array[] {
  if (typeof value !== 'string') return [header('<f8', value.shape), ...value.parts.map(bytesOf)];
  const letters = Uint32Array.from(value || '\0', (letter) => letter.codePointAt(0) ?? 0);
  return [header(`<U${letters.length}`, []), bytesOf(letters)];
}

export function npzChunks(arrays: ReadonlyMap<string, NumpyValue>): Uint8Array[] {
  const chunks: Uint8Array[] = [];
  const zip = new Zip((error, chunk) => {
    if (error) throw error;
    chunks.push(chunk);
  });
  for (const [name, value] of arrays) {
    const member = Object.assign(new ZipPassThrough(`${name}.npy`), { mtime: ARCHIVE_DATE });
    zip.add(member);
    for (const chunk of npyChunks(value)) member.push(chunk);
    member.push(new Uint8Array(0), true);
  }
  zip.end();
  if (chunks.reduce((total, { length }) => total + length, 0) < MAX_ARCHIVE_BYTES) return chunks;
  throw new InputError('output: the result is larger than the 4 GiB that an .npz file holds. Use .npy or .vti.');
}
