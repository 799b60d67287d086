import { expect, test } from 'vitest';
import { maxDifference } from '../../support/engine.ts';
import { follow, over, pattern, SQUARE } from './support.ts';

const bratu = (vary, more) => follow({ unknowns: { u: { source: 'lambda*exp(u)' } }, vary, ...more });

test("Bratu's fold on the square is 6.80812, and its narrowing peak takes few steps", async () => {
  const result = await bratu(over(0, 7), { domain: SQUARE, cells: 150 });
  expect(
    maxDifference(
      result.folds.map(({ extrapolated }) => extrapolated),
      [6.8081244226],
    ),
  ).toBeLessThan(1e-8);
  expect(result.points.length).toBeLessThan(50);
  expect(pattern(result)).toBe('su');
});

test('a disc folds at 2', async () => {
  const { folds } = await bratu(over(1.8, 3), {
    domain: { x: [-1, 1], y: [-1, 1] },
    cells: 40,
    inside: 'x^2 + y^2 < 1',
  });
  expect(maxDifference([folds[0].parameter, folds[0].max], [2, Math.log(4)])).toBeLessThan(3e-3);
});

test('a system on a grid too large for band factors loses its stability to an oscillation', async () => {
  const unknowns = {
    u: { source: '2 - (lambda + 1)*u + u^2*v', diffusion: 0.008, boundary: 2 },
    v: { source: 'lambda*u - u^2*v', diffusion: 0.004, boundary: 'lambda/2' },
  };
  const result = await follow({ domain: SQUARE, cells: 50, unknowns, vary: over(5, 5.5), spacing: 0.1 });
  const onset = 5 + 0.024 * (100 * Math.sin(Math.PI / 100)) ** 2;
  expect(
    maxDifference(
      result.bifurcations.map(({ parameter }) => parameter),
      [onset],
    ),
  ).toBeLessThan(1e-5);
  expect([pattern(result), result.warnings]).toEqual(['su', []]);
});
