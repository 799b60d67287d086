#!/usr/bin/env node
import { Command } from 'commander';
import { parse } from 'smol-toml';
import { InputError, SolveError } from '../errors.ts';
import { JOBS } from '../io/catalogue.ts';
import { readJobFile } from '../io/job-file.ts';
import { writtenOptions } from '../scheduler/options.ts';

function flagValue(text: string): unknown {
  try {
    return parse(`value = ${text}`).value;
  } catch {
    return text;
  }
}

const program = new Command('numerov');
for (const [name, load] of JOBS) {
  const entry = await load();
  const command = program.command(name).description(entry.summary).argument('[file]').option('--json');
  for (const [field, schema] of Object.entries({ ...entry.schema.shape, ...writtenOptions.shape })) {
    command.option(
      `--${field.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)} <value>`,
      schema.description ?? '',
      flagValue,
    );
  }
  command.action(async (file: string | undefined, { json, backend, precision, threads, verify, ...flags }) => {
    const job = { ...(file && (await readJobFile(file))), ...flags };
    const result = await entry.solve(job, { backend, precision, threads, verify });
    if (json) console.log(JSON.stringify(result, (_, value) => (value instanceof Float64Array ? [...value] : value)));
    else for (const { columns } of entry.tables(result, job)) console.log(columns);
  });
}
await program.parseAsync().catch((error: unknown) => {
  if (!(error instanceof InputError || error instanceof SolveError)) throw error;
  console.error(error.message);
  process.exitCode = error instanceof InputError ? 2 : 1;
});
