#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { InputError, SolveError } from '../errors.ts';
import { JOBS } from '../io/catalogue.ts';
import { VERSION } from '../io/version.ts';
import { addJobCommand } from './job-command.ts';
import { tell } from './streams.ts';

const EXIT = { done: 0, unsolved: 1, badInput: 2 } as const;

/** Only the job that is asked for is loaded, so that a small one is done quickly. */
async function main([name, ...args]: readonly string[]): Promise<void> {
  const program = new Command('numerov')
    .description('Schrödinger sweeps and nonlinear field solves, on a GPU or the CPU, checked against f64.')
    .version(VERSION)
    .exitOverride();
  const load = JOBS.get(name);
  if (load) addJobCommand(program, name, await load(), args);
  else await (await import('./tools.ts')).addEveryCommand(program, name);
  await program.parseAsync(name === undefined ? ['--help'] : [name, ...args], { from: 'user' });
}

function exitCodeOf(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.done : EXIT.badInput;
  if (!(error instanceof InputError || error instanceof SolveError)) throw error;
  tell(`error: ${error.message}`);
  return error instanceof InputError ? EXIT.badInput : EXIT.unsolved;
}

process.exitCode = await main(process.argv.slice(2)).then(() => EXIT.done, exitCodeOf);
