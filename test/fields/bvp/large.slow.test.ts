import { expect, test } from 'vitest';
import { bvp } from '../../../src/fields/bvp/index.ts';
import { maxDifference } from '../../support/engine.ts';
import { bratu, ends, nodalError, single } from './support.ts';

test("a hundred waves beyond a turning point follow Airy's function", async () => {
  const job = { domain: { x: [-1, 1] }, tolerance: 1e-6, probes: [0, -0.5] };
  const { probes } = await bvp(single({ source: '-1e6*x*u', boundary: ends(1, 0) }, job));
  // Ai(100 x)/Ai(-100), by mpmath.
  expect(
    maxDifference(
      probes.map(({ values }) => values.u),
      [2.00860672251, -0.91586034443],
    ),
  ).toBeLessThan(1e-6);
});

test('the enclosure stays narrow on a million cells', async () => {
  const result = await bvp(single({ source: 'exp(u)' }, { cells: 1_000_000 }));
  expect(result.enclosure.width).toBeLessThan(1e-9);
  expect(nodalError(result, bratu(1))).toBeLessThan(1e-12);
});
