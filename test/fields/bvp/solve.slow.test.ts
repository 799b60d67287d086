import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { parse } from 'smol-toml';
import { describe, expect, test } from 'vitest';
import { InputError, SolveError } from '../../../src/errors.ts';
import { enclose } from '../../../src/fields/bvp/enclose.ts';
import { bvp } from '../../../src/fields/bvp/index.ts';
import { maxDifference } from '../../support/engine.ts';
import { bratu, ends, nodalError, probeError, single, systemOf, TROESCH, troesch } from './support.ts';

const { exp, sin, cos, sqrt, PI } = Math;
const probes = [0.0123, 0.37, 0.5, 0.98765];

describe('with no mesh, pair or method', () => {
  const [slow, fast] = [-2 / (1 + sqrt(1 + 4e-6)), (1 + sqrt(1 + 4e-6)) / 2e-6];
  const emden = (x) => 1 / sqrt(1 + (x * x) / 3);
  const cases = {
    Bratu: [{ source: 'exp(u)' }, bratu(1)],
    'Bratu next to its fold': [{ source: '3.5138*exp(u)' }, bratu(3.5138)],
    'a reaction layer': [{ source: '1 - u', diffusion: 1e-12 }, (x) => 1 - exp(-1e6 * x) - exp(1e6 * (x - 1))],
    'a nonlinear layer': [{ source: '-6e6*u^2', boundary: ends(1, 1001 ** -2) }, (x) => (1 + 1000 * x) ** -2],
    'a convection layer': [
      { source: '-u', diffusion: 1e-6, velocity: 1, boundary: ends(1, 1 + exp(slow)) },
      (x) => exp(slow * x) + exp(fast * (x - 1)),
    ],
    'a turning point': [
      {
        source: '1e-6*pi^2*cos(pi*x) + pi*(x - 0.3)*sin(pi*x)',
        diffusion: 1e-6,
        velocity: '0.3 - x',
        boundary: 'cos(pi*x)',
      },
      (x) => cos(PI * x),
    ],
    'a jump in diffusion': [
      { diffusion: 'x < 0.3 ? 1 : 100', boundary: ends(0, 1) },
      (x) => Math.min(x, 0.297 + x / 100) / 0.307,
    ],
    'a jump in the source': [{ source: 'x < 0.3 ? 2 : 0' }, (x) => (x < 0.3 ? 0.51 * x - x * x : 0.09 * (1 - x))],
    'a jump as u passes a level': [
      { source: 'u < 0.05 ? 1 : 0.5' },
      (x, d = Math.min(x, 1 - x)) => (d < 0.2 ? 0.35 * d - (d * d) / 2 : 0.0725 - (0.5 - d) ** 2 / 4),
    ],
    'a source that the first samples alias to zero': [{ source: '(64*pi)^2*sin(64*pi*x)' }, (x) => sin(64 * PI * x)],
    'a source without bound at an end': [{ source: '0.25*x^-1.5' }, (x) => sqrt(x) - x],
    'a sphere, by diffusion': [
      { source: 'x^2*u^5', diffusion: 'x^2', boundary: ends({ neumann: 0 }, emden(1)) },
      emden,
    ],
    'a sphere, by velocity': [{ source: 'u^5', velocity: '-2/x', boundary: ends({ neumann: 0 }, emden(1)) }, emden],
    'a dead core': [{ source: '-1200*sqrt(u)', boundary: ends(1, 0) }, (x) => Math.max(0, 1 - 10 * x) ** 4],
    'a singular start': [{ source: '1 - u^3', boundary: { neumann: 0 } }, () => 1],
    'a source with no value at 0': [{ source: '-log(u)', boundary: { neumann: 0 } }, () => 1],
    'sixteen waves': [{ source: '1e4*u', boundary: ends(0, 1) }, (x) => sin(100 * x) / sin(100)],
    'a function': [{ source: (x) => PI * PI * sin(PI * x) }, (x) => sin(PI * x)],
  };
  test.each(Object.keys(cases))('%s is within the tolerance', async (name) => {
    const [u, exact] = cases[name];
    const result = await bvp(single(u, { probes }));
    expect(Math.max(nodalError(result, exact), probeError(result, exact))).toBeLessThan(1e-8);
    expect(result.warnings).toEqual([]);
  });

  test.each(Object.keys(TROESCH))("Troesch's problem at %s", async (k) => {
    const result = await bvp(troesch(Number(k)));
    expect(
      maxDifference(
        result.probes.map(({ values }) => values.u),
        TROESCH[k],
      ),
    ).toBeLessThan(1e-8);
    expect(result.enclosure.verified).toBe(true);
  });

  test.each(['exp(-((x - 0.37)/1e-5)^2)/(1e-5*sqrt(pi))', 'abs(x - 0.37) < 1e-6 ? 5e5 : 0'])(
    'the peak %s is found',
    async (source) => {
      expect(probeError(await bvp(single({ source }, { probes: [0.5] })), () => 0.185)).toBeLessThan(1e-8);
    },
  );

  test('Michaelis-Menten uptake does not cross its pole: the first integral holds', async () => {
    const result = await bvp(
      single({ source: '-1e4*u/(1e-3 + u)', boundary: ends(1, { neumann: 0 }) }, { probes: [0] }),
    );
    expect(result.probes[0].slopes.u).toBeCloseTo(-sqrt(2e4 * (1 - 1e-3 * Math.log(1001))), 4);
    expect(Math.min(...result.fields.u)).toBeGreaterThan(-1e-8);
  });

  test('any interval and any size of unknown keep their digits', async () => {
    const scales = fc.record({
      size: fc.integer({ min: -15, max: 15 }),
      length: fc.integer({ min: -9, max: 9 }),
      offset: fc.integer({ min: -1000, max: 1000 }),
    });
    const property = fc.asyncProperty(scales, async ({ size, length, offset }) => {
      const [S, L] = [10 ** size, 10 ** length];
      const job = { domain: { x: [offset * L, (offset + 1) * L] }, parameters: { S, L }, probes: [(offset + 0.3) * L] };
      const { probes } = await bvp(single({ source: 'S/L^2*exp(u/S)' }, job));
      expect(Math.abs(probes[0].values.u / S - bratu(1)(0.3))).toBeLessThan(2e-9);
    });
    await fc.assert(property, { seed: 7, numRuns: 25 });
  });

  test('the junction of the examples agrees with the untransformed equations, solved by SciPy', async () => {
    const { probes } = await bvp(parse(readFileSync('examples/bvp-junction.toml', 'utf8')));
    const electrons = probes.map(({ values: { u, w } }) => u * exp(w / 2));
    expect(maxDifference(electrons, [0.000510573449397, 0.00012979866476, 0.001257447566966])).toBeLessThan(1e-9);
    expect(probes[2].values.w).toBeCloseTo(4.60475652655, 6);
  });
});

