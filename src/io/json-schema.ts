import * as z from 'zod';
import { listFile, numberList } from '../job/values.ts';
import { writtenOptions } from '../scheduler/options.ts';
import type { JobEntry } from './job-entry.ts';

type JsonSchema = z.core.JSONSchema.BaseSchema;

function describeFields(schema: z.ZodType): JsonSchema {
  const { $schema: _, ...described } = z.toJSONSchema(schema, {
    io: 'input',
    target: 'draft-7',
    unrepresentable: 'any',
    override: ({ zodSchema, jsonSchema }) => {
      // Only the library can be given a function or a typed array.
      if (zodSchema._zod.def.type === 'custom') jsonSchema.not = {};
      // Draft 7 has no empty list of items.
      if (Array.isArray(jsonSchema.items) && jsonSchema.items.length === 0) delete jsonSchema.items;
      if (zodSchema === numberList)
        jsonSchema.anyOf = [...(jsonSchema.anyOf ?? []), describeFields(listFile), { type: 'string' }];
    },
  });
  return described;
}

/** The JSON Schema of a file that holds one of these jobs. */
export function jobFileSchema(entries: ReadonlyMap<string, JobEntry>): JsonSchema {
  const schemas = [...entries].map(([name, { schema, summary }]) => ({
    title: `numerov ${name}`,
    description: summary,
    ...describeFields(z.strictObject({ ...schema.shape, ...writtenOptions.shape, $schema: z.string().optional() })),
  }));
  const body = schemas.length === 1 ? schemas[0] : { title: 'numerov job', anyOf: schemas };
  return { $schema: 'http://json-schema.org/draft-07/schema#', ...body };
}
