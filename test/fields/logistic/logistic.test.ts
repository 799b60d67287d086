import { describe, expect, test } from 'vitest';
import { InputError, SolveError } from '../../../src/errors.ts';
import { bvp } from '../../../src/fields/bvp/index.ts';
import { matrixOf, residualOf } from '../../../src/fields/logistic/elements.ts';
import { atNodes, habitatOf } from '../../../src/fields/logistic/habitat.ts';
import { logistic } from '../../../src/fields/logistic/index.ts';
import { lineFormOf } from '../../../src/fields/logistic/line-form.ts';
import { cellsNeeded } from '../../../src/fields/logistic/on-line.ts';
import { automaticLower, constantUpper, principalEigenvalue } from '../../../src/fields/logistic/principal.ts';
import { logisticSchema } from '../../../src/fields/logistic/schema.ts';
import { enclose, firstViolation, narrow } from '../../../src/fields/logistic/two-sided.ts';
import { evaluate } from '../../../src/formula/evaluate.ts';
import { parseFormula } from '../../../src/formula/parse.ts';
import { check } from '../../../src/job/check.ts';
import figures from '../../fixtures/logistic.json';
import { maxDifference, sharedEngine } from '../../support/engine.ts';

const PROBLEMS = {
  E1: { growth: 'x + 1' },
  E2: { diffusion: 1e-4, growth: 1, crowding: '100*x + 1' },
  E3: { diffusion: 1e-3, growth: '10 - (x - 0.5)^2', boundary: { robin: [1e-3, 1e-2, 0] } },
  E4: { growth: 'cos(x)', drift: 'cos(x)' },
  E5: { growth: 'sin(x + 1)', drift: '200*sin(x + 1)' },
  E6: {
    growth: '1.5*cos(x) - sin(x)^2/4',
    crowding: 'exp(cos(x)/2)',
    boundary: { left: 'no-flux', right: { robin: [1, 'sin(1)/2', 0] } },
  },
};
/** The thesis's own starting pairs. */
const STARTS = {
  E1: { lower: 1, upper: 2 },
  E2: { lower: '1/101', upper: 1 },
  E3: { lower: '0.1*exp(-10*(x - 0.5)^2)', upper: 10 },
  E4: { lower: '0.0993*exp(cos(x))', upper: 2 },
  E5: { lower: 0, upper: 201 },
  E6: { lower: '0.0993*exp(cos(x)/2)', upper: '1.5*exp(-0.5)' },
};
const probes = [[0], [0.5], [1]];
const matching = (pattern) => figures.cases.filter(({ id }) => pattern.test(id));
const figureOf = (id) => figures.cases.find((one) => one.id === id).recomputed;
const valuesOf = (result) => result.probes.map(({ values }) => values.u);
const norm = (values) => Math.sqrt(values.reduce((total, value) => total + value * value, 0));
const least = (values) => values.reduce((a, b) => Math.min(a, b));
const most = (values) => values.reduce((a, b) => Math.max(a, b));
const minus = (a, b) => a.map((value, at) => value - b[at]);

function expectFigure(found, { recomputed, tolerance: { rel = 0, abs = 0 } }) {
  expect(Math.abs(found - recomputed)).toBeLessThanOrEqual(abs + rel * Math.abs(recomputed));
}

const runs = new Map();

/** The iterates from the thesis's pair: `steps` of them, or up to its own stopping rule. */
function iterates(problem, cells, steps) {
  const key = `${problem} ${cells} ${steps}`;
  if (runs.has(key)) return runs.get(key);
  const habitat = habitatOf(check(logisticSchema, { ...PROBLEMS[problem], ...STARTS[problem] }), cells);
  const { elements } = lineFormOf(habitat, 'direct');
  const { lower, upper } = habitat.problem.equations[0];
  const all = [{ lower: atNodes(habitat, lower), upper: atNodes(habitat, upper) }];
  const isDone = (last) =>
    norm(residualOf(elements, last.upper)) <= 1e-7 && norm(minus(last.upper, last.lower)) <= 1e-7;
  while (all.length <= (steps ?? 100) && (steps || !isDone(all.at(-1)))) all.push(narrow(elements, all.at(-1)));
  runs.set(key, { elements, all, ...all.at(-1) });
  return runs.get(key);
}