describe('the order is 4 at the nodes and between them', () => {
  const wave = (x) => sin(2 * PI * x + 1);
  const source =
    '(4*pi^2*(2 + cos(2*pi*x)) + 1)*sin(2*pi*x + 1) + (2*pi*sin(2*pi*x) + 3)*2*pi*cos(2*pi*x + 1) - u + sin(2*pi*x + 1)^3 - u^3';
  const boundaries = {
    Dirichlet: 'sin(1)',
    Neumann: ends({ neumann: '-2*pi*cos(1)' }, { neumann: '2*pi*cos(1)' }),
    Robin: ends({ robin: [1, 2, '2*sin(1) - 2*pi*cos(1)'] }, { robin: [2, 1, '4*pi*cos(1) + sin(1)'] }),
    periodic: 'periodic',
    'tied off the nodes': ends(
      { value: 'sin(1) - 0.5*sin(2*pi/3 + 1)', points: [{ at: '1/3', weight: 0.5 }] },
      'sin(1)',
    ),
  };
  const meshes = {
    even: (cells) => ({ cells }),
    graded: (cells) => ({
      nodes: Array.from({ length: cells + 1 }, (_, at) => Math.expm1((3 * at) / cells) / Math.expm1(3)),
    }),
    rough: (cells) => ({ nodes: Array.from({ length: cells + 1 }, (_, at) => (at - (at % 2) / 2) / cells) }),
  };
  const pairs = Object.keys(boundaries).flatMap((end) => Object.keys(meshes).map((mesh) => [end, mesh]));
  test.each(pairs)('%s ends, %s mesh', async (end, mesh) => {
    const u = { source, diffusion: '2 + cos(2*pi*x)', velocity: 3, boundary: boundaries[end] };
    const between = Array.from({ length: 97 }, (_, at) => (at + 0.3) / 97);
    const [coarse, fine] = await Promise.all(
      [128, 256].map((cells) => bvp(single(u, { ...meshes[mesh](cells), probes: between, tolerance: 1e-13 }))),
    );
    for (const error of [nodalError, probeError]) {
      expect(Math.abs(Math.log2(error(coarse, wave) / error(fine, wave)) - 4)).toBeLessThan(0.15);
    }
    expect(Math.abs(fine.meshError / nodalError(fine, wave) - 1)).toBeLessThan(0.1);
    expect(fine.enclosure.verified).toBe(true);
    for (const { at, slopes } of fine.probes) expect(slopes.u).toBeCloseTo(2 * PI * cos(2 * PI * at[0] + 1), 4);
  });
});

