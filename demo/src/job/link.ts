// The state as the fragment of a URL. A link holds the job itself, so it does not depend on the examples.
import { deflateSync, inflateSync, strFromU8, strToU8 } from 'fflate';
import * as z from 'zod/mini';
import { BACKEND_NAMES } from '../format.ts';
import type { State } from '../protocol.ts';
import { COMMANDS } from './commands.ts';
import { OPENING, PRESETS } from './presets.ts';

z.config({ jitless: true });

const LINK_FORMAT = '1';
const MOST_BYTES = 2 ** 20;

const viewSchema = z.object({
  zoom: z.optional(z.tuple([z.number(), z.number()]).check(z.refine(([from, to]) => from > 0 && from < to))),
  energy: z.optional(z.number().check(z.positive())),
  subject: z.optional(z.string()),
  row: z.optional(z.number()),
});

const linkSchema = z.object({
  command: z.enum([...COMMANDS.keys()]),
  text: z.string(),
  backend: z.enum(['auto', ...(Object.keys(BACKEND_NAMES) as (keyof typeof BACKEND_NAMES)[])]),
  view: viewSchema,
});

export function toFragment(state: State): string {
  const packed = btoa(strFromU8(deflateSync(strToU8(JSON.stringify(state)), { level: 9 }), true));
  return `#v=${LINK_FORMAT}&s=${packed.replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', '')}`;
}

export function stateOfExample(name = OPENING, backend: State['backend'] = 'auto'): State {
  const preset = PRESETS.find((one) => one.name === name);
  if (!preset) throw new Error(`There is no example "${name}".`);
  return { command: preset.command, text: preset.text, backend, view: {} };
}

/** It throws, with a sentence for the user, if the link cannot be read. `#example=NAME` opens an example. */
export function fromFragment(fragment: string, backend?: State['backend']): State {
  const fields = new URLSearchParams(fragment.slice(1));
  const packed = fields.get('s');
  if (packed === null) return stateOfExample(fields.get('example') ?? OPENING, backend);
  if (Number(fields.get('v')) > Number(LINK_FORMAT)) throw new Error('This link is from a later release of numerov.');
  try {
    const bytes = strToU8(atob(packed.replaceAll('-', '+').replaceAll('_', '/')), true);
    return linkSchema.parse(JSON.parse(strFromU8(inflateSync(bytes, { out: new Uint8Array(MOST_BYTES) }))));
  } catch (cause) {
    throw new Error('This link is damaged: part of it may have been cut off.', { cause });
  }
}
