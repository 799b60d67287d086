import { expect, test } from 'vitest';
import { outputOf } from '../support/shell.ts';

// In a process of its own, which can collect garbage on demand and count its threads.
// The field jobs keep their formulas: the kernels of new ones are cached on purpose, up to a fixed number.
const SCRIPT = `
import { createEngine, elliptic, sweep } from './dist/index.js';
const engine = createEngine();
const square = { x: [0, 1], y: [0, 1] };
const jobs = [
  (a) => sweep({ potential: '-a*exp(-r)', parameters: { a }, rMax: 8, energies: [1, 2], tolerance: 1e-2 }, { engine, backend: 'webgpu' }),
  (a) => sweep({ potential: -a + '*exp(-r)', energies: { from: 1, to: 9, count: 3000 } }, { engine, backend: 'cpu', threads: 2 }),
  (a) => elliptic({ domain: square, cells: 24, unknowns: { u: { source: 'a*exp(-u)' } }, parameters: { a } }, { engine, backend: 'cpu', threads: 2 }),
  (a) => elliptic({ domain: square, cells: 6, unknowns: { u: { source: 'a' } }, parameters: { a }, enclose: false }, { engine, backend: 'webgpu' }),
];
const states = [];
for (let done = 1; done <= 1400; done++) {
  await jobs[done % jobs.length](2 + done / 1000);
  if (done !== 400 && done !== 1400) continue;
  for (let turn = 0; turn < 3; turn++) await new Promise((resolve) => setTimeout(resolve, 20, gc()));
  const { buffersAlive, pipelinesCreated } = (await engine.gpu()).counters;
  const { heapUsed, external } = process.memoryUsage();
  states.push({ buffersAlive, pipelinesCreated, workers: process.report.getReport().workers.length, bytes: heapUsed + external });
}
engine.dispose();
console.log(JSON.stringify(states));`;

test('a thousand jobs on one warm engine leak no buffers, pipelines, workers or memory', async () => {
  const printed = await outputOf(process.execPath, ['--expose-gc', '--input-type=module', '-e', SCRIPT]);
  const [{ bytes: before, ...warm }, { bytes: after, ...later }] = JSON.parse(printed);
  expect(warm.buffersAlive).toBeGreaterThan(0);
  expect(later).toEqual(warm);
  // Under 4 kB a job, where one job's smallest array is 5 kB.
  expect(after - before).toBeLessThan(4e6);
}, 900_000);
