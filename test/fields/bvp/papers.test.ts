import { describe, expect, test } from 'vitest';
import { bvp } from '../../../src/fields/bvp/index.ts';
import { widthOf } from '../../../src/fields/enclosure/verify.ts';
import figures from '../../fixtures/boundary-values.json';
import { maxDifference } from '../../support/engine.ts';
import { ends, functionOf, nodalError, pairsOf, single, systemOf } from './support.ts';

const matching = ({ cases }, pattern) => cases.filter(({ id }) => pattern.test(id));
const valuesOf = ({ probes }, name = 'u') => probes.map(({ values }) => values[name]);

function expectNested(pairs) {
  for (const [step, { lower, upper }] of pairs.slice(1).entries()) {
    const before = pairs[step];
    const chain = (own, at) => [before.lower[own][at], lower[own][at], upper[own][at], before.upper[own][at]];
    const falls = lower.flatMap((field, own) =>
      [...field.keys()].flatMap((at) => chain(own, at).map((value, place, all) => value - (all[place + 1] ?? value))),
    );
    expect(Math.max(...falls)).toBeLessThan(1e-13);
  }
}

describe('Wang, Wu and Scalia: multipoint ends', () => {
  const { problems } = figures.multipoint;
  const jobOf = (name, cells, more = {}, source = problems[name].f) => {
    const boundary = ends({ points: problems[name].left }, { points: problems[name].right });
    return single({ source, boundary, ...more }, { cells, tolerance: 1e-13 });
  };
  const errorOf = async (name, cells, scheme) =>
    nodalError(await bvp({ ...jobOf(name, cells), scheme }), functionOf(problems[name].exact));
  /** The upper start solves the same scheme with the source a u + b. */
  const paired = async (name, method) => {
    const { a, b } = problems[name].upper_from;
    const { fields } = await bvp(jobOf(name, 32, {}, `(${a})*u + ${b}`));
    return { ...jobOf(name, 32, { lower: 0, upper: 'start' }), coefficients: { start: fields.u }, method };
  };

  test.each(matching(figures.multipoint, /^table-1/))('$id', async ({ problem, settings, recomputed, tolerance }) => {
    const result = await bvp({ ...jobOf(problem, settings.L), probes: settings.x });
    expect(maxDifference(valuesOf(result), recomputed)).toBeLessThan(tolerance);
    expect(result.enclosure.verified).toBe(true);
    for (const [at, { lower, upper }] of result.probes.entries()) {
      expect(lower.u - 1e-14).toBeLessThan(recomputed[at]);
      expect(upper.u + 1e-14).toBeGreaterThan(recomputed[at]);
    }
  });

  test.each(matching(figures.multipoint, /-L\d+$/))('$id', async ({ problem, settings, recomputed, tolerance }) => {
    expect(Math.abs((await errorOf(problem, settings.L, settings.scheme)) - recomputed)).toBeLessThan(tolerance);
  });

  test.each(matching(figures.multipoint, /-order$/))(
    '$id',
    async ({ problem, settings: { L, scheme }, recomputed, tolerance }) => {
      const order = async (cells) =>
        Math.log2((await errorOf(problem, cells, scheme)) / (await errorOf(problem, 2 * cells, scheme)));
      expect(maxDifference(await Promise.all(L.map(order)), recomputed)).toBeLessThan(tolerance);
    },
  );

  test.each(matching(figures.multipoint, /iterates$/))('$id', async ({ problem, recomputed, tolerance }) => {
    const pairs = pairsOf(await paired(problem, 'accelerated'), recomputed.length);
    const middles = pairs.flatMap(({ lower, upper }) => [upper[0][16], lower[0][16]]);
    expect(maxDifference(middles, recomputed.flat())).toBeLessThan(tolerance);
    expectNested(pairs);
  });

  test.each(matching(figures.multipoint, /iterations$|picard$/))(
    '$id',
    async ({ id, problem, recomputed, tolerance }) => {
      const [method, gap] = id.endsWith('picard') ? ['linear-rate', 1e-12] : ['accelerated', 1e-14];
      const job = await paired(problem, method);
      const pairs = pairsOf(job, recomputed + 5);
      expect(Math.abs(pairs.findIndex((pair) => widthOf(pair) < gap) - recomputed)).toBeLessThanOrEqual(tolerance);
      expectNested(pairs.slice(0, 30));
      const [result, byNewton] = [await bvp({ ...job, tolerance: 1e-12 }), await bvp(jobOf(problem, 32))];
      expect(maxDifference(result.fields.u, byNewton.fields.u)).toBeLessThan(1e-12);
      expect(result.enclosure.verified).toBe(true);
    },
  );

  test('the mesh limit comes from the greatest decay: 1000 fails on 8 cells and holds on 10', async () => {
    const job = single({ source: '1000*(1 - u)', lower: 0, upper: 1 }, { method: 'accelerated' });
    await expect(bvp({ ...job, cells: 8 })).rejects.toThrow(/hypothesis fails: the mesh is too coarse/);
    expect((await bvp({ ...job, cells: 10 })).enclosure.verified).toBe(true);
  });

  test('a pair that holds several solutions is a failure, and a false pair is refused', async () => {
    const job = (u) => single({ source: '30*(u - u^3)', ...u }, { cells: 32, method: 'linear-rate' });
    await expect(bvp(job({ lower: -1, upper: 1 }))).rejects.toThrow(/several solutions/);
    await expect(bvp(job({ lower: 0, upper: 0.5 }))).rejects.toThrow(/not a starting pair: for u at x = /);
    await expect(bvp(job({ lower: 0 }))).rejects.toThrow(/unknowns.u.upper is missing/);
  });
});

