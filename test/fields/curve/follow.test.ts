import { expect, test } from 'vitest';
import { InputError, SolveError } from '../../../src/index.ts';
import { maxDifference } from '../../support/engine.ts';
import { follow, LINE, over, pattern, SQUARE } from './support.ts';

const onLine = (u, vary, more) => ({ domain: LINE, cells: 20, unknowns: { u }, vary, ...more });
const parameters = (readings) => readings.map(({ parameter }) => parameter);
const BRATU = { source: 'lambda*exp(u)' };
/** With 20 cells. */
const BRATU_FOLD = 3.50925695752079;
const FIRST_RATE = (40 * Math.sin(Math.PI / 40)) ** 2;

/** The folds of -u'' = λ f(u) on 20 cells, by marching from the centre: the extrema of λ against the centre's value. */
function foldsByShooting(f, most) {
  const lambdaOf = (centre) => {
    let [low, high] = [0, 100];
    for (let turn = 0; turn < 55; turn++) {
      const lambda = (low + high) / 2;
      let [u, rise] = [centre, (lambda * f(centre)) / 800];
      for (let node = 0; node < 10 && u > 0; node++) {
        rise -= (lambda * f(u)) / 400;
        u += rise;
      }
      [low, high] = u > 0 ? [lambda, high] : [low, lambda];
    }
    return low;
  };
  const values = Array.from({ length: 1000 }, (_, at) => lambdaOf((most * (at + 1)) / 1000));
  return values.slice(1, -1).flatMap((value, at) => {
    const [before, after] = [values[at], values[at + 2]];
    return (value - before) * (after - value) < 0
      ? [value - (after - before) ** 2 / (8 * (after - 2 * value + before))]
      : [];
  });
}

test.each([
  [0.2, 8, 20],
  [0.2, 500, 20],
  [0.2457, 8, 8],
])('the S of epsilon = %d has both its folds, up to %d', async (epsilon, to, most) => {
  const result = await follow(onLine({ source: `lambda*exp(u/(1 + ${epsilon}*u))` }, over(0, to)));
  const expected = foldsByShooting((u) => Math.exp(u / (1 + epsilon * u)), most);
  expect(expected).toHaveLength(2);
  expect(maxDifference(parameters(result.folds), expected)).toBeLessThan(1e-6);
  expect(pattern(result)).toBe('sus');
  expect(result.points.at(-1).parameter).toBe(to);
});

test.each([
  [1e-4, { neumann: 0 }, LINE],
  [1, 'periodic', SQUARE],
])('the uniform states of λ + %d u - u³ fold where the cubic does', async (a, boundary, domain) => {
  const result = await follow(
    onLine({ source: `lambda + ${a}*u - u^3`, boundary, guess: -1 }, over(-1, 1), { domain, cells: 6 }),
  );
  const fold = 2 * (a / 3) ** 1.5;
  expect(maxDifference(parameters(result.folds), [fold, -fold])).toBeLessThan(1e-12);
  for (const { max, stable } of result.points) expect(stable).toBe(3 * max * max > a);
});

test.each([
  ['a side', { source: 'exp(u)', boundary: 'lambda' }, over(-3, 3), Math.log(BRATU_FOLD)],
  ['the diffusion', { source: 'exp(u)', diffusion: 'lambda' }, over(2, 0), 1 / BRATU_FOLD],
  ['a wide range', BRATU, over(0, 1000), BRATU_FOLD],
  ['odd units', { source: 'lambda*exp((u - 300)/0.01)', boundary: 300, diffusion: 1e3 }, over(0, 40), 10 * BRATU_FOLD],
])('the parameter may be in %s', async (_, u, vary, fold) => {
  const result = await follow(onLine(u, vary));
  expect(maxDifference(parameters(result.folds), [fold])).toBeLessThan(1e-8);
  expect(pattern(result)).toBe('su');
});

