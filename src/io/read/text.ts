import { InputError } from '../../errors.ts';

const NOT_TEXT: readonly (readonly [signature: string, what: string])[] = [
  ['PK\x03\x04', 'a zip archive, such as an .xlsx or .npz file'],
  ['\xd0\xcf\x11\xe0', 'an Excel workbook'],
  ['\x1f\x8b', 'compressed with gzip'],
  ['{\\rtf', 'rich text'],
];

/** The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with plain line ends and spaces. */
export async function decodeText(bytes: Uint8Array, name: string): Promise<string> {
  const start = String.fromCharCode(...bytes.subarray(0, 8));
  const kind = NOT_TEXT.find(([signature]) => start.startsWith(signature));
  if (kind) throw new InputError(`${name}: it is ${kind[1]}. Save it as plain text.`);
  const decoded = await decode(bytes);
  if (decoded.includes('\0')) throw new InputError(`${name}: it holds zero bytes, so it is not a text file.`);
  return decoded
    .replace(/\r+\n|[\r\u0085\u2028\u2029]/g, '\n')
    .replace(/[\ufeff\u200b]/g, '')
    .replace(/[\u00a0\u2009\u202f]/g, ' ')
    .replaceAll('\x1a', '');
}

async function decode(bytes: Uint8Array): Promise<string> {
  const wide = wideEncoding(bytes);
  try {
    if (!wide) return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    // Not UTF-8, so it is taken for the Western code page.
  }
  const { default: iconv } = await import('iconv-lite');
  return iconv.decode(bytes as Buffer, wide ?? 'windows-1252');
}

/** From the byte-order mark, or else from where the first character has its zero bytes. */
function wideEncoding([a, b, c, d]: Uint8Array): string | undefined {
  if ((b === 0 || (a === 0xff && b === 0xfe)) && c === 0 && d === 0) return 'utf-32le';
  if (a === 0 && b === 0) return 'utf-32be';
  if (b === 0 || (a === 0xff && b === 0xfe)) return 'utf-16le';
  return a === 0 || (a === 0xfe && b === 0xff) ? 'utf-16be' : undefined;
}
