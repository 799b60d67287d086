// Changes one field of a job file, and keeps its comments and layout where it can.
import { parse, stringify } from 'smol-toml';
import { parseJobText } from '../../../src/io/read/job-text.ts';
import { isRecord } from '../../../src/job/files.ts';
import type { Job, Path } from '../protocol.ts';

/** Text in quotes, a list or a table with one more inside it, or a bare word. */
const VALUE = String.raw`"""[^]*?"""|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|\[(?:[^[\]]|\[[^[\]]*\])*\]|\{(?:[^{}]|\{[^{}]*\})*\}|[^\s,}\]#]+`;

export function readJob(text: string): Job {
  return parseJobText(text, 'job file');
}

/** A value as TOML on one line. */
function inline(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(inline).join(', ')}]`;
  if (isRecord(value)) {
    const keyed = ([key, part]: [string, unknown]): string =>
      `${/^[\w-]+$/.test(key) ? key : JSON.stringify(key)} = ${inline(part)}`;
    return `{ ${Object.entries(value).map(keyed).join(', ')} }`;
  }
  if (typeof value !== 'number') return JSON.stringify(value);
  if (!Number.isFinite(value)) return String(value).replace('Infinity', 'inf').toLowerCase();
  // TOML's whole numbers must be exact.
  const isExtreme = value !== 0 && (Math.abs(value) < 1e-3 || Math.abs(value) > Number.MAX_SAFE_INTEGER);
  return isExtreme ? value.toExponential() : String(value);
}

/** A value as its box shows it: a formula needs no quotes there. */
export function boxText(value: unknown): string {
  return typeof value === 'string' ? value.trim().replace(/\s*\n\s*/g, ' ') : inline(value);
}

/** What is not a TOML value is taken for a formula, which the solver judges. */
export function boxValue(text: string): unknown {
  const line = text.replace(/\s*\n\s*/g, ' ');
  try {
    const { value } = parse(`value = ${line}`);
    return value instanceof Date || line.includes('#') ? line : value;
  } catch {
    return line;
  }
}

function withValue(holder: unknown, [key, ...rest]: Path, value: unknown): unknown {
  if (key === undefined) return value;
  if (Array.isArray(holder)) return holder.with(Number(key), withValue(holder[Number(key)], rest, value));
  const table = isRecord(holder) ? holder : {};
  return { ...table, [key]: withValue(table[key], rest, value) };
}

export function valueAt(holder: unknown, path: Path): unknown {
  return path.reduce((part, key) => (part as Job | undefined)?.[key], holder);
}

function readsAs(text: string, job: Job): boolean {
  try {
    return inline(readJob(text)) === inline(job);
  } catch {
    return false;
  }
}

/** Tries each place where the key, or one that holds it, is assigned, and takes the first that reads back rightly. */
export function editText(text: string, path: Path, value: unknown): string {
  const job = withValue(readJob(text), path, value) as Job;
  for (let depth = path.length; depth > 0; depth--) {
    const key = path[depth - 1].replace(/\W/g, '.');
    for (const { index, 0: whole, 1: start } of text.matchAll(new RegExp(`(${key} *= *)(?:${VALUE})`, 'g'))) {
      const written = inline(valueAt(job, path.slice(0, depth)));
      const edited = text.slice(0, index) + start + written + text.slice(index + whole.length);
      if (readsAs(edited, job)) return edited;
    }
  }
  return `${/^(#.*\n)*/.exec(text)?.[0]}\n${stringify(job)}`.trimStart();
}
