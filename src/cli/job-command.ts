// A job as a subcommand: a flag for each field of its schema.
import { type Command, Option } from 'commander';
import type * as z from 'zod';
import { InputError } from '../errors.ts';
import type { JobEntry } from '../io/job-entry.ts';
import { solveOrFallShort } from '../io/solve.ts';
import { check } from '../job/check.ts';
import { namesFile } from '../job/files.ts';
import { writtenOptions } from '../scheduler/options.ts';
import type { BatchFlags } from './batch.ts';
import { addDeliveryOptions, checkDelivery, collect, type Delivery, deliver } from './deliver.ts';
import { flagValue, withField } from './flag-values.ts';
import { withProgress } from './progress.ts';
import { shellWord } from './shell.ts';

type Shape = Readonly<Record<string, z.ZodType>>;
/** A field's path, and its value. */
type Setting = readonly [readonly string[], unknown];

function flagName(field: string): string {
  return `--${field.replace(/(?<=.)[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

function helpFor(schema: z.ZodType): string {
  const { defaultValue, innerType } = schema.def as { defaultValue?: unknown; innerType?: z.ZodType };
  const { options } = (innerType ?? schema) as { options?: unknown[] };
  const choices = options?.every((option) => typeof option === 'string') ? `: ${options.join(', ')}` : '';
  const usual = defaultValue === undefined || typeof defaultValue === 'object' ? '' : ` (default: ${defaultValue})`;
  return `${schema.description ?? innerType?.description ?? ''}${choices}${usual}`;
}

/** Each flag adds to `settings` as it is met, so that a later one overrides an earlier one. */
function addFieldFlags(command: Command, shape: Shape, args: readonly string[], settings: Setting[]): void {
  const add = (option: Option, read: (text: string) => Setting): void => {
    command.addOption(option).on(`option:${option.name()}`, (text: string | null | undefined) => {
      // In `--verify job.toml`, the file is not the switch's value.
      const isJobFile = option.optional && /\.(toml|json)$/i.test(text ?? '');
      if (text && isJobFile) command.setOptionValue('jobFile', text);
      settings.push(read(isJobFile ? 'true' : (text ?? 'true')));
    });
  };
  const typed = new Set(args.map((arg) => arg.split('=')[0]));
  for (const [field, schema] of Object.entries(shape)) {
    const flag = flagName(field);
    const isSwitch = schema.safeParse(true).success;
    add(new Option(`${flag} ${isSwitch ? '[true|false]' : '<value>'}`, helpFor(schema)), (text) => [
      [field],
      flagValue(text, schema),
    ]);
    if (isSwitch) add(new Option(`--no-${flag.slice(2)}`).hideHelp(), () => [[field], false]);
    for (const name of typed) {
      const [head, ...rest] = name.split('.');
      if (name === flag || (head !== flag && head !== `--${field}`) || /[\s|,]/.test(name)) continue;
      const path = [field, ...rest.map((key) => key.replace(/-([a-z])/g, (_, letter) => letter.toUpperCase()))];
      add(new Option(`${name} <value>`).hideHelp(), (text) => [path, flagValue(text, rest[0] ? undefined : schema)]);
    }
  }
}

function addBatchOptions(command: Command, isBatch: boolean): void {
  const options = [
    new Option('--checkpoint <folder>', 'keep finished chunks there, and go on from them'),
    new Option('--shard <i/n>', 'run the i-th of n parts, for `numerov merge`').conflicts('slurm'),
    new Option('--slurm <n>', 'submit as a Slurm array of n tasks and a merge; call again to rerun what is missing'),
    new Option('--sbatch <option>', 'an option for sbatch, such as --sbatch=--time=10; or put them after --').argParser(
      collect,
    ),
  ];
  command.optionsGroup('Long runs:');
  for (const option of options) command.addOption(option.hideHelp(!isBatch));
}

/** `args` are the words after the job's name. Dotted flags are declared as they are found there. */
export function addJobCommand(program: Command, name: string, entry: JobEntry, args: readonly string[]): void {
  const settings: Setting[] = [];
  const command = program
    .command(name)
    .description(entry.summary)
    .argument('[file]', 'a job in TOML or JSON, or - for standard input; flags override its fields')
    .allowExcessArguments();
  addFieldFlags(command.optionsGroup('Fields:'), entry.schema.shape, args, settings);
  addFieldFlags(command.optionsGroup('How to run:'), writtenOptions.shape, args, settings);
  addBatchOptions(addDeliveryOptions(command), entry.split !== undefined);
  const call = ['numerov', name, ...entry.usage].map(shellWord).join(' ');
  command.addHelpText('after', `\nExample:\n  ${call}\n\nFor a job file to start from: numerov example ${name}`);
  command.action(async (_file, flags: Delivery & BatchFlags) => {
    if (args.length === 0) throw new InputError(`Give a job file or flags, as in\n  ${call}`);
    const passed = flags.slurm && args.includes('--') ? args.slice(args.indexOf('--') + 1) : [];
    const operands = command.args.slice(0, command.args.length - passed.length);
    const [file, stray] = operands.concat(command.getOptionValue('jobFile') ?? []);
    if (stray !== undefined) {
      throw new InputError(
        `Found "${file}" and "${stray}", but expected one job file. Write a list as 1,2,3, and quote a value that has spaces.`,
      );
    }
    await runJob(name, entry, file, settings, { ...flags, sbatch: [...(flags.sbatch ?? []), ...passed] });
  });
}

async function runJob(
  command: string,
  entry: JobEntry,
  file: string | undefined,
  settings: readonly Setting[],
  flags: Delivery & BatchFlags,
): Promise<void> {
  const inputs = file === undefined ? [] : [file];
  const base = file === undefined ? {} : await (await import('../io/job-file.ts')).readJobFields(file);
  const { backend, precision, threads, verify, ...written } = settings.reduce(applySetting, base);
  const options = check(writtenOptions, { backend, precision, threads, verify }, 'options');
  const job = namesFile(written)
    ? await (await import('../io/job-file.ts')).loadFiles(written, (path) => inputs.push(path))
    : written;
  const task = { command, entry, job };
  await checkDelivery(flags, task, inputs);
  const isBatch = [flags.checkpoint, flags.shard, flags.slurm, ...(flags.sbatch ?? [])].some(
    (flag) => flag !== undefined,
  );
  if (isBatch) return (await import('./batch.ts')).runBatchJob(task, options, flags);
  const solved = await withProgress(flags.quiet === true, (onProgress) =>
    solveOrFallShort(entry, job, { ...options, onProgress }),
  );
  await deliver({ ...task, ...solved }, flags);
}

/** `--parameters a=3` leaves the other parameters as they are. Any other flag replaces its field. */
function applySetting(job: Record<string, unknown>, [path, value]: Setting): Record<string, unknown> {
  const isMerged = String(path) === 'parameters' && typeof value === 'object' && !Array.isArray(value);
  return withField(job, path, isMerged ? { ...(job.parameters as object), ...value } : value);
}
