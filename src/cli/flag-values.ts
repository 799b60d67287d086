// What people type after a flag, as the value of a field.
import { statSync } from 'node:fs';
import type * as z from 'zod';
import { InputError } from '../errors.ts';
import { isRecord, MAX_JOB_DEPTH } from '../job/files.ts';

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const PAIR = /^\s*(?:"([^"]*)"|'([^']*)'|([^\s=:]+))\s*[=:](.*)$/s;

/** The parts between separators that are outside all brackets and quotes. */
function splitOutside(text: string, separator: string): string[] {
  const parts: string[] = [];
  let [depth, start] = [0, 0];
  for (const { 0: token, index } of text.matchAll(/"(?:[^"\\]|\\.)*"|'[^']*'|[()[\]{},;]/g)) {
    if ('([{'.includes(token)) depth++;
    else if (')]}'.includes(token)) depth--;
    else if (token === separator && depth === 0) {
      parts.push(text.slice(start, index));
      start = index + 1;
    }
  }
  return [...parts, text.slice(start)];
}

function entriesOf(text: string): string[] {
  const parts = splitOutside(text, ',');
  return parts.at(-1)?.trim() === '' ? parts.slice(0, -1) : parts;
}

function tableOf(parts: readonly string[], depth: number): Record<string, unknown> | undefined {
  let table: Record<string, unknown> = {};
  for (const part of parts) {
    const [, doubled, single, bare, value] = PAIR.exec(part) ?? [];
    if (value === undefined) return undefined;
    table = withField(table, bare?.split('.') ?? [doubled ?? single], parseValue(value, depth + 1));
  }
  return table;
}

/** JSON and inline TOML, with quotes and outer brackets left to taste. Whatever is neither stays text. */
function parseValue(given: string, depth = 0): unknown {
  const text = given.trim();
  if (NUMBER.test(text)) return Number(text);
  if (/^(true|false)$/i.test(text)) return text.toLowerCase() === 'true';
  if (depth > MAX_JOB_DEPTH) return text;
  const list = (parts: readonly string[]): unknown[] => parts.map((part) => parseValue(part, depth + 1));
  // With a sign after the first, as in "1 -2", it is a formula.
  const words = text.split(/\s+/);
  if (words.every((word) => NUMBER.test(word)) && !/\s[+-]/.test(text)) return list(words);
  const rows = splitOutside(text, ';');
  if (rows.length > 1) return rows.map((row) => list(entriesOf(row)));
  const parts = entriesOf(text);
  if (parts.length > 0 && parts.every((part) => /^\s*[\p{L}_][\p{L}\d_.]*\s*=(?!=)/u.test(part)))
    return tableOf(parts, depth);
  if (splitOutside(text, ',').length > 1) return list(parts);
  const inner = text.slice(1, -1);
  if (/^\[.*\]$/s.test(text)) return list(entriesOf(inner));
  if (/^\{.*\}$/s.test(text)) return tableOf(entriesOf(inner), depth) ?? text;
  if (/^'.*'$/s.test(text)) return inner;
  if (!/^".*"$/s.test(text)) return text;
  try {
    return JSON.parse(text);
  } catch {
    return inner;
  }
}

function isFileName(text: string): boolean {
  try {
    return /\.[a-z]|^\.{0,2}\//i.test(text) && !statSync(text).isDirectory();
  } catch {
    return false;
  }
}

/** A lone value or a lone list is wrapped where the field takes only a list of them: `--indices 3`, `--probes 0.5,0.5`. */
export function flagValue(text: string, schema?: z.ZodType): unknown {
  if (!NUMBER.test(text) && isFileName(text)) return { file: text };
  const value = parseValue(text);
  if (!schema || isRecord(value)) return value;
  return [value, [value], [[value]]].find((candidate) => schema.safeParse(candidate).success) ?? value;
}

/** A copy with one field set, however deep. */
export function withField(table: unknown, [key, ...rest]: readonly string[], value: unknown): Record<string, unknown> {
  if (rest.length > MAX_JOB_DEPTH) throw new InputError(`${key}: no field is nested this deeply.`);
  const base = isRecord(table) ? table : {};
  const old = Object.hasOwn(base, key) ? base[key] : undefined;
  if (rest.length > 0 && old !== undefined && !isRecord(old)) {
    throw new InputError(`${key}: it is not a table of fields, so "${rest[0]}" cannot be set in it. Give it whole.`);
  }
  return { ...base, [key]: rest.length > 0 ? withField(old, rest, value) : value };
}
