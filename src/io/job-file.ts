import { readFile } from 'node:fs/promises';
import { parse } from 'smol-toml';
import { InputError, messageOf } from '../errors.ts';

/** Reads a TOML or JSON job. */
export async function readJobFile(path: string): Promise<Record<string, unknown>> {
  try {
    const text = await readFile(path, 'utf8');
    return path.endsWith('.json') ? JSON.parse(text) : parse(text);
  } catch (error) {
    throw new InputError(`${path}: ${messageOf(error)}`);
  }
}
