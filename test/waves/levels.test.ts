import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { InputError, type LevelsJob, levels, SolveError } from '../../src/index.ts';
import { maxDifference, sharedEngine } from '../support/engine.ts';
import { energiesOf, expectLevels, FIGURES, LINE, orthonormalityError } from '../support/levels.ts';

const engine = sharedEngine();
const solve = (job: LevelsJob) => levels(job, { engine, threads: 1 });
const { PI } = Math;
const NEUMANN = { neumann: 0 };
const BESSEL_ZEROS = [
  [2.404825557695773, 5.520078110286311, 8.653727912911013],
  [3.8317059702075125, 7.015586669815619, 10.173468135062722],
];

// λ = k² + mean + (∫(q - mean)² - [q']) / 4πk², and the next term is under 1e-13 of it at k = 1001.
test.each([
  ['2*cos(2*x)', 0, 2 * PI, 0],
  ['exp(x)', Math.expm1(PI), Math.expm1(2 * PI) / 2, Math.expm1(PI)],
  ['1/(x + 0.1)^2', 10 - 1 / (PI + 0.1), (1000 - (PI + 0.1) ** -3) / 3, 2000 - 2 / (PI + 0.1) ** 3],
])('level 1000 of %s to 1e-12', async (potential, integral, square, slopes) => {
  const [level] = (await solve({ potential, interval: [0, 'pi'], indices: [1000], tolerance: 1e-12 })).levels;
  const exact = 1001 ** 2 + integral / PI + (square - integral ** 2 / PI - slopes) / (4 * PI * 1001 ** 2);
  expect(level.index).toBe(1000);
  expect(Math.abs(level.energy / exact - 1)).toBeLessThan(1e-12);
});

