import { describe, expect, test } from 'vitest';
import { bound, type LevelsJob, levels, SolveError } from '../../src/index.ts';
import { BACKENDS, sharedEngine } from '../support/engine.ts';
import {
  energiesOf,
  expectLevels,
  FIGURES,
  LINE,
  orthonormalityError,
  WOODS_SAXON,
  woodsSaxon,
} from '../support/levels.ts';

const engine = sharedEngine();
const solve = (job: LevelsJob, options) => levels(job, { engine, threads: 1, ...options });
const COFFEY_EVANS: LevelsJob = {
  potential: '-100*cos(2*x) + 2500*sin(2*x)^2',
  interval: ['-pi/2', 'pi/2'],
  count: 12,
};
const DOUBLE_WELL: LevelsJob = { potential: '(x^2 - 16)^2', interval: [-8, 8], count: 8 };
const PERIODIC: LevelsJob = { potential: '50*cos(2*x)', interval: [0, '2*pi'], boundary: 'periodic', count: 21 };

describe.each(BACKENDS)('levels on %s', (backend) => {
  test.each(Object.keys(FIGURES.problems))('the exact levels of %s', async (name) => {
    const { job, exact } = FIGURES.problems[name];
    const result = await solve({ ...job, count: 50, tolerance: 1e-10 }, { backend });
    expectLevels(result, (index) => exact[index], 50, { tolerance: 1e-10, known: 1e-13 });
    expect(result.run).toMatchObject({ backend, method: 'sector' });
    expect(result.run.verification?.passed).toBe(backend === 'webgpu' || undefined);
  });

  test('a barely bound level has its own digits', async () => {
    const result = await solve(
      { potential: '-s*(s+1)/cosh(x)^2', parameters: { s: 1.0001 }, interval: LINE },
      { backend },
    );
    expectLevels(result, (n) => -((1.0001 - n) ** 2), 2, { known: 1e-19 });
    expect(result.levels[1].energy / -1e-8).toBeCloseTo(1, 7);
    expect(result.threshold).toBe(0);
  });

  test.each([
    ['coffeyEvans', COFFEY_EVANS],
    ['doubleWell', DOUBLE_WELL],
    ['periodicMathieu', PERIODIC],
  ])('the clusters of %s come back in order, with orthonormal functions', async (name, job) => {
    const result = await solve({ ...job, wavefunctions: true }, { backend });
    expectLevels(result, (index) => FIGURES[name][index], FIGURES[name].length, { known: 2e-9 });
    expect(energiesOf(result)).toEqual(energiesOf(result).sort((a, b) => a - b));
    expect(orthonormalityError(result)).toBeLessThan(1e-8);
  });

  test("Legendre's equation", async () => {
    expectLevels(await solve({ p: '1 - x^2', interval: [-1, 1], count: 8 }, { backend }), (n) => n * (n + 1), 8);
  });
});

describe.each(BACKENDS)('bound on %s', (backend) => {
  test('Woods-Saxon has 14 levels', async () => {
    expectLevels(await bound({ ...WOODS_SAXON, tolerance: 1e-10 }, { engine, backend }), woodsSaxon, 14, {
      tolerance: 1e-10,
      known: 5e-11,
    });
  });

  test.each([0, 1])('hydrogen with l = %i', async (l) => {
    expectLevels(
      await bound({ potential: '-2/r', l, count: 10 }, { engine, backend }),
      (n) => -1 / (n + l + 1) ** 2,
      10,
    );
  });
});

test('f32 meets a loose tolerance, and says that it misses a tight one', async () => {
  const job: LevelsJob = { potential: 'x^2', interval: LINE, count: 5 };
  const options = { backend: 'webgpu', precision: 'f32' };
  expectLevels(await solve({ ...job, tolerance: 1e-4 }, options), (n) => 2 * n + 1, 5, { tolerance: 1e-4 });
  const error = await solve({ ...job, tolerance: 1e-10 }, options).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(SolveError);
  expect(error.result.levels).toHaveLength(5);
});
