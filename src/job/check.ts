// Turns a schema's complaints into messages that name the field, what was found and what is allowed.
import * as z from 'zod';
import { InputError } from '../errors.ts';
import { didYouMean } from '../suggest.ts';

type Issue = z.core.$ZodIssue;
type Path = readonly PropertyKey[];

const MOST_MESSAGES = 5;
const TYPE_NAMES: Readonly<Record<string, string>> = {
  array: 'a list',
  tuple: 'a list',
  object: 'a table of fields',
  record: 'a table of names',
  string: 'text',
  int: 'a whole number',
  number: 'a finite number',
  boolean: 'true or false',
};

const PARSE = { jitless: true, reportInput: true } as const;

/** The checked value, or an `InputError`. `whole` names the value itself. */
export function check<Schema extends z.ZodType>(schema: Schema, value: unknown, whole = 'job'): z.output<Schema> {
  const outcome = schema.safeParse(value, PARSE);
  if (outcome.success) return outcome.data;
  const messages = outcome.error.issues.slice(0, MOST_MESSAGES).map((issue) => explain(issue, [], schema, whole));
  throw new InputError(messages.join('\n'));
}

/** A value as a message shows it. */
export function describeValue(value: unknown): string {
  if (value === undefined) return 'nothing';
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null)
    return shorten(typeof value === 'string' ? JSON.stringify(value) : String(value));
  if (!Array.isArray(value) && !ArrayBuffer.isView(value)) return shorten(`{ ${Object.keys(value).join(', ')} }`);
  const { length } = value as unknown[];
  return `a list of ${length}`;
}

function shorten(text: string): string {
  return text.length > 60 ? `${text.slice(0, 57)}…` : text;
}

function explain(issue: Issue, outer: Path, root: z.ZodType, whole: string): string {
  const path = [...outer, ...issue.path];
  if (issue.code === 'invalid_union') {
    // The user meant the alternative that fits their value's type, and most of its fields.
    const meant = issue.errors.filter((issues) => !issues.some(isWrongKind)).sort((a, b) => misfit(a) - misfit(b))[0];
    if (meant) return explain(meant.find(({ code }) => code === 'unrecognized_keys') ?? meant[0], path, root, whole);
  }
  const field = path.reduce<string>(
    (text, key) => (typeof key === 'number' ? `${text}[${key}]` : `${text && `${text}.`}${String(key)}`),
    '',
  );
  const name = field || whole;
  if (issue.code === 'unrecognized_keys') {
    const known = [
      ...new Set(
        schemasAt(root, path).flatMap((schema) => (schema instanceof z.ZodObject ? Object.keys(schema.shape) : [])),
      ),
    ];
    return `${name}: unknown field "${issue.keys[0]}".${didYouMean(issue.keys[0], known)} Allowed: ${known.join(', ')}.`;
  }
  if (issue.code === 'custom' && issue.params?.isSentence) return `${name}${issue.message}`;
  if (issue.code === 'invalid_key') return explain(issue.issues[0], path, root, whole);
  const isMisspelt = issue.code === 'invalid_value' && typeof issue.input === 'string';
  const hint = isMisspelt ? didYouMean(String(issue.input), issue.values.map(String)) : '';
  if (issue.input === undefined) return `${name} is missing: give ${allowed(issue)}.`;
  return `${name}: found ${describeValue(issue.input)}, but expected ${allowed(issue)}.${hint}`;
}

function isWrongKind(issue: Issue): boolean {
  if (issue.path.length > 0) return false;
  if (issue.code === 'invalid_union') return issue.errors.every((issues) => issues.some(isWrongKind));
  return (
    issue.code === 'invalid_type' || issue.code === 'invalid_value' || (issue.code === 'custom' && issue.params?.isType)
  );
}

function misfit(issues: readonly Issue[]): number {
  return issues.reduce((total, issue) => total + (issue.code === 'unrecognized_keys' ? issue.keys.length : 1), 0);
}

function allowed(issue: Issue): string {
  switch (issue.code) {
    case 'invalid_type':
      return TYPE_NAMES[issue.expected] ?? issue.expected;
    case 'invalid_value':
      return `${issue.values.length > 1 ? 'one of ' : ''}${issue.values.map((value) => JSON.stringify(value)).join(', ')}`;
    case 'invalid_union':
      return [...new Set(issue.errors.map((issues) => allowed(issues[0])))].join(' or ');
    case 'too_small':
      return `${issue.inclusive === false ? 'more than' : 'at least'} ${issue.minimum}${issue.origin === 'array' ? ' entries' : ''}`;
    case 'too_big':
      return `${issue.inclusive === false ? 'less than' : 'at most'} ${issue.maximum}${issue.origin === 'array' ? ' entries' : ''}`;
    default:
      return issue.message;
  }
}

/** The schemas that may apply at a path, with wrappers and unions opened. */
function schemasAt(schema: z.core.$ZodType, path: Path): z.core.$ZodType[] {
  if (schema instanceof z.ZodUnion) return schema.options.flatMap((option) => schemasAt(option, path));
  if (schema instanceof z.ZodPipe) return [schema.in, schema.out].flatMap((side) => schemasAt(side, path));
  if ('innerType' in schema._zod.def) return schemasAt(schema._zod.def.innerType as z.ZodType, path);
  if (path.length === 0) return [schema];
  const [key, ...rest] = path;
  if (schema instanceof z.ZodObject)
    return Object.hasOwn(schema.shape, key) ? schemasAt(schema.shape[String(key)], rest) : [];
  if (schema instanceof z.ZodRecord) return schemasAt(schema.valueType, rest);
  return schema instanceof z.ZodArray ? schemasAt(schema.element, rest) : [];
}