function isNested(all) {
  return all
    .slice(1)
    .every(({ lower, upper }, at) =>
      [minus(all[at].upper, upper), minus(upper, lower), minus(lower, all[at].lower)].every(
        (gap) => least(gap) >= -1e-13,
      ),
    );
}

describe("the thesis's tables", () => {
  test.each(matching(/^T[234]\.[12]-N\d+-[a-zA-Z]+\d?$/).filter(({ id }) => !id.startsWith('T3.2')))('$id', (row) => {
    const [table, , quantity] = row.id.split('-');
    const { N, k } = row.settings;
    const { elements, all, lower, upper } = iterates(row.problem, N, k);
    const residual = residualOf(elements, upper);
    // In f64 the 1-norm of the residual is rounding, where the thesis has 5e-16.
    const values = {
      h: 1 / N,
      Mk: most(upper),
      ek: least(k ? upper : lower),
      F1: 0,
      F2: norm(residual),
      s: Math.sin(1),
      c: Math.cos(1),
      z: Math.exp(-Math.cos(1)),
    };
    for (const [name, text] of Object.entries(figures.bounds[table]))
      values[name] = evaluate(parseFormula(text, Object.keys(values)), values);
    const own = {
      k: all.length - 1,
      diff: upper[1] - upper[0],
      slope: values.E1 / Math.sqrt(N) + N ** -2,
      eps: least(lower),
      res: values.F2,
    };
    expectFigure({ ...values, ...own }[quantity], row);
  });

  // Below 1e-15 the steps are rounding in f64, but for the nodes where u itself is tiny.
  test.each(matching(/^T3.2/))('$id', (row) => {
    const { all } = iterates('E5', row.settings.N, 14);
    const found = least(minus(all[row.settings.k].upper, all[row.settings.k + 1].upper));
    expectFigure(found, { ...row, tolerance: { ...row.tolerance, abs: 1e-15 } });
  });

  test('the iterates are nested on a fine mesh, and not on a coarse one', () => {
    expect([16, 625].map((cells) => iterates('E2', cells).all.length - 1)).toEqual([
      figureOf('E2-N16-k'),
      figureOf('E2-N625-k'),
    ]);
    expect([iterates('E2', 16), iterates('E2', 625), iterates('E5', 122, 14)].map(({ all }) => isNested(all))).toEqual([
      false,
      true,
      true,
    ]);
    expect(least(iterates('E5', 8, 14).upper)).toBeCloseTo(figureOf('E5-N8-min'), 9);
  });

  test.each(matching(/^minN/))('$id', ({ problem, recomputed }) => {
    expect(cellsNeeded(check(logisticSchema, { ...PROBLEMS[problem], upper: STARTS[problem].upper }), 2)).toBe(
      recomputed,
    );
  });

  test.each(matching(/^discrete/))(
    '$id, from the automatic pair',
    async ({ problem, settings, recomputed, tolerance }) => {
      const result = await logistic({ ...PROBLEMS[problem], cells: settings.N, probes });
      expect(maxDifference(valuesOf(result), recomputed)).toBeLessThan(tolerance.abs);
      expect([result.enclosure.verified, result.extinct]).toEqual([true, false]);
      for (const [at, { lower, upper }] of result.probes.entries()) {
        expect([lower.u - 1e-12 < recomputed[at], recomputed[at] < upper.u + 1e-12]).toEqual([true, true]);
      }
    },
  );

  test.each(matching(/^sigma0/))(
    '$id, and the automatic pair is one',
    async ({ problem, settings: { N }, recomputed, tolerance }) => {
      const { fields, principalEigenvalue: eigenvalue } = await logistic({ ...PROBLEMS[problem], cells: N });
      const { elements } = iterates(problem, N, 1);
      const found = [0, 2].map((share) =>
        principalEigenvalue(
          matrixOf(elements, fields.u, share),
          fields.u.map(() => 1),
        ),
      );
      expect(maxDifference(found, recomputed)).toBeLessThan(tolerance.abs);
      const upper = fields.u.map(() => constantUpper(elements));
      const lower = automaticLower(elements, eigenvalue, upper);
      expect([firstViolation(elements, upper, 1), firstViolation(elements, lower, -1), most(lower) > 0]).toEqual([
        -1,
        -1,
        true,
      ]);
    },
  );
});

