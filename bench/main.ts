// npm run bench -- [case …] [--full] [--json]
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import type { BenchCase, Row } from './harness.ts';
import { yardstick as measureYardstick } from './yardstick.ts';

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: { full: { type: 'boolean', default: false }, json: { type: 'boolean', default: false } },
});
const known = readdirSync(new URL('cases', import.meta.url)).map((file) => file.replace(/\.ts$/, ''));
const unknown = positionals.find((name) => !known.includes(name));
if (unknown) {
  console.error(`There is no case "${unknown}". The cases are ${known.join(', ')}.`);
  process.exit(2);
}

const show = flags.json ? console.error : console.log;
const short = (value: number): string =>
  Math.abs(value) >= 1e4 || (value !== 0 && Math.abs(value) < 0.01)
    ? value.toExponential(1)
    : String(Number(value.toPrecision(3)));
const yardstick = await measureYardstick();
const machine = { processor: cpus()[0]?.model, cores: cpus().length, node: process.version, yardstick };
show(`${machine.processor}, ${machine.cores} cores, Node ${machine.node}. Y = ${short(yardstick * 1e9)} ns.`);

const rows: (Row & { case: string; yardsticks: number })[] = [];
const notes: string[] = [];
for (const name of positionals.length > 0 ? positionals : known) {
  show(`\n## ${name}\n\n| work | by | seconds | Y an item | error | figures | target |\n|---|---|---|---|---|---|---|`);
  const run: BenchCase = (await import(`./cases/${name}.ts`)).default;
  const noted = notes.length;
  await run({
    yardstick,
    full: flags.full,
    note: (text) => notes.push(text),
    report: (row) => {
      const { work, by, seconds, items = 1, error, figures = {}, target } = row;
      const yardsticks = seconds / items / yardstick;
      rows.push({ case: name, ...row, yardsticks });
      const others = Object.entries(figures).map(
        ([key, value]) => `${key} ${typeof value === 'number' ? short(value) : value}`,
      );
      const verdict = target ? `${target.met ? 'met' : 'MISSED'}: ${target.text}` : '';
      const cells = [
        work,
        by,
        short(seconds),
        short(yardsticks),
        error?.toExponential(1) ?? '',
        others.join(', '),
        verdict,
      ];
      show(`| ${cells.join(' | ')} |`);
    },
  });
  for (const text of notes.slice(noted)) show(`\n${text}`);
}

const json = JSON.stringify({ machine, rows, notes }, undefined, 2);
mkdirSync(new URL('results', import.meta.url), { recursive: true });
writeFileSync(new URL('results/latest.json', import.meta.url), `${json}\n`);
console.log(flags.json ? json : '\nThe same as JSON: bench/results/latest.json, or run with --json.');
