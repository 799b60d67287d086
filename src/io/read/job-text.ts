import { parse, TomlError } from 'smol-toml';
import { InputError, messageOf } from '../../errors.ts';
import { describeValue } from '../../job/check.ts';
import { isRecord } from '../../job/files.ts';

const HINTS: readonly (readonly [RegExp, string])[] = [
  [/^```/, 'Leave out the ``` lines.'],
  [/^[\]}],?$/, 'Look for a comma too many, or too few, on the line before.'],
  [/[“”‘’„]/, 'Use straight quotes (").'],
  [/=\s*-?\d+,\d+\s*(#|$)/, 'Write a decimal point, not a comma; a list goes in [ ].'],
  [/"[^"]*\\[^"]*"/, "Write a path with / or in 'single quotes'."],
  [/=\s*-?(\.\d|\d+\.(?!\d)|[\d.]+[dD])/, 'Write a number as 0.5, 5.0 or 1e-6.'],
  [/^[^=]*=\s*[^\s"'[{][^"']*$/, 'Put a formula or a name in "quotes".'],
  [/^\s*(\/\/|\/\*)/, 'JSON has no comments; in TOML they start with #.'],
  [/^[^=:[\]{}"]+$/, 'A title or a comment starts with #.'],
];

/** The fields of a job written in TOML or JSON. Only JSON can start with a brace. */
export function parseJobText(text: string, name: string): Record<string, unknown> {
  const isJson = /^\s*\{/.test(text) || (/\.json$/i.test(name) && text.trim() !== '');
  let job: unknown;
  try {
    job = isJson ? JSON.parse(text) : parse(text);
  } catch (error) {
    throw new InputError(complaint(error, text, name), { cause: error });
  }
  if (!isRecord(job)) throw new InputError(`${name}: found ${describeValue(job)}, but expected a table of fields.`);
  const { $schema: _forEditors, ...fields } = job;
  if (Object.keys(fields).length === 0) throw new InputError(`${name}: it holds no fields.`);
  return fields;
}

function complaint(error: unknown, text: string, name: string): string {
  const [message] = messageOf(error).split('\n');
  const reason = message.replace(/^Invalid TOML document: |(?: in JSON)? at position.*|, (\.\.\.)?".*/g, '');
  const line = error instanceof TomlError ? error.line : text.slice(0, jsonFault(text)).split('\n').length;
  const source = (text.split('\n')[line - 1] ?? '').trim().slice(0, 200);
  const hint = HINTS.find(([pattern]) => pattern.test(source))?.[1] ?? '';
  return `${name}, line ${line}: ${reason}. ${hint}`.trimEnd() + (source && `\n  ${source}`);
}

/** The length of the longest start of the text that is only unfinished. Not every message of the parser gives it. */
function jsonFault(text: string): number {
  let [good, bad] = [0, text.length + 1];
  while (bad - good > 1) {
    const length = (good + bad) >>> 1;
    try {
      JSON.parse(text.slice(0, length));
      good = length;
    } catch (error) {
      const position = /at position (\d+)/.exec(messageOf(error))?.[1];
      if (position && Number(position) < length) return Number(position);
      if (position || /end of/.test(messageOf(error))) good = length;
      else bad = length;
    }
  }
  return good;
}