const CLOSED_FORMS: [string, LevelsJob, (n: number) => number][] = [
  ['an oscillator on the whole line', { potential: 'x^2', interval: LINE, count: 100 }, (n) => 2 * n + 1],
  [
    'a far well, as a function',
    { potential: (x) => (x - 1000) ** 2, interval: [-Infinity, Infinity], count: 4 },
    (n) => 2 * n + 1,
  ],
  [
    'a far, narrow well under a threshold',
    { potential: '3 - 12e4/cosh(100*(x - 777))^2', interval: LINE },
    (n) => 3 - 1e4 * (3 - n) ** 2,
  ],
  ['an interval far wider than the well', { potential: 'x^2', interval: [-1e4, 1e4], count: 4 }, (n) => 2 * n + 1],
  [
    'a steep wall that overflows before x = 0',
    { potential: '9e4*(exp(200*(x + 15)) - 2*exp(100*(x + 15)))', interval: LINE },
    (n) => -1e4 * (2.5 - n) ** 2,
  ],
  ['a kink', { potential: 'abs(x)', interval: LINE, count: 2 }, (n) => [1.018792971647471, 2.338107410459767][n]],
  ['free periodic waves', { interval: [0, '2*pi'], boundary: 'periodic', count: 9 }, (n) => Math.ceil(n / 2) ** 2],
  // y = cos(k log x) and sin(k log x) on a ring where p and w jump.
  [
    'a ring with a jump',
    { p: 'x', w: '1/x', interval: [1, 'exp(2*pi)'], boundary: 'periodic', count: 7 },
    (n) => Math.ceil(n / 2) ** 2,
  ],
  [
    'a level bound by a Robin end',
    { interval: [0, 'inf'], boundary: { left: { robin: [1, -3, 0] } }, count: 1 },
    () => -9,
  ],
  [
    'walls at ends that rounding misses',
    { potential: '2/cos(x)^2', interval: ['-pi/2', 'pi/2'], count: 4 },
    (n) => (n + 2) ** 2,
  ],
  [
    'associated Legendre',
    { p: '1 - x^2', potential: '4/(1 - x^2)', interval: [-1, 1], count: 5 },
    (n) => (n + 2) * (n + 3),
  ],
  ['Legendre in the angle', { p: 'sin(x)', w: 'sin(x)', interval: [0, 'pi'], count: 5 }, (n) => n * (n + 1)],
  [
    'Chebyshev',
    { p: 'sqrt(1 - x^2)', w: '1/sqrt(1 - x^2)', boundary: NEUMANN, interval: [-1, 1], count: 5 },
    (n) => n * n,
  ],
  ['Bessel, order 0', { p: 'x', w: 'x', interval: [0, 1], count: 3 }, (n) => BESSEL_ZEROS[0][n] ** 2],
  ['Bessel, order 1', { p: 'x', w: 'x', potential: '1/x', interval: [0, 1], count: 3 }, (n) => BESSEL_ZEROS[1][n] ** 2],
  ['Bessel in normal form', { potential: '-1/(4*x^2)', interval: [0, 1], count: 3 }, (n) => BESSEL_ZEROS[0][n] ** 2],
  ['Laguerre', { p: 'x*exp(-x)', w: 'exp(-x)', interval: [0, 'inf'], count: 10, tolerance: 1e-12 }, (n) => n],
  ['generalised Laguerre', { p: 'x^3.5*exp(-x)', w: 'x^2.5*exp(-x)', interval: [0, 'inf'], count: 5 }, (n) => n],
  [
    'Laguerre with a weak singularity',
    { p: 'x^0.2*exp(-x)', w: 'x^-0.8*exp(-x)', interval: [0, 'inf'], boundary: NEUMANN, count: 5, tolerance: 1e-4 },
    (n) => n,
  ],
  // y = sin(k x⁵) and its weight vanish fast at 0.
  ['a weight with a high power', { p: 'x^-4', w: 'x^4', interval: [0, 1], count: 4 }, (n) => (5 * PI * (n + 1)) ** 2],
  ['Hermite', { p: 'exp(-x^2)', w: 'exp(-x^2)', interval: LINE, count: 10 }, (n) => 2 * n],
  ['Klotter', { potential: '3/(4*x^2)', w: '64*pi^2/(9*x^6)', interval: ['8/7', 8], count: 10 }, (n) => (n + 1) ** 2],
  ['a weight that fades at infinity', { w: '1/(1 + x^2)^2', interval: LINE, count: 4 }, (n) => n * (n + 2)],
  [
    'jumps in p and w',
    { p: 'x < 1 ? 0.25 : 1', w: 'x < 1 ? 4 : 1', interval: [0, 2], count: 9 },
    (n) => (((n + 1) * PI) / 5) ** 2,
  ],
  [
    'the same, as functions',
    { p: (x) => (x < 0.7 ? 0.25 : 1), w: (x) => (x < 0.7 ? 4 : 1), interval: [0, 2], count: 9 },
    (n) => (((n + 1) * PI) / 4.1) ** 2,
  ],
];

test.each(CLOSED_FORMS)('%s', async (_, job, exact) => {
  const result = await solve(job);
  expectLevels(result, exact, job.count ?? 3, { tolerance: Number(job.tolerance ?? 1e-8) });
  expect(result.warnings).toEqual([]);
});

/** The levels of a square well, between two walls of height 50 or one such and a hard one. */
function squareWell(n, width, walls) {
  let k = 0;
  for (let turn = 0; turn < 200; turn++) k = ((n + 1) * PI - walls * Math.asin(k / Math.sqrt(50))) / width;
  return k * k;
}

