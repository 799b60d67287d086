// One leg of u'' = (W - ε) u: steps of the starter, then steps of the method, then the slope at the end.
// Its tables hold h²W, and it carries h u', so that nothing depends on the problem's units.
import { math } from '../../formula/template.ts';
import type { Tree } from '../../formula/tree.ts';
import { coefficientsAt } from '../../integrators/coefficients.ts';
import { advance, newRegisters, type Registers, statesOf } from '../../integrators/history.ts';
import type { Method } from '../../integrators/method.ts';
import { linearStep, type Scheme, schemeOf } from '../../integrators/scheme.ts';
import { STARTER_TURNS, starterStep } from '../../integrators/starter.ts';
import { defineKernel, type KernelBuilder } from '../../kernel/builder.ts';
import type { Kernel } from '../../kernel/program.ts';

/** A row of the table "lead": the step over the one before, its square, and h²W at its start and at each turn. */
export const LEAD = { ratio: 0, squared: 1, samples: 2, width: STARTER_TURNS + 3 } as const;
/** The solution is rescaled after so many steps, in which it grows by less than 1e18. */
export const BLOCK = 32;

/** A row of the table "body" has h²W at each offset, then the h²W that is fitted to, then the two gaps. */
export function bodyLayout(scheme: Scheme): { offsets: number[]; fitted: number; gaps: number; width: number } {
  const offsets = [...new Set([1, ...scheme.stages.map(({ offset }) => offset)])];
  const gaps = offsets.length + Number(scheme.coefficients.length > 0);
  return { offsets, fitted: offsets.length, gaps, width: gaps + (scheme.isGraded ? 2 : 0) };
}

interface Leg {
  readonly k: KernelBuilder;
  readonly energy: Tree;
  readonly past: Registers;
  readonly slope: Tree;
  readonly nodes: Tree;
}

const kernels = new WeakMap<Method, Kernel>();

export function kernelOf(method: Method): Kernel {
  const scheme = schemeOf(method);
  const kernel =
    kernels.get(method) ??
    defineKernel('marching', (k) => {
      const [energy, past] = [k.input('energy'), newRegisters(k, scheme.depths, k.input('value'))];
      const leg = { k, energy, past, slope: k.state(k.input('slope')), nodes: k.state(0) };
      k.loop(k.count('starts'), (step) => lead(leg, step));
      const scaled = k.let(math`${energy} * ${k.uniform('squared')}`);
      k.loop(k.count('blocks'), (block) => {
        const done = math`${block} * ${BLOCK}`;
        k.loop(math`min(${BLOCK}, ${k.count('steps')} - ${done})`, (step) =>
          body(leg, scheme, scaled, math`${done} + ${step}`),
        );
        rescale(k, statesOf(past), math`abs(${past.y[0]}) + abs(${past.d})`);
      });
      finish(leg);
    });
  kernels.set(method, kernel);
  return kernel;
}

function rescale(k: KernelBuilder, states: readonly Tree[], size: Tree): void {
  const factor = k.let(math`twoTo(-exponent(${size}))`);
  for (const state of states) k.set(state, math`${state} * ${factor}`);
}

/** h²(W - ε) at a sample of a row of "lead", and the row's ratio. */
function leadRow({ k, energy }: Leg, step: Tree): { ratio: Tree; pull(sample: Tree | number): Tree } {
  const entry = (column: Tree | number): Tree =>
    k.table('lead').at(math`(${k.count('firstLead')} + ${step}) * ${LEAD.width} + ${column}`);
  const scaled = k.let(math`${energy} * ${entry(LEAD.squared)}`);
  return { ratio: entry(LEAD.ratio), pull: (sample) => math`${entry(math`${sample} + ${LEAD.samples}`)} - ${scaled}` };
}

function move({ k, past, nodes }: Leg, rise: Tree, second: Tree, pull: Tree): void {
  const wasNegative = k.let(math`${past.y[0]} < 0`);
  advance(k, [past], { rises: [rise], seconds: [second] }, ([value]) => [math`${pull} * ${value}`]);
  k.set(nodes, math`${nodes} + ((${past.y[0]} < 0) != ${wasNegative})`);
}

function lead(leg: Leg, step: Tree): void {
  const { k, past, slope } = leg;
  const [[y], [f]] = [past.y, past.f];
  const { ratio, pull } = leadRow(leg, step);
  k.setAll([slope, f], [math`${slope} * ${ratio}`, math`${pull(0)} * ${y}`]);
  const { rise, push } = starterStep(k, { y: [y], v: [slope], f: [f] }, ([value], _, turn) => [
    math`${pull(math`${turn} + 1`)} * ${value}`,
  ]);
  k.set(slope, math`${slope} + ${push[0]}`);
  move(leg, rise[0], math`${rise[0]} - ${past.d}`, pull(STARTER_TURNS));
  rescale(k, [...statesOf(past), slope], math`abs(${y}) + abs(${slope})`);
}

function body(leg: Leg, scheme: Scheme, energy: Tree, step: Tree): void {
  const { k, past } = leg;
  const { offsets, fitted, gaps, width } = bodyLayout(scheme);
  const row = Array.from({ length: width }, (_, column) =>
    k.table('body').at(math`(${k.count('firstBody')} + ${step}) * ${width} + ${column}`),
  );
  const count = scheme.coefficients.length;
  const coefficients = count > 0 ? coefficientsAt(k, count, math`${energy} - ${row[fitted]}`) : [];
  const pulls = offsets.map((_, column) => k.let(math`${row[column]} - ${energy}`));
  const { known, gain } = linearStep(scheme, past, {
    force: (offset, values) => values.map((value) => math`${pulls[offsets.indexOf(offset)]} * ${value}`),
    coefficients,
    gaps: scheme.isGraded ? row.slice(gaps) : undefined,
  });
  // The reciprocal does not wait for the step before, as a quotient would.
  const second = k.let(math`${known} * (1 / (1 - ${gain}))`);
  move(leg, math`${past.d} + ${second}`, second, pulls[0]);
}

/** The slope is the one with which a step of the starter goes back to the value before. */
function finish(leg: Leg): void {
  const { k, past, slope, nodes } = leg;
  const { pull } = leadRow(leg, k.count('starts'));
  const [one, zero] = [k.let(1), k.let(0)];
  const basis = { y: [one, zero], v: [zero, one], f: [k.let(pull(0)), zero] };
  const { rise } = starterStep(k, basis, (values, _, turn) => {
    const factor = pull(math`${turn} + 1`);
    return values.map((value) => math`${factor} * ${value}`);
  });
  k.output('values', past.y[0]);
  k.output('slopes', math`${k.count('steps')} > 0 ? (${past.d} + ${past.y[0]} * ${rise[0]}) / ${rise[1]} : ${slope}`);
  k.output('nodes', nodes);
}
