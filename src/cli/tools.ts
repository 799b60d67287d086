// The subcommands that are not jobs.
import { readdir, readFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Command } from 'commander';
import { InputError } from '../errors.ts';
import { JOBS, loadEntry } from '../io/catalogue.ts';
import { jsonChunks } from '../io/write/json.ts';
import { didYouMean } from '../suggest.ts';
import { addDeliveryOptions } from './deliver.ts';
import { addJobCommand } from './job-command.ts';
import { print } from './streams.ts';
import { formatTable } from './tables.ts';

const EXAMPLES = join(dirname(fileURLToPath(import.meta.url)), '..', '..', 'examples');

/** A name without an ending is a job file. The tables that some of those need are printed by their whole names. */
async function printExample(name: string | undefined): Promise<void> {
  const files = (await readdir(EXAMPLES)).sort();
  const names = files.map((file) => file.replace(/\.toml$/, '')).sort();
  if (name === undefined) return print(names.join('\n'));
  const file = files.find((one) => one === name || one === `${name}.toml`);
  if (!file)
    throw new InputError(`example: there is no "${name}".${didYouMean(name, names)} Allowed: ${names.join(', ')}.`);
  return print([await readFile(join(EXAMPLES, file), 'utf8')]);
}

async function printSchema(name: string | undefined): Promise<void> {
  const { jobFileSchema } = await import('../io/json-schema.ts');
  const names = name === undefined ? [...JOBS.keys()] : [name];
  const entries = await Promise.all(names.map(async (one) => [one, await loadEntry(one)] as const));
  await print(JSON.stringify(jobFileSchema(new Map(entries)), undefined, 2));
}

async function printMethods({ json }: { json?: boolean }): Promise<void> {
  if (json) return print(jsonChunks((await import('../integrators/analysis.ts')).listMethods()));
  return print(formatTable((await import('./methods.ts')).methodsTable(), Number.POSITIVE_INFINITY));
}

function addTools(program: Command): void {
  const tool = (name: string, summary: string, example: string): Command =>
    program.command(name).description(summary).addHelpText('after', `\nExample:\n  numerov ${name} ${example}`);
  tool('example', 'print a commented job file to start from, or list them', 'sweep > sweep.toml')
    .argument('[name]')
    .action(printExample);
  tool('schema', 'print the JSON Schema of job files', 'sweep > sweep.schema.json')
    .argument('[job]')
    .action(printSchema);
  addDeliveryOptions(tool('merge', 'join the shards of a batch', 'sweep-*-of-4.json --output all.csv'))
    .argument('<shards...>', 'the files that --shard wrote, or a folder of them')
    .action(async (paths, flags) => (await import('./batch.ts')).mergeCommand(paths, flags));
  tool('methods', 'list the integrators', '--json').option('--json', 'print as JSON').action(printMethods);
  tool('doctor', 'show the adapters, their limits and self-test, and what auto would pick', '--json')
    .option('--json', 'print as JSON')
    .action(async ({ json }) => (await import('./doctor.ts')).doctor(json === true));
}

/** The jobs are loaded only for the help, and to suggest one for a misspelt name. */
export async function addEveryCommand(program: Command, asked: string | undefined): Promise<void> {
  addTools(program.commandsGroup('Tools:').helpCommand(true));
  if (asked === '--version' || asked === '-V' || program.commands.some((tool) => tool.name() === asked)) return;
  program.commandsGroup('Jobs:');
  for (const [name, load] of JOBS) addJobCommand(program, name, await load(), []);
  program.addHelpText(
    'after',
    '\nExample:\n  numerov example sweep > sweep.toml\n  numerov sweep sweep.toml --plot sweep.png',
  );
}
