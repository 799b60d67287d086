// The kinds of value that the fields of jobs hold. A refinement's message completes "expected …".
import * as z from 'zod';
import { InputError } from '../errors.ts';
import { evaluate } from '../formula/evaluate.ts';
import { FUNCTIONS, parseFormula } from '../formula/parse.ts';
import { isName } from '../formula/tokens.ts';

// Otherwise zod probes for `new Function` as it builds an object schema, which a content security policy reports.
z.config({ jitless: true });

export const MAX_LIST_LENGTH = 100_000_000;

/** A value that only the library can be given, such as a function. */
export function instance<T>(test: (value: unknown) => boolean, expected: string): z.ZodType<T, T> {
  return z.custom<T>(test, { message: expected, params: { isType: true } });
}

function constantFormula(text: string, context: z.RefinementCtx): number {
  try {
    return evaluate(parseFormula(text, [], ''));
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    context.addIssue({ code: 'custom', message: error.message, params: { isSentence: true } });
    return z.NEVER;
  }
}

/** A number, or a constant formula such as "pi/2", held to `range`. */
export function quantity(range: z.ZodNumber = z.number()): z.ZodType<number, number | string> {
  return z
    .union([z.number(), z.string()])
    .transform((value, context) => (typeof value === 'number' ? value : constantFormula(value, context)))
    .pipe(range);
}

export const real = quantity();
export const positive = quantity(z.number().positive());
export const whole = quantity(z.int().min(0));
export const counting = quantity(z.int().min(1));

/** Text to be parsed once the names in it are known, or a plain number. */
export const formula = z.union([z.string(), z.number()]);

/** [from, to], with from < to. */
export const interval = z.tuple([real, real]).refine(([from, to]) => from < to, 'a first entry below the second');

/** A list of numbers. A long one is checked by a plain loop, which is far faster than a schema for each entry. */
export const numberList = z
  .union([instance<Float64Array | Float32Array | Int32Array>(isNumberArray, 'a list'), z.array(real).readonly()])
  .transform((values) => (values instanceof Float64Array ? values : Float64Array.from(values)))
  .refine((values) => values.length > 0 && values.length <= MAX_LIST_LENGTH, `from 1 to ${MAX_LIST_LENGTH} entries`)
  .refine(allFinite, 'finite numbers');

function isNumberArray(value: unknown): boolean {
  if (Array.isArray(value)) return value.length > 1000 && value.every(Number.isFinite);
  return value instanceof Float64Array || value instanceof Float32Array || value instanceof Int32Array;
}

function allFinite(values: Float64Array): boolean {
  for (let at = 0; at < values.length; at++) if (!Number.isFinite(values[at])) return false;
  return true;
}

/** A column of a table, by its heading or by its place from 1. */
export const column = z.union([z.int().min(1), z.string()]);

/** A list of numbers in a file. */
export const listFile = z.strictObject({ file: z.string(), column: column.optional() });

export function linspace(from: number, to: number, count: number): Float64Array {
  const values = new Float64Array(count);
  const step = count > 1 ? (to - from) / (count - 1) : 0;
  for (let at = 0; at < count; at++) values[at] = from + at * step;
  if (count > 1) values[count - 1] = to;
  return values;
}

/** Evenly spaced values, both ends included. Without `count` they are one apart. */
export const range = z
  .strictObject({ from: real, to: real, count: quantity(z.int().min(1).max(MAX_LIST_LENGTH)).optional() })
  .refine(
    ({ from, to, count }) => count !== undefined || (Number.isInteger(to - from) && Math.abs(to - from) < 1e6),
    'a count as well, or ends that are a whole number apart',
  )
  .transform(({ from, to, count }) => linspace(from, to, count ?? Math.abs(to - from) + 1));

/** A number, a list or `{ from, to, count }`. */
export const scan = z.union([real, numberList, range]);

export function listOf(value: number | Float64Array): Float64Array {
  return typeof value === 'number' ? Float64Array.of(value) : value;
}

/** A name that formulas can use. */
export const identifier = z
  .string()
  .refine(isName, 'a name of letters, digits and _ that does not start with a digit')
  .refine((name) => !['pi', 'π', '__proto__'].includes(name) && !FUNCTIONS.has(name), 'a name that is not built in');

export const parameters = z.record(identifier, real).default({}).describe('named numbers for the formulas');

/** Parameters of which each may be a list or a range. The job runs for every combination. */
export const scannedParameters = z
  .record(identifier, scan)
  .default({})
  .describe('named numbers for the formulas; each may be a list or { from, to, count }');

export const tolerance = quantity(z.number().min(1e-15).max(1)).default(1e-8).describe('the largest error allowed');

/** `[i, n]`, from 1: the i-th of n shares of a batch. Shards and checkpoints are made of these. */
export const part = z
  .tuple([counting, counting])
  .refine(([index, count]) => index <= count, 'a first entry no greater than the second')
  .optional()
  .describe('[i, n]: compute only the i-th of n shares of the batch, with the numbers that the whole gives');

/** The first item of a share, and the one after its last. */
export function partRange(total: number, [index, count]: readonly [number, number] = [1, 1]): [number, number] {
  return [Math.floor(((index - 1) * total) / count), Math.floor((index * total) / count)];
}
