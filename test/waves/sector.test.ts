import { describe, expect, test } from 'vitest';
import { math } from '../../src/formula/template.ts';
import { defineKernel } from '../../src/kernel/builder.ts';
import { runBatch } from '../../src/scheduler/batch.ts';
import { Scheduler } from '../../src/scheduler/scheduler.ts';
import { toPotential } from '../../src/waves/potential.ts';
import { surveyor } from '../../src/waves/sector/landmarks.ts';
import { buildMesh, evenAllowance, meshOver, mirrored } from '../../src/waves/sector/mesh.ts';
import { ROW } from '../../src/waves/sector/row.ts';
import { step, waveFrom } from '../../src/waves/sector/step.ts';
import { recordStep } from '../../src/waves/sector/step-kernel.ts';
import { trace } from '../../src/waves/sector/trace.ts';
import { maxDifference, sharedEngine } from '../support/engine.ts';

const engine = sharedEngine();

function meshOf(given, from, to, error = 1e-12) {
  const potential = toPotential(given, { label: 'potential', coordinate: 'x', parameters: [] });
  const landmarks = surveyor(potential, 'x')({}, from, to);
  const effective = (points) => potential.sample(points, {});
  return buildMesh({ from, to, effective, landmarks, allowance: evenAllowance(error, to - from) });
}

const signed = ({ value, nodes, exponent }) => (-1) ** nodes * 2 ** exponent * value;

/** -2/cosh² x reflects nothing: this solves it for every k. */
function reflectionless(k, x) {
  const [t, c, s] = [Math.tanh(x), Math.cos(k * x), Math.sin(k * x)];
  return { value: k * c - t * s, slope: -k * k * s - (1 - t * t) * s - t * k * c };
}

describe('the plain step', () => {
  test.each([0.01, 0.7, 3, 11, 250])('follows a closed form at k = %f, both ways, and counts its nodes', (k) => {
    const mesh = meshOf('-2/cosh(x)^2', 0, 9);
    const end = trace(mesh, k * k, waveFrom(k, 0)).at(-1);
    const exact = reflectionless(k, 9);
    expect(Math.abs(signed(end) - exact.value)).toBeLessThan(1e-11 * Math.max(1, k));
    expect(end.nodes).toBe(Math.floor((9 * k + Math.atan(Math.tanh(9) / k)) / Math.PI + 0.5));
    const back = trace(mirrored(mesh), k * k, waveFrom(exact.value, -exact.slope)).at(-1);
    expect(Math.abs(Math.sign(exact.value) * signed(back) - k)).toBeLessThan(1e-11 * Math.max(1, k));
  });

  test('has order 20 or so: one sector on a slope, halved', () => {
    const end = (width, pieces) => {
      const edges = Float64Array.from({ length: pieces + 1 }, (_, at) => (width * at) / pieces);
      const mesh = meshOver(edges, (points) => points.map((x) => 100 * x));
      return signed(trace(mesh, 0, waveFrom(1, 0)).at(-1));
    };
    const [coarse, fine] = [0.7, 0.5].map((width) => Math.abs(end(width, 1) / end(width, 16) - 1));
    expect(Math.log(coarse / fine) / Math.log(0.7 / 0.5)).toBeGreaterThan(17);
  });

  test('integrates u², and crosses a forbidden region that would overflow', () => {
    const gaussian = trace(meshOf('x^2', -40, 0), 1, waveFrom(1, 40)).at(-1);
    expect(gaussian.integral / gaussian.value ** 2).toBeCloseTo(Math.sqrt(Math.PI) / 2, 11);
    expect(Math.log(gaussian.value) + gaussian.exponent * Math.LN2).toBeCloseTo(800, 9);
  });
});

describe('the mesh', () => {
  test.each([
    ['a jump in a formula', 'x < 1.3 ? -25 : sin(x)', 1e-15],
    ['a jump in a function', (x) => (x < 1.3 ? -25 : Math.sin(x)), 1e-14],
    ['a kink in a function', (x) => Math.abs(x - 1.3) + Math.sin(x), 1e-9],
  ])('finds %s', (_, potential, within) => {
    const { breakpoints, edges } = meshOf(potential, 0, 4);
    expect(breakpoints).toHaveLength(1);
    expect(Math.abs(breakpoints[0] - 1.3)).toBeLessThan(within);
    expect(edges.length).toBeLessThan(25);
  });

  test.each([
    ['1e6*exp(-((x - 7.123)/1e-6)^2)', Math.sqrt(Math.PI)],
    ['abs(x - 7.123) < 1e-4 ? 5e3 : 0', 1],
    [(x) => 100 * Math.exp(-(((x - 7.123) / 0.01) ** 2)), Math.sqrt(Math.PI)],
  ])('does not miss a narrow feature: %s', (potential, area) => {
    const { table } = meshOf(potential, 0, 50, 1e-10);
    let found = 0;
    for (let row = 0; row < table.length; row += ROW.length) found += table[row + ROW.width] * table[row + ROW.mean];
    expect(found).toBeCloseTo(area, 7);
  });
});

const oneStep = defineKernel('one step', (k) => {
  const [table, row, z] = [k.table('row'), math`0`, k.input('z')];
  const end = recordStep(k, { table, row, z, value: math`0.6`, slope: math`-0.8`, integrates: true });
  for (const name of ['value', 'nodes', 'shift', 'integral']) k.output(name, end[name]);
});

test.each(['reference', 'cpu'])('the kernel step agrees with the plain one on %s', async (backend) => {
  const { table } = meshOver(Float64Array.of(0, 1), (points) => points.map((x) => 5 * Math.sin(3 * x)));
  const z = Float64Array.from({ length: 201 }, (_, at) => Math.sign(at - 100) * ((at - 100) / 3.01) ** 2);
  const waves = Array.from(z, (value) => {
    const wave = waveFrom(0.6, -0.8);
    step(table, 0, table[ROW.mean] - value, wave);
    return wave;
  });
  const needs = { method: 'sector', tolerance: 1e-10, operations: 1, roundingGrowth: 100 };
  const found = await new Scheduler({ backend, engine }).run(needs, (session) =>
    runBatch(session, oneStep, { size: z.length, inputs: { z }, tables: { row: table } }),
  );
  const plain = (name) => waves.map((wave) => wave[name]);
  expect([...found.nodes]).toEqual(plain('nodes'));
  expect([...found.shift]).toEqual(plain('exponent'));
  expect(maxDifference(found.value, plain('value'))).toBeLessThan(1e-11);
  expect(maxDifference(found.integral, plain('integral'))).toBeLessThan(1e-11);
});
