import { expect } from 'vitest';
import { cases } from '../fixtures/radial-scattering.json';
import { maxDifference } from './engine.ts';

/** A reference problem: the fields that define it, and its figures. */
export function caseOf(name: string) {
  const { potential, l, rMin, rMax, coulombTail, kinetic, ...figures } = cases.find((each) => each.name === name);
  return { job: { potential, l, rMin, rMax, coulombTail, kinetic }, ...figures };
}

export const WOODS_SAXON = caseOf('woods-saxon').job;

/** The largest difference between phases, whatever their branches. */
export function moduloPi(found: ArrayLike<number>, expected: number[]) {
  return Math.max(...expected.map((shift, at) => Math.abs(Math.asin(Math.sin(found[at] - shift)))));
}

/** Of the well -depth for r < radius. The branch follows the nodes of sin(qr). */
export function squareWell(energy, depth, radius = 1) {
  const [k, q] = [Math.sqrt(energy), Math.sqrt(energy + depth)];
  return Math.atan((k / q) * Math.tan(q * radius)) + Math.PI * Math.round((q * radius) / Math.PI) - k * radius;
}

/** Of -n(n+1)/cosh² r, for a whole n. */
export function sechWell(energy, n) {
  let shift = 0;
  for (let m = 1; m <= n; m++) shift += Math.atan(m / Math.sqrt(energy));
  return shift;
}

export const relativeError = (found, expected) =>
  maxDifference(
    found.map((value, at) => value / expected[at]),
    expected.map(() => 1),
  );

export function expectPoles({ poles, poleCount }, expected) {
  expect(poleCount).toBe(expected.length);
  const errorIn = (name) => relativeError(...[poles, expected].map((list) => list.map((pole) => pole[name])));
  expect(errorIn('energy')).toBeLessThan(1e-9);
  expect(errorIn('width')).toBeLessThan(1e-5);
}