describe('the enclosure', () => {
  test('holds a solution that the scheme has exactly, at the nodes and between them', async () => {
    const u = { source: '2 + (x*(1 - x))^3 - u^3' };
    const { probes, enclosure } = await bvp(single(u, { cells: 64, probes: [0.5, 0.25, 0.3], tolerance: 1e-12 }));
    for (const {
      at: [x],
      lower,
      upper,
    } of probes)
      expect([lower.u < x * (1 - x), x * (1 - x) < upper.u]).toEqual([true, true]);
    expect(enclosure.width).toBeLessThan(1e-12);
  });

  test('round a wrong field, it reaches the solution or is not claimed', () => {
    const system = systemOf(single({ source: '2 + 50*(x*(1 - x))^2 - 50*u^2' }, { cells: 32 }));
    const exact = system.points.map((x) => x * (1 - x));
    const outcomes = [1e-9, 1e-6, 1e-3, 0.03, -0.03, -1, -3].map((slip) => {
      const { pair } = enclose({ system, fields: [exact.map((value, at) => value * (1 + slip * (1 + (at % 3))))] });
      return pair && exact.every((value, at) => pair.lower[0][at] <= value && value <= pair.upper[0][at]);
    });
    expect(outcomes.slice(0, 3)).toEqual([true, true, true]);
    expect(outcomes).not.toContain(false);
    expect(outcomes).toContain(undefined);
  });

  test('is not claimed on an unstable branch, which is still solved', async () => {
    const result = await bvp(single({ source: 'exp(u)', guess: '4*sin(pi*x)' }, { probes }));
    expect(nodalError(result, bratu(1, 'upper'))).toBeLessThan(1e-8);
    expect(result.enclosure).toMatchObject({ verified: false, reason: expect.stringMatching(/unstable/) });
    expect(result.probes[0].lower).toBeUndefined();
  });
});

