import { expect, test } from 'vitest';
import { coulombPhase, freeWave } from '../../src/numerics/free-waves.ts';
import { kineticOf } from '../../src/waves/units.ts';
import { rows } from '../fixtures/free-waves.json';

test.each(rows)('the free wave at l = %i, η = %f, ρ = %f', (l, eta, rho, phase, rate, growth, sigma) => {
  const wave = freeWave(l, eta, rho);
  expect(Math.abs(wave.phase - phase)).toBeLessThan(1e-12);
  expect(Math.abs(wave.rate / rate - 1)).toBeLessThan(1e-12);
  expect(Math.abs(wave.growth - growth)).toBeLessThan(1e-12 * Math.max(1, Math.abs(growth)));
  expect(Math.abs(coulombPhase(l, eta) - sigma)).toBeLessThan(1e-12);
});

test.each([
  ['hartree', 'bohr', 'me', 0.5],
  ['cm-1', 'angstrom', 'u', 16.857629],
  ['K', 'angstrom', 'u', 24.254367],
  ['eV', 'nm', 'me', 0.03809982],
  ['MeV', 'fm', 'MeV', 197.3269804 ** 2 / 2],
])('ħ²/2m in %s, %s and %s', (energy, length, mass, expected) => {
  expect(kineticOf({ mass: 1, units: { energy, length, mass } }) / expected).toBeCloseTo(1, 7);
});