test.each<[string, LevelsJob, (n: number) => number]>([
  ['a flat barrier', { potential: 'abs(x) < 5 ? 50 : 0', interval: [-6, 6] }, (n) => squareWell(n >> 1, 1, 1)],
  [
    'two barriers on a ring',
    { potential: 'abs(abs(x) - 6) < 3 ? 50 : 0', interval: [-9, 15], boundary: 'periodic' },
    (n) => squareWell(n >> 1, 6, 2),
  ],
  ['the space between two Robin ends', { interval: [0, 1], boundary: { robin: [1, -50, 0] }, count: 2 }, () => -2500],
])('pairs parted by %s keep all their digits', async (_, job, exact) => {
  expectLevels(await solve({ count: 4, tolerance: 1e-12, ...job }), exact, Number(job.count ?? 4), {
    tolerance: 1e-12,
  });
});

test('an integrable pole inside gives the levels of its two halves', async () => {
  const job: LevelsJob = { potential: '-1/sqrt(abs(x))', interval: [0, 'inf'], count: 2 };
  const halves = [await solve({ ...job, boundary: 'neumann' }), await solve(job)].map(energiesOf);
  expectLevels(await solve({ ...job, interval: LINE, count: 4 }), (n) => halves[n % 2][n >> 1], 4, { known: 1e-10 });
});

test('a tail that ripples for ever is cut short, and the run says so', async () => {
  const result = await solve({ potential: '-5*cos(3*x)/(1 + x^2)', interval: LINE });
  expect(result.levels).toHaveLength(1);
  expect(result.warnings.join()).toMatch(/ripples/);
});

test.each<{ job: LevelsJob; levels: number[] }>(FIGURES.random)(
  'random coefficients and ends, %#',
  async ({ job, levels }) => {
    expectLevels(await solve(job), (n) => levels[n], 15, { known: 1e-10 * Math.max(...levels.map(Math.abs)) });
  },
);

test('a well of any depth, width and place has its levels to their own size', async () => {
  const power = (low, high) => fc.integer({ min: 10 * low, max: 10 * high }).map((tenths) => 10 ** (tenths / 10));
  const property = fc.asyncProperty(
    fc.integer({ min: 1, max: 120 }),
    power(-10, 6),
    power(-30, 6),
    fc.integer({ min: -300, max: 300 }),
    async (tenths, a, kinetic, place) => {
      const s = tenths / 10 + 0.03;
      const unit = kinetic / a ** 2;
      const parameters = { depth: unit * s * (s + 1), a, centre: place * a };
      const result = await solve({ potential: '-depth/cosh((x - centre)/a)^2', interval: LINE, kinetic, parameters });
      const scaled = energiesOf(result).map((energy, n) => energy / (-unit * (s - n) ** 2));
      expect(maxDifference(scaled, Array(Math.ceil(s)).fill(1))).toBeLessThan(1e-8);
    },
  );
  await fc.assert(property, { seed: 6, numRuns: 25 });
});

describe('eigenfunctions', () => {
  test.each<[string, LevelsJob, (x: number) => number]>([
    [
      'oscillator',
      { potential: 'x^2', interval: LINE, indices: [2] },
      (x) => ((2 * x * x - 1) * Math.exp((-x * x) / 2)) / Math.sqrt(2 * Math.sqrt(PI)),
    ],
    [
      'high wave',
      { interval: [0, 'pi'], boundary: NEUMANN, indices: [300] },
      (x) => Math.sqrt(2 / PI) * Math.cos(300 * x),
    ],
    [
      'Legendre',
      { p: '1 - x^2', interval: [-1, 1], indices: [3] },
      (x) => (-Math.sqrt(3.5) * (5 * x ** 3 - 3 * x)) / 2,
    ],
    [
      'Chebyshev',
      { p: 'sqrt(1 - x^2)', w: '1/sqrt(1 - x^2)', boundary: NEUMANN, interval: [-1, 1], indices: [2] },
      (x) => Math.sqrt(2 / PI) * (2 * x * x - 1),
    ],
    [
      'Laguerre',
      { p: 'x*exp(-x)', w: 'exp(-x)', interval: [0, 'inf'], indices: [2], wavefunctions: [0, 0.5, 3, 9] },
      (x) => 1 - 2 * x + (x * x) / 2,
    ],
  ])('%s', async (_, job, exact) => {
    const { points = [], wavefunctions = [] } = await solve({ wavefunctions: true, ...job });
    expect(maxDifference(wavefunctions[0], points.map(exact))).toBeLessThan(1e-7);
  });

  test('double levels of free periodic waves', async () => {
    const result = await solve({ interval: [0, 1], boundary: 'periodic', count: 7, wavefunctions: true });
    expect(orthonormalityError(result)).toBeLessThan(1e-8);
  });
});