describe('what is not achieved is said', () => {
  test.each([undefined, 8, 64])('Bratu beyond its fold has no solution on %s cells', async (cells) => {
    const error = await bvp(single({ source: '3.6*exp(u)' }, { cells })).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(SolveError);
    expect(error.message).toMatch(/No solution was found/);
    expect(error.result.enclosure.verified).toBe(false);
  });

  test.each([
    ['runs off until its source underflows', { source: 'exp(u)', boundary: { neumann: 0 } }],
    ['runs off until its source fades', { source: '1/(1 + u^2)', boundary: 'periodic' }],
    ['hangs on exp(-500)', { diffusion: 0.001, velocity: 'x', boundary: ends('a', 20) }],
  ])('an iterate that %s is no solution, alone or in a batch', async (_, u) => {
    for (const a of [1, { from: 1, to: 8 }]) {
      await expect(bvp(single(u, { domain: { x: [-1, 1] }, parameters: { a } }))).rejects.toThrow(
        /No solution was found/,
      );
    }
  });

  test('bounds that rounding keeps far apart earn a warning', async () => {
    const { warnings } = await bvp(single({ source: 'cos(pi*x) + 1e-9*(1 - u)', boundary: { neumann: 0 } }));
    expect(warnings).toEqual([expect.stringMatching(/Rounding/)]);
  });

  test('resonance fails', () => expect(bvp(single({ source: 'pi^2*u + 1' }))).rejects.toThrow(SolveError));

  test('a coarse mesh and an unstable zero earn warnings, and a pair chooses the solution', async () => {
    expect((await bvp({ ...troesch(20), cells: 100 })).warnings).toEqual([expect.stringMatching(/too coarse/)]);
    expect((await bvp(single({ source: '20*u*(1 - u)' }))).warnings).toEqual([expect.stringMatching(/zero/)]);
    const paired = await bvp(single({ source: '20*u*(1 - u)', lower: '0.01*sin(pi*x)', upper: 1 }));
    expect([Math.max(...paired.fields.u) > 0.5, paired.enclosure.verified]).toEqual([true, true]);
  });

  test('a run can be cancelled', async () => {
    const stop = new AbortController();
    await expect(bvp(troesch(10), { signal: stop.signal, onProgress: () => stop.abort() })).rejects.toThrow(/abort/i);
  });

  test.each([
    [single({}, { cells: 4, nodes: [0, 0.5, 1] }), /either cells or nodes/],
    [single({}, { nodes: [0, 0.6, 0.5, 1] }), /nodes: .* 0.5 follows 0.6/],
    [single({}, { nodes: [0, 0.5, 1], domain: { x: [0, 2] } }), /but the domain is \[0, 2\]/],
    [single({}, { cells: 1e10 }), /cells: found a mesh of 10000000000 cells/],
    [single({}, { probes: [[2]] }), /probes\[0\]: x = 2 is outside/],
    [single({}, { method: 'accelerated' }), /method: this choice needs a mesh/],
    [single({ diffusion: 'x - 0.5' }), /unknowns.u.diffusion: it must be positive/],
    [single({ source: 'log(x - 0.5)' }), /unknowns.u.source: it is NaN at x = /],
    [single({ source: 1, boundary: { neumann: 0 } }), /no unique solution/],
    [single({ boundary: { points: [{ at: 3, weight: 1 }] } }), /points\[0\].at: 3 is outside/],
    [
      single({ source: 'a*b' }, { parameters: { a: { from: 0, to: 9999 }, b: { from: 0, to: 9999 } } }),
      /parameters: .* the limit/,
    ],
  ])('bad input %#', async (job, message) => {
    const error = await bvp(job).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(message);
  });
});

test.each([undefined, 10])('a jump inside a function is found, with cells = %s', async (cells) => {
  const source = (x) => 1000 * x + (x < 0.49 ? 1 : 0);
  const result = await bvp(single({ source }, { cells, probes: [0.5] }), { backend: 'cpu' });
  expect(result.probes[0].values.u).toBeCloseTo(62.5 + 0.49 ** 2 / 4, 11);
});

test('a source may have no value at the value of an end, but not over a range', async () => {
  const result = await bvp(single({ source: '1/u' }, { probes: [0.5] }), { backend: 'cpu' });
  expect(Math.abs(result.probes[0].values.u - 1 / sqrt(2 * PI))).toBeLessThan(1e-8);
  expect(result.enclosure.reason).toContain('no value');
  const negative = single({ source: 'sqrt(u)', boundary: ends(-1, 9) }, { cells: 4 });
  await expect(bvp(negative, { backend: 'cpu' })).rejects.toThrow(SolveError);
});