test.each([
  ['E1', 'direct', 100],
  ['E2', 'direct', 2000],
  ['E3', 'direct', 1000],
  ['E4', 'direct', 100],
  ['E4', 'transformed', 100],
  ['E5', 'direct', 500],
])(
  '%s by the %s method has order 2, and its estimate and its bound cover the error',
  async (problem, method, cells) => {
    const results = await Promise.all(
      [cells, 2 * cells].map((count) => logistic({ ...PROBLEMS[problem], method, cells: count, probes })),
    );
    const [coarse, fine] = results.map((result) => maxDifference(valuesOf(result), figureOf(`continuous-${problem}`)));
    expect(Math.abs(Math.log2(coarse / fine) - 2)).toBeLessThan(0.05);
    expect(results[1].meshError / fine).toBeGreaterThan(0.95);
    expect(results[1].meshError / fine).toBeLessThan(2);
    if (problem === 'E5') expect(results[1].errorBound).toEqual({ reason: expect.stringMatching(/drift/) });
    else expect(results[1].errorBound.largest).toBeGreaterThan(fine);
  },
);

test("the error bound is about the thesis's, whose norms are estimated otherwise", async () => {
  const bounds = [
    await logistic({ ...PROBLEMS.E1, cells: 1000 }),
    await logistic({ ...PROBLEMS.E4, method: 'transformed', cells: 1000 }),
  ];
  for (const [at, id] of ['T2.1-N1000-E1', 'T4.1-N1000-u'].entries()) {
    expect(Math.abs(Math.log2(bounds[at].errorBound.largest / figureOf(id)))).toBeLessThan(1);
  }
});

test('an enclosure round a wrong field reaches the solution, or is not claimed', () => {
  const { elements } = lineFormOf(habitatOf(check(logisticSchema, { growth: 3, crowding: 2 }), 20), 'direct');
  const outcomes = [1e-9, 1e-4, -0.9].map((slip) => {
    const bounds = enclose(
      elements,
      elements.growth.map((_, at) => 1.5 * (1 + slip * (1 - at / 200))),
    );
    return bounds && most(bounds.lower) <= 1.5 && 1.5 <= least(bounds.upper);
  });
  expect(outcomes).toEqual([true, true, undefined]);
});

describe('extinction', () => {
  test('between hostile ends, the population needs growth above π²', async () => {
    const [below, above] = await Promise.all(
      [9.8, 10].map((growth) => logistic({ growth, boundary: 0, cells: 4096, probes })),
    );
    expect(below).toMatchObject({ extinct: true, enclosure: { verified: true, width: 0 }, warnings: [] });
    expect(most(below.fields.u)).toBe(0);
    expect(below.principalEigenvalue).toBeCloseTo(Math.PI ** 2 - 9.8, 5);
    const expected = await bvp({ unknowns: { u: { source: 'u*(10 - u)', guess: 1 } }, probes });
    expect(maxDifference(valuesOf(above), valuesOf(expected))).toBeLessThan(1e-6);
  });

  test('at the threshold it is reported without a proof', async () => {
    expect(await logistic({ growth: 0 })).toMatchObject({ extinct: true, enclosure: { verified: false } });
  });

  test('a verdict that a finer grid reverses earns a warning', async () => {
    expect((await logistic({ growth: 9.95, boundary: 0, cells: 8 })).warnings).toContainEqual(
      expect.stringMatching(/survives/),
    );
  });
});