describe('Wang and Guo: systems without monotonicity', () => {
  const { problems } = figures.systems;
  const jobOf = (name, cells, more = {}) => {
    const { a, f, lower, upper } = problems[name];
    const unknown = (at) => ({ diffusion: a[at], source: `-(${f[at]})`, lower: lower?.[at], upper: upper?.[at] });
    return { unknowns: { u1: unknown(0), u2: unknown(1) }, cells, tolerance: 1e-13, ...more };
  };
  const twoSided = (name, cells) => jobOf(name, cells, { method: 'two-sided', lipschitz: problems[name].B });

  test.each(matching(figures.systems, /^table/))(
    '$id',
    ({ id, problem, settings: { N, x }, recomputed, tolerance }) => {
      const end = pairsOf(twoSided(problem, N), 5)[4][id.includes('4.1') ? 'upper' : 'lower'];
      for (const field of end)
        expect(
          maxDifference(
            x.map((at) => field[Math.round(at * N)]),
            recomputed,
          ),
        ).toBeLessThan(tolerance);
    },
  );

  test.each(matching(figures.systems, /discrete|continuous/))(
    '$id',
    async ({ problem, settings: { N, x }, recomputed, tolerance }) => {
      for (const job of N
        ? [jobOf(problem, N), twoSided(problem, N)]
        : [jobOf(problem, undefined, { tolerance: 1e-12 })]) {
        const result = await bvp({ ...job, probes: x });
        for (const name of ['u1', 'u2'])
          expect(maxDifference(valuesOf(result, name), recomputed)).toBeLessThan(tolerance);
        expect(result.enclosure.verified).toBe(true);
      }
    },
  );

  test.each(matching(figures.systems, /iterates/))('$id', ({ problem, recomputed, tolerance }) => {
    const pairs = pairsOf(twoSided(problem, 20), 12);
    const middles = pairs.slice(1, 5).flatMap(({ lower, upper }) => [upper[0][10], lower[0][10]]);
    expect(maxDifference(middles, recomputed.flat())).toBeLessThan(tolerance);
    expectNested(pairs);
  });

  test('the gap shrinks by the spectral radius, and a radius above 1 is refused', async () => {
    const [{ recomputed }] = matching(figures.systems, /cos-2-rate/);
    const gaps = pairsOf(twoSided('cos-2', 20), 12).map(widthOf);
    expect(Math.abs(gaps[11] / gaps[10] - recomputed)).toBeLessThan(1e-9);
    const stiff = single({ source: '50*(1 - u)' }, { cells: 20, method: 'two-sided' });
    await expect(bvp(stiff)).rejects.toThrow(/hypothesis fails: .*vary too fast/);
  });

  test.each(matching(figures.systems, /^variable-a/))(
    '$id, from the automatic pair',
    async ({ problem, settings, recomputed, tolerance }) => {
      const result = await bvp(twoSided(problem, settings.N));
      const errors = problems[problem].exact.map((exact, at) => nodalError(result, functionOf(exact), `u${at + 1}`));
      expect(Math.abs(Math.max(...errors) - recomputed)).toBeLessThan(tolerance);
    },
  );

  test('the weights for variable diffusion, and the refusal of a negative one', async () => {
    const [{ recomputed, tolerance }] = matching(figures.systems, /^weights/);
    const [{ starts, flows, masses }] = systemOf(single({ diffusion: '1 + x' }, { cells: 10 })).rows;
    const found = [flows[starts[5]], flows[starts[5] + 2], ...masses.subarray(starts[5], starts[6])];
    expect(maxDifference(found, recomputed)).toBeLessThan(tolerance);
    const steep = single({ diffusion: 'exp(40*x)', source: 1 }, { cells: 10, method: 'two-sided' });
    const [rows] = systemOf(steep).rows;
    expect(rows.masses[rows.starts[5] + 2] / 0.1).toBeCloseTo(matching(figures.systems, /^negative/)[0].recomputed, 5);
    await expect(bvp(steep)).rejects.toThrow(/negative weight/);
  });
});