describe('choosing levels', () => {
  const BOX: LevelsJob = { interval: [0, 'pi'], boundary: NEUMANN };
  const SHALLOW: LevelsJob = { potential: '-6/cosh(x)^2', interval: LINE };
  const indicesOf = async (job) => (await solve(job)).levels.map(({ index }) => index);

  test('by range, ends included, and by index', async () => {
    expect(await indicesOf({ ...BOX, range: [0, 16] })).toEqual([0, 1, 2, 3, 4]);
    expect(await indicesOf({ ...BOX, range: [4.000001, 24.99999] })).toEqual([3, 4]);
    expect(await indicesOf({ ...BOX, range: [-9, -1] })).toEqual([]);
    expect(await indicesOf({ ...BOX, boundary: 'periodic', range: [1, 20] })).toEqual([1, 2, 3, 4]);
    expect(await indicesOf({ ...SHALLOW, range: [-2, 50] })).toEqual([1]);
    expect(await indicesOf({ ...BOX, indices: [70_000, 3, 3] })).toEqual([3, 70_000]);
  });

  test('a resonance at the threshold is no level, and a shortage is told', async () => {
    const result = await solve({ ...SHALLOW, count: 5 });
    expectLevels(result, (n) => -((2 - n) ** 2), 2);
    expect(result.warnings.join()).toMatch(/Only 2 levels/);
    const error = await solve({ ...SHALLOW, indices: [1, 2] }).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(SolveError);
    expect(error.message).toMatch(/Only 2 levels/);
    expect(error.result.levels).toHaveLength(1);
  });

  test('a condition that a singular end cannot take is told', async () => {
    const { warnings } = await solve({ p: 'x', w: 'x', interval: [0, 1], boundary: { robin: [1, 1, 0] }, count: 1 });
    expect(warnings.join()).toMatch(/x = 0 is singular/);
  });

  test.each<[object, RegExp]>([
    [{ count: undefined }, /infinitely many/],
    [{ range: [0, 1] }, /more than one/],
    [{ count: 1e9 }, /count: found/],
    [{ count: undefined, range: [0, 1e20] }, /range: it holds/],
    [{ count: undefined, indices: [1.5] }, /whole numbers/],
    [{ interval: [1, 'pj'] }, /interval\[1\]/],
    [{ boundary: 1 }, /homogeneous/],
    [{ boundary: { left: 'periodic' } }, /both ends periodic/],
    [{ boundary: 'periodic', interval: LINE }, /finite period/],
    [{ potential: 'x', interval: LINE }, /falls without bound/],
    [{ potential: 'cos(x)', interval: LINE }, /neither settles/],
    [{ potential: '-1/x^2' }, /no lowest level/],
    [{ potential: 'sqrt(x - 0.5)' }, /potential: it is NaN/],
    [{ potential: '-1/abs(x)', interval: LINE }, /pole at x = 0,/],
    [{ interval: [0, 1e-200] }, /Rescale/],
    [{ p: 'x - 0.5' }, /p: it is .* positive/],
    [{ wavefunctions: [2] }, /found the point 2/],
    [{ count: 1e4, wavefunctions: true }, /wavefunctions: found/],
    [{ nodes: 50 }, /chooses its own mesh/],
  ])('%j is refused', async (fields, message) => {
    const error = await solve({ interval: [0, 1], count: 1, ...fields }).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(message);
  });
});
