import { expect, test } from 'vitest';
import { curve, parabolic } from '../../../src/index.ts';
import { maxDifference, sharedEngine } from '../../support/engine.ts';
import { SQUARE } from './support.ts';

const engine = sharedEngine();
const u = { initial: 'x*y', source: 'u*(1 - u) + t*x*y', boundary: 'x*y*(1 + t)' };
const job = { domain: SQUARE, cells: 24, time: [0, 0.2], steps: 4, unknowns: { u } };

test.each([{ enclose: false }, { scheme: 'bdf2' }, { enclose: true }, { method: 'block-jacobi', cells: 6, steps: 2 }])(
  'webgpu agrees with reference for %j',
  async (more) => {
    const [found, expected] = [
      await parabolic({ ...job, ...more }, { engine, backend: 'webgpu' }),
      await parabolic({ ...job, ...more }, { engine, backend: 'reference' }),
    ];
    expect(found.run).toMatchObject({ backend: 'webgpu', verification: { passed: true } });
    expect(maxDifference(found.fields.u, expected.fields.u)).toBeLessThan(1e-8);
    expect(found.enclosure.verified).toBe(expected.enclosure.verified);
  },
);

test('the state stays on the device between levels', async () => {
  const { counters } = await engine.gpu();
  const traffic = async (steps) => {
    const before = { ...counters };
    await parabolic({ ...job, cells: 160, steps, enclose: false }, { engine, backend: 'webgpu' });
    return counters.bytesDownloaded - before.bytesDownloaded + counters.bytesUploaded - before.bytesUploaded;
  };
  const eachStep = ((await traffic(4)) - (await traffic(2))) / 2;
  // One field is eight bytes a node.
  expect(eachStep).toBeLessThan(4 * 161 ** 2);
});

test('a curve takes its cycles from the device', async () => {
  const unknowns = { u: { source: 'k*exp(u)' } };
  const bratu = { domain: SQUARE, cells: 10, unknowns, vary: { name: 'k', from: 6.5, to: 7 }, spacing: 0.1 };
  const { folds, run } = await curve(bratu, { engine, backend: 'webgpu' });
  expect(run.backend).toBe('webgpu');
  expect(folds[0].parameter).toBeCloseTo(6.79255525068, 8);
});
