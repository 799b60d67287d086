import { expect, test } from 'vitest';
import { channels } from '../../src/index.ts';
import { sharedEngine } from '../support/engine.ts';
import { allison, apart, ROTOR_CASES } from './channels-support.ts';

const engine = sharedEngine();
const CUT_CASES = ROTOR_CASES.filter(({ rMax }) => rMax < 100);

async function errorOf({ jMax, energy, rMax, probabilities }, method, backend) {
  const { points, run } = await channels(
    { ...allison(jMax), energies: energy, rMax, method, tolerance: 1e-7 },
    { backend, engine },
  );
  expect(run).toMatchObject({ backend, method });
  return apart(points[0].probabilities, probabilities);
}

test.each(CUT_CASES)('the rotor with jMax $jMax at the energy $energy, on webgpu', async (rotor) => {
  expect(await errorOf(rotor, 'splitting', 'webgpu')).toBeLessThan(1e-7);
});

test.each(['four-stage', 'exponential-rk6'])('%s on every rotor, and on webgpu', async (method) => {
  for (const rotor of CUT_CASES) expect(await errorOf(rotor, method, 'cpu')).toBeLessThan(1e-7);
  expect(await errorOf(CUT_CASES[0], method, 'webgpu')).toBeLessThan(1e-7);
});
