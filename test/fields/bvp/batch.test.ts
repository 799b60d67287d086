import { expect, test } from 'vitest';
import { bvp } from '../../../src/fields/bvp/index.ts';
import { entry } from '../../../src/io/jobs/bvp.ts';
import { maxDifference, sharedEngine } from '../../support/engine.ts';
import { bratu, ends, nodalError, probeError, single, TROESCH, troesch } from './support.ts';

const engine = sharedEngine();
const scan = (lambda, more = {}) =>
  single({ source: 'lambda*exp(u)' }, { parameters: { lambda }, probes: [0.3], ...more });
/** A case that the host solved has a residual. */
const ranInKernel = ({ cases }) => cases.every(({ residual }) => residual === undefined);

test('each case of a batch meets the tolerance, in the kernel', async () => {
  const result = await bvp(scan({ from: 0.1, to: 3.5, count: 101 }), { engine });
  expect([result.shape, ranInKernel(result)]).toEqual([[101], true]);
  for (const one of result.cases) {
    const exact = bratu(one.parameters.lambda);
    expect(Math.max(nodalError(one, exact), probeError(one, exact))).toBeLessThan(1e-8);
  }
});

test('a stiff scan shares one mesh', async () => {
  const { cases } = await bvp(troesch({ from: 1, to: 10 }), { engine });
  for (const k of [5, 10])
    expect(
      maxDifference(
        cases[k - 1].probes.map(({ values }) => values.u),
        TROESCH[k],
      ),
    ).toBeLessThan(1e-8);
});

test('webgpu agrees with reference, in one dispatch', async () => {
  const job = scan({ from: 0.1, to: 3.5, count: 40 }, { cells: 16 });
  const expected = await bvp(job, { backend: 'reference' });
  await bvp(job, { backend: 'webgpu', engine });
  const { counters } = await engine.gpu();
  const before = counters.dispatches;
  const found = await bvp(job, { backend: 'webgpu', engine });
  expect(counters.dispatches - before).toBe(1);
  expect([found.run.backend, found.run.verification.passed, ranInKernel(found)]).toEqual(['webgpu', true, true]);
  for (const [at, { fields }] of found.cases.entries())
    expect(maxDifference(fields.u, expected.cases[at].fields.u)).toBeLessThan(1e-11);
  const alone = await bvp(scan(1, { cells: 16 }), { backend: 'webgpu', engine });
  expect([probeError(alone, bratu(1)) < 1e-6, alone.enclosure.verified]).toEqual([true, true]);
});

const system = {
  unknowns: {
    u: { source: 'x < 0.3 ? a*cos(a*v) : a*x - u', diffusion: 'd', boundary: ends({ robin: [1, 1, 'a'] }, 'a') },
    v: { source: 'cos(u) - v', diffusion: '1 + x', velocity: 2, boundary: { neumann: 0 } },
  },
  parameters: { d: [1, 0.3], a: [0, 0.5, 1, 1.5] },
  probes: [0.31, 0.9],
  cells: 10,
};

test.each([
  ['cpu', 1e-10],
  ['reference', 1e-10],
  ['webgpu', 1e-3],
])('on %s, a system with scanned diffusion and ends agrees with single solves', async (backend, tolerance) => {
  const result = await bvp({ ...system, tolerance }, { backend, engine });
  expect([result.shape, ranInKernel(result), result.cases[1].parameters]).toEqual([[2, 4], true, { d: 1, a: 0.5 }]);
  const readings = ({ probes }) => probes.flatMap(({ values, slopes }) => [values.u, values.v, slopes.u, slopes.v]);
  for (const one of result.cases) {
    const expected = await bvp({ ...system, parameters: one.parameters, tolerance: 1e-12 });
    expect(maxDifference(readings(one), readings(expected))).toBeLessThan(tolerance);
  }
});

test('cases beyond the fold fail, and the others are kept and can be enclosed', async () => {
  const error = await bvp(scan({ from: 2.9, to: 3.6, count: 8 }, { enclose: true }), { engine }).catch(
    (thrown) => thrown,
  );
  expect(error.message).toMatch(/1 of 8 problems failed, the first at lambda = 3.6/);
  expect(error.result.cases.map(({ enclosure }) => enclosure.verified)).toEqual([...Array(7).fill(true), false]);
  expect(error.result.cases[7].probes[0].values.u).toBeNaN();
});

test('a peak that moves with a parameter is solved case by case, and refused on the GPU', async () => {
  const source = 'exp(-((x - c)/1e-4)^2)/(1e-4*sqrt(pi))';
  const job = single(
    { source },
    { parameters: { c: { from: 0.11, to: 0.39, count: 8 } }, probes: [0.5], tolerance: 1e-6 },
  );
  const { cases, warnings } = await bvp(job, { engine });
  for (const one of cases) expect(probeError(one, () => one.parameters.c / 2)).toBeLessThan(1e-6);
  expect(warnings).toEqual([expect.stringMatching(/one by one/)]);
  await expect(bvp(job, { backend: 'webgpu', engine })).rejects.toThrow(/cannot share a kernel/);
});

test('the pieces of a batch join to the same bits as the whole', async () => {
  const job = scan({ from: 0.1, to: 3.4, count: 11 });
  const parts = [];
  for (const piece of entry.split.pieces(job, 4)) parts.push(await bvp(piece, { engine }));
  const { cases, shape } = await bvp(job, { engine });
  expect(parts).toHaveLength(4);
  expect(entry.split.join(job, parts)).toEqual({ cases, shape });
});