test('a branch that crosses is marked, and not taken', async () => {
  const result = await follow(onLine({ source: 'lambda*u*(1 - u)' }, over(0, 30)));
  expect(maxDifference(parameters(result.bifurcations), [FIRST_RATE])).toBeLessThan(1e-4);
  expect(result.warnings.join()).toMatch(/another branch/);
  expect(pattern(result)).toBe('su');
});

test('it does not jump across an imperfect bifurcation', async () => {
  const result = await follow(onLine({ source: 'lambda*u - u^3 + 1e-6' }, over(0, 30)));
  expect(pattern(result)).toBe('s');
  expect(result.points.at(-1).max).toBeGreaterThan(4);
});

test('a system loses its stability to an oscillation', async () => {
  // The Brusselator's first mode has zero trace at λ = 1 + a² + (D₁ + D₂)·rate.
  const unknowns = {
    u: { source: '2 - (lambda + 1)*u + u^2*v', diffusion: 0.008, boundary: 2 },
    v: { source: 'lambda*u - u^2*v', diffusion: 0.004, boundary: 'lambda/2' },
  };
  const result = await follow({ ...onLine({}, over(4, 6)), unknowns });
  expect(maxDifference(parameters(result.bifurcations), [5 + 0.012 * FIRST_RATE])).toBeLessThan(1e-5);
  expect([pattern(result), result.folds, result.warnings]).toEqual(['su', [], []]);
});

test('a system loses its stability to a pattern, though its reactions are stiff', async () => {
  // Each mode is stable while the determinant (D₁·rate - λ)(D₂·rate + 2e4) + 6e6 is positive.
  const unknowns = {
    u: { source: 'lambda*u - 3e6*v', diffusion: 0.1, boundary: { neumann: 0 } },
    v: { source: '2*u - 2e4*v', diffusion: 100, boundary: { neumann: 0 } },
  };
  const rates = Array.from({ length: 21 }, (_, k) => (40 * Math.sin((k * Math.PI) / 40)) ** 2);
  const onset = Math.min(...rates.map((rate) => 0.1 * rate + 6e6 / (100 * rate + 2e4)));
  const result = await follow({ ...onLine({}, over(0, 250)), unknowns });
  expect(maxDifference(parameters(result.bifurcations), [onset])).toBeLessThan(1e-3);
  expect(pattern(result)).toBe('su');
});

test.each([1e-8, 1e-2])('a parameter that dies away makes no false folds, at a tolerance of %d', async (tolerance) => {
  const { folds } = await follow(
    onLine({ source: 'lambda*exp(u) - u', boundary: { neumann: 0 } }, over(0, 1), { tolerance }),
  );
  expect(maxDifference(parameters(folds), [1 / Math.E])).toBeLessThan(tolerance);
});

test.each([
  [{ vary: over(0, 3) }, 'range', /reached lambda = 3/],
  [{ vary: over(2, 4) }, 'range', /came back to lambda = 2/],
  [{ limit: 3 }, 'limit', /limit 3/],
  [{ domain: SQUARE, cells: 10, vary: over(0, 7) }, 'unresolved', /too narrow for the grid/],
])('with %j it says why it ended', async (more, reason, message) => {
  const { end } = await follow(onLine(BRATU, over(0, 4), more));
  expect(end).toEqual({ reason, message: expect.stringMatching(message) });
});

test('a curve that is cut short fails, and keeps its points', async () => {
  const error = await follow(onLine(BRATU, over(0, 4), { maxPoints: 5 })).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(SolveError);
  expect(error.result.points).toHaveLength(5);
});

test.each([
  [{ vary: over(1, 1) }, /vary/],
  [{ unknowns: { u: { source: 'exp(u)' } } }, /no equation or side names it/],
  [{ unknowns: { u: { source: 'lambda', boundary: { neumann: 0 } } } }, /any constant/],
  [{ at: [5] }, /at: found 5/],
  [{ domain: { ...SQUARE, z: [0, 1] } }, /one or two/],
  [{ domain: SQUARE, cells: 1e5 }, /would need about/],
])('%j is refused', async (more, message) => {
  const error = await follow(onLine(BRATU, over(0, 4), more)).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(message);
});
