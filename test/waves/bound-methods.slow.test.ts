import { expect, test } from 'vitest';
import { bound } from '../../src/index.ts';
import { METHODS } from '../../src/integrators/catalogue.ts';
import { sharedEngine } from '../support/engine.ts';
import { expectLevels, WOODS_SAXON, woodsSaxon } from '../support/levels.ts';

const engine = sharedEngine();
const solve = (job, backend?) => bound(job, { engine, backend, threads: 1 });

test.each(Object.keys(METHODS))('%s finds the levels of Woods-Saxon and hydrogen', async (method) => {
  expectLevels(await solve({ ...WOODS_SAXON, method }), woodsSaxon, 14, { known: 5e-11 });
  expectLevels(await solve({ potential: '-2/r', count: 2, method, tolerance: 1e-6 }), (n) => -1 / (n + 1) ** 2, 2, {
    tolerance: 1e-6,
  });
});

test.each(
  ['reference', 'webgpu'].flatMap((backend) =>
    ['numerov', 'exponential-rk6', 'ten-step-2'].map((method) => [method, backend]),
  ),
)('%s on %s', async (method, backend) => {
  const result = await solve({ ...WOODS_SAXON, method }, backend);
  expectLevels(result, woodsSaxon, 14, { known: 5e-11 });
  expect(result.run).toMatchObject({ backend, method });
});
