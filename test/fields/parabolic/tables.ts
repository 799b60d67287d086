// The iterates of the thesis: its own shifts, constant restarts and stopping rule, on the product's levels and sweeps.
import { expect } from 'vitest';
import { hostMachine } from '../../../src/fields/backends.ts';
import { couplingsOf, extremeSource } from '../../../src/fields/enclosure/sector.ts';
import { SPLITTINGS } from '../../../src/fields/monotone/plan.ts';
import { Sweeper } from '../../../src/fields/monotone/sweeper.ts';
import { Levels } from '../../../src/fields/parabolic/levels.ts';
import { parabolicSchema } from '../../../src/fields/parabolic/schema.ts';
import { interpolate } from '../../../src/fields/probes.ts';
import { toProblem } from '../../../src/fields/problem.ts';
import { applyBoundary } from '../../../src/fields/stencil.ts';
import { check } from '../../../src/job/check.ts';
import { Scheduler } from '../../../src/scheduler/scheduler.ts';
import figures from '../../fixtures/parabolic.json';
import { maxDifference } from '../../support/engine.ts';
import { thesisJob } from './support.ts';

const SETTINGS = [
  { gamma: 80, lower: 0, upper: 100 },
  { gamma: 2, lower: 0, upper: 5 },
  { gamma: 1, lower: -2, upper: 2 },
  { gamma: 0, lower: 0, upper: 0 },
];

const distance = (a, b) => Math.hypot(...a.map((value, node) => value - b[node]));

function sweeperFor(session, levels, level, before, { example, method }) {
  const { gamma, ...ends } = SETTINGS[example - 1];
  const system = levels.carriedSystem(level);
  const filled = (value) => new Float64Array(system.grid.nodeCount).fill(value);
  const [lower, upper] = ['lower', 'upper'].map((end) => [filled(ends[end]), before[end]]);
  for (const [field] of [lower, upper]) applyBoundary(system.grid, system.stencils[0], field);
  const start = { lower, upper };
  const sources = couplingsOf(system, start).map((coupling, own) => ({
    lower: extremeSource(system, own, 'lower', coupling),
    upper: extremeSource(system, own, 'upper', coupling),
  }));
  const shifts = [filled(gamma + 1 / levels.step), filled(0)];
  const plan = { system, splitting: SPLITTINGS[`block-${method}`], start, shifts, leastShift: 0, sources };
  return { sweeper: new Sweeper(hostMachine(session), plan, 0), first: lower[0] };
}

/** The pair after every sweep of every level. */
async function iterates(session, levels, run) {
  const all = [];
  let pair = { lower: levels.initial[0], upper: levels.initial[0] };
  for (let level = 1; level <= run.P; level++) {
    const { sweeper, first } = sweeperFor(session, levels, level, pair, run);
    const converges = run.example === 3 && level > 1;
    all.push([]);
    for (let last = first, isDone = false; !isDone; last = pair.lower) {
      await sweeper.sweep(converges ? 50 : 1);
      const { lower, upper } = await sweeper.pair();
      pair = { lower: lower[0], upper: upper[0] };
      all.at(-1).push(pair);
      isDone = distance(pair.lower, converges || run.example === 4 ? last : pair.upper) <= (converges ? 1e-9 : 0.01);
    }
  }
  return all;
}

export async function checkTables(run, engine) {
  const job = check(parabolicSchema, thesisJob(run));
  const problem = toProblem(job, 0);
  const needs = { method: run.method, tolerance: 1, operations: 0, roundingGrowth: 1 };
  const { all } = await new Scheduler({ engine, threads: 1 }).run(needs, async (session) => ({
    all: await iterates(session, new Levels(problem, job), run),
  }));
  expect(Math.abs(all.at(run.example === 3 ? 0 : -1).length - run.recomputed)).toBeLessThanOrEqual(1);
  const rows = figures.rows.filter((row) => ['example', 'M', 'method'].every((key) => row[key] === run[key]));
  for (const { t, sweep, quantity, recomputed, tolerance } of rows) {
    const pair = all[Math.round(t * run.P) - 1].at(sweep ? sweep - 1 : -1);
    const field = pair[quantity === 'upper' ? 'upper' : 'lower'];
    // The thesis has its lines along x, and the product along y.
    const found = job.probes.map(([x, y]) => interpolate(problem.grid, field, [y, x]));
    expect(maxDifference(found, recomputed), `${quantity} at t = ${t}, sweep ${sweep}`).toBeLessThanOrEqual(tolerance);
  }
}