describe('Brunetti, Speciale and Rudan: any nodes', () => {
  const even = (interior) => Float64Array.from({ length: interior + 2 }, (_, at) => at / (interior + 1));
  const shifted = (interior) => even(interior).map((t) => (6 - Math.sqrt(1 + 35 * (1 - t))) / 5);
  const nodesOf = ({ grid, N, elements }) =>
    elements
      ? even(elements - 1).map((t, at) => t - (at % 2) / (2 * elements))
      : (grid === 'uniform' ? even : shifted)(N);
  const expectClose = (error, { recomputed, tolerance: { rel, abs = 0 } }) =>
    expect(Math.abs(error - recomputed)).toBeLessThan(abs + rel * recomputed);
  const [L, omega] = ['(12*pi/(1 + 5*x))', '(5/(12*pi))'];
  const chirp = `(${omega}*${L})^2*(${L}^2 - 2)*u - 4*${omega}^2*${L}^4*cos(${L})`;
  const of = (problem) => figures.nonuniform.cases.filter((one) => one.problem === problem);

  test.each(of('chirp'))('$id', async (row) => {
    const scheme = { NP: undefined, FD: 'second-order', VR: 'numerov' }[row.settings.method];
    const result = await bvp(single({ source: chirp }, { nodes: nodesOf(row.settings), scheme, enclose: false }));
    expectClose(nodalError(result, functionOf(`${L}*sin(${L})`)), row);
  });

  test.each(of('poisson-boltzmann'))('$id', async (row) => {
    const exact = (x) => 4 * Math.atanh(Math.tanh(1) * Math.exp(-5 * x));
    expectClose(
      nodalError(
        await bvp(single({ source: '-25*sinh(u)', boundary: exact }, { nodes: nodesOf(row.settings) })),
        exact,
      ),
      row,
    );
  });

  test.each(of('drift-diffusion'))('$id, by the semiconductor transformation', async (row) => {
    const nodes = nodesOf(row.settings);
    const probes = [...nodes].flatMap((x, at) => (at === 0 ? [x] : [(nodes[at - 1] + x) / 2, x]));
    const potential = await bvp(single({ source: '16*sin(2*x)', boundary: '4*sin(2*x) + x' }, { nodes, probes }));
    const coefficients = { w: valuesOf(potential), field: potential.probes.map(({ slopes }) => slopes.u) };
    const recombination = '-9*cos(3*x) + 3*sin(3*x)*(8*cos(2*x) + 1) + 16*sin(2*x)*(2 + cos(3*x))';
    const source = `(8*sin(2*x) - field^2/4)*u - (${recombination})*exp(-w/2)`;
    const { x, fields } = await bvp(single({ source, boundary: '(2 + cos(3*x))*exp(-w/2)' }, { nodes, coefficients }));
    const n = fields.u.map((value, at) => value * Math.exp(potential.fields.u[at] / 2));
    expectClose(
      nodalError({ x, fields: { n } }, (at) => 2 + Math.cos(3 * at), 'n'),
      row,
    );
  });
});