test('a coarse mesh is named, and claims no bound or fails', async () => {
  const coarse = await logistic({ ...PROBLEMS.E5, cells: 50 });
  expect(coarse.enclosure).toMatchObject({ verified: false, reason: expect.stringMatching(/needs 55 cells/) });
  expect(coarse.errorBound.largest).toBeUndefined();
  await expect(logistic({ ...PROBLEMS.E5, cells: 8 })).rejects.toThrow(/not positive/);
  await expect(logistic({ ...PROBLEMS.E2, cells: 8 })).rejects.toThrow(SolveError);
});

test('patches far apart all fill, on a mesh that is chosen for them', async () => {
  const result = await logistic({ growth: 'sin(20*x - 9)', diffusion: 1e-8, probes: [[0.2], [0.5], [0.85]] });
  expect(
    maxDifference(
      valuesOf(result),
      [0.2, 0.5, 0.85].map((x) => Math.sin(20 * x - 9)),
    ),
  ).toBeLessThan(1e-5);
  expect(result.enclosure.verified).toBe(true);
});

test('a drift towards an open end carries the population out, by each route', async () => {
  const job = {
    growth: '2 + x',
    drift: 'x^2',
    diffusion: 0.5,
    boundary: { robin: [1, 0.3, 0] },
    domain: { x: [0, 1] },
  };
  const u = { source: 'u*(x - u)', diffusion: 0.5, velocity: '2*x', boundary: job.boundary, guess: 1 };
  const expected = valuesOf(await bvp({ unknowns: { u }, probes }));
  const flat = { domain: { x: [0, 1], y: [0, 1] }, cells: [512, 2], probes: probes.map(([x]) => [x, 0]) };
  const boundary = { left: job.boundary, right: job.boundary, bottom: 'no-flux', top: 'no-flux' };
  for (const more of [{ probes }, { probes, method: 'transformed' }, { ...flat, boundary }]) {
    expect(maxDifference(valuesOf(await logistic({ ...job, ...more })), expected)).toBeLessThan(2e-5);
  }
});

describe('in two dimensions', () => {
  const engine = sharedEngine();
  const domain = { x: [0, 1], y: [0, 1] };

  test('a habitat that varies along y alone has the solution of the line, at order 2', async () => {
    const job = { domain, growth: 'cos(y)', drift: 'cos(y)', probes: probes.map(([y]) => [0.3, y]) };
    const results = [
      await logistic({ ...job, cells: 16 }, { engine }),
      await logistic({ ...job, cells: 32 }, { engine }),
    ];
    const [coarse, fine] = results.map((result) => maxDifference(valuesOf(result), figureOf('continuous-E4')));
    expect(Math.log2(coarse / fine)).toBeCloseTo(2, 1);
    expect(results[1].enclosure.verified).toBe(true);
  });

  test.each([19, 21])("with growth %s, the eigenvalue is that of the square's stencil", async (growth) => {
    const result = await logistic({ domain, growth, boundary: 0, cells: 32 }, { engine });
    expect(result.principalEigenvalue).toBeCloseTo(8 * (32 * Math.sin(Math.PI / 64)) ** 2 - growth, 7);
    expect([result.extinct, most(result.fields.u) > 0, result.enclosure.verified]).toEqual([
      growth < 20,
      growth > 20,
      true,
    ]);
  });
});

test.each([
  [{ crowding: -1 }, /crowding: it must not be negative/],
  [{ diffusion: 'x - 0.5' }, /^diffusion: it must be positive/],
  [{ boundary: 1 }, /boundary.left: its datum must be 0/],
  [{ drift: 'x > 0.5' }, /drift: it may jump/],
  [{ upper: 0.5 }, /not a starting pair/],
  [{ cells: 1e9 }, /cells: found 1000000000/],
  [{ domain: { x: [0, 1], y: [0, 1] } }, /cells is missing/],
])('bad input %j', async (more, message) => {
  const error = await logistic({ growth: 1, ...more }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(message);
});
