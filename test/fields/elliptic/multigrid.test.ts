import { describe, expect, test } from 'vitest';
import { derivative } from '../../../src/formula/derivative.ts';
import { evaluate } from '../../../src/formula/evaluate.ts';
import { parseFormula } from '../../../src/formula/parse.ts';
import { elliptic, InputError, SolveError } from '../../../src/index.ts';
import { maxDifference, sharedEngine } from '../../support/engine.ts';
import { cube, errorAgainst, expectConvergedValues, gasLiquid, known, noFlux, single, square } from './problems.ts';

const engine = sharedEngine();
const cpu = { backend: 'cpu', engine, threads: 1 };
const bare = { enclose: false };
const line = { x: [0, 1] };

test.each([
  ['reference', 8],
  ['reference', 32],
  ['cpu', 16],
  ['cpu', 256],
])('the converged values hold on %s at N = %i', (backend, cells) => expectConvergedValues(cells, { ...cpu, backend }));

test('the estimate of the mesh error is close to the true one', async () => {
  const { meshError } = await elliptic(gasLiquid(32), cpu);
  expect(meshError / known.gasLiquid.meshError[32]).toBeCloseTo(1, 1);
});

describe('second order, against a manufactured solution', () => {
  const names = ['x', 'y', 'z'];
  const slope = (tree, name) => derivative(tree, name);
  const asFunction = (tree) => (x, y, z) => evaluate(tree, { x, y, z });

  /** -div(D grad u) + v·grad u + u = f, with central convection. */
  function manufactured(kind, dimensions, cells) {
    const axes = names.slice(0, dimensions);
    const text = kind === 'periodic' ? 'sin(2*pi*x + 1)*cos(2*pi*y)' : 'exp(x/2)*sin(2*y + x)';
    const exact = parseFormula(dimensions === 3 ? `${text}*(2 + cos(2*pi*z + 1))` : text, names, 'u');
    const diffusion = (x, y) => 2 + Math.sin(2 * Math.PI * (x + y)) / 2;
    const [u, first] = [asFunction(exact), axes.map((name) => asFunction(slope(exact, name)))];
    const second = axes.map((name) => asFunction(slope(slope(exact, name), name)));
    const forcing = (x, y, z) => {
      const lean = Math.PI * Math.cos(2 * Math.PI * (x + y));
      const terms = axes.map(
        (_, axis) => (1 - (axis < 2 ? lean : 0)) * first[axis](x, y, z) - diffusion(x, y) * second[axis](x, y, z),
      );
      return terms.reduce((total, term) => total + term, u(x, y, z));
    };
    const side = (at) => {
      const flux = (...point) => (at % 2 === 0 ? -1 : 1) * first[at >> 1](...point);
      const robin = [2, 3, (...point) => 2 * flux(...point) + 3 * u(...point)];
      return { dirichlet: u, cut: u, neumann: { neumann: flux }, robin: { robin }, periodic: 'periodic' }[kind];
    };
    const sides = ['left', 'right', 'bottom', 'top', 'back', 'front'].slice(0, 2 * dimensions);
    const boundary = kind === 'cut' ? u : Object.fromEntries(sides.map((name, at) => [name, side(at)]));
    const counts = axes.map(() => cells);
    const f = new Float64Array((cells + 1) ** dimensions).map((_, node) =>
      forcing(...names.map((_name, axis) => (Math.floor(node / (cells + 1) ** axis) % (cells + 1)) / cells)),
    );
    const inside = kind === 'cut' ? `${axes.map((name) => `(${name} - 0.5)^2`).join(' + ')} < 0.2` : undefined;
    const more = {
      ...bare,
      domain: dimensions === 3 ? cube : square,
      convection: 'central',
      coefficients: { f },
      inside,
    };
    return { job: single({ source: 'f - u', diffusion, velocity: 1, boundary }, counts, more), counts, u };
  }

  test.each(
    [2, 3].flatMap((dimensions) =>
      ['dirichlet', 'neumann', 'robin', 'periodic', 'cut'].map((kind) => [kind, dimensions]),
    ),
  )('%s sides in %iD', async (kind, dimensions) => {
    const errors = [];
    for (const cells of dimensions === 2 ? [24, 48] : [10, 20]) {
      const { job, counts, u } = manufactured(kind, dimensions, cells);
      errors.push(errorAgainst((await elliptic(job, cpu)).fields.u, counts, u));
    }
    // The error at a cut depends on where it falls between the nodes, so it falls less evenly.
    expect(Math.abs(Math.log2(errors[0] / errors[1]) - 2)).toBeLessThan(kind === 'cut' ? 0.4 : 0.2);
  });
});

describe('the mean factor by which a cycle reduces the residual', () => {
  const rough = 'sin(9*x + 1)*cos(5*y) + (x > 0.3)';
  const vortex = ['sin(pi*x)*cos(pi*y)', '-cos(pi*x)*sin(pi*y)'];
  const polar = { left: noFlux, right: 0, bottom: 'periodic', top: 'periodic' };
  test.each([
    ['Poisson', {}, 128, 0.12],
    ['awkward counts', {}, [201, 117], 0.18],
    ['a thin grid', {}, [1009, 5], 0.15],
    ['odd periodic counts', { source: `${rough} - u`, boundary: 'periodic' }, [129, 65], 0.2],
    ['no flux', { source: `${rough} - u`, boundary: noFlux }, [66, 97], 0.18],
    ['anisotropy along x', { diffusion: [1, 1e-3] }, 100, 0.15],
    ['anisotropy along y', { diffusion: [1e-3, 1] }, 100, 0.15],
    ['anisotropy that turns', { diffusion: ['x < 0.5 ? 1 : 1e-4', 'x < 0.5 ? 1e-4 : 1'] }, 100, 0.25],
    ['polar coordinates', { diffusion: ['x + 0.001', '1/(x + 0.001)'], boundary: polar }, [50, 65], 0.25],
    ['a jump of 1e6', { diffusion: '(x - 0.5)^2 + (y - 0.4)^2 < 0.05 ? 1e6 : 1' }, 100, 0.45],
    ['convection', { diffusion: 1e-4, velocity: [-1, 0.7] }, 100, 0.3],
    ['a vortex', { diffusion: 1e-4, velocity: vortex }, 100, 0.55],
    ['three dimensions', {}, [31, 24, 33], 0.25],
    ['anisotropy in three', { diffusion: [1, 1e-3, 1] }, [20, 21, 22], 0.2],
  ])('%s', async (_, u, cells, most) => {
    const job = single({ source: rough, ...u }, cells, {
      ...bare,
      residual: 1e-6,
      domain: cells.length === 3 ? cube : square,
    });
    const { iterations, residual } = await elliptic(job, cpu);
    // From u = 0 the residual is the source, which reaches 2.
    expect((residual / 2) ** (1 / iterations)).toBeLessThan(most);
  });
});

describe('hard cases', () => {
  const bratu = (lambda) => single({ source: `${lambda}*exp(u)` }, 20_000, { domain: line, probes: [[0.5]] });

  test('Bratu in one dimension, below the fold and above it', async () => {
    expect((await elliptic(bratu(1), cpu)).probes[0].values.u).toBeCloseTo(0.1405392144, 9);
    const error = await elliptic({ ...bratu(3.6), cells: 200 }, cpu).catch((caught) => caught);
    expect(error).toBeInstanceOf(SolveError);
    expect(error.result.enclosure.verified).toBe(false);
  });

  test('with no flux, an incompatible source is refused, and a compatible one gives zero mean', async () => {
    await expect(elliptic(single({ source: 1, boundary: noFlux }, 32), cpu)).rejects.toThrow(/incompatible/);
    const { fields, warnings, enclosure } = await elliptic(single({ source: 'x^2 - 1/3', boundary: noFlux }, 64), cpu);
    // The difference equations have a quartic solution, whose mean follows from the Euler-Maclaurin formula.
    const h2 = 64 ** -2;
    const exact = (x) => ((1 + h2) / 6) * (x ** 2 - 1 / 3 - h2 / 6) - (x ** 4 - 1 / 5 - h2 / 3 + h2 ** 2 / 30) / 12;
    expect(errorAgainst(fields.u, [64, 64], exact)).toBeLessThan(1e-8);
    expect(warnings.join()).toMatch(/zero mean/);
    expect(enclosure.verified).toBe(false);
  });

  test.each([
    ['a stiff source', { source: '-100*sinh(u)', boundary: '40*x - 10' }],
    ['a source that saturates', { source: '-1e4*atan(u - 3)' }],
    ['a Jacobian that is singular at the guess', { source: '1 + x - u^3', boundary: noFlux }],
    ['a source with no slope at the guess', { source: 'sqrt(u) + 1' }],
    ['a source with no value at the guess', { source: '-log(u)' }],
    ['an obstacle', { source: '-10 + 1e6*max(-0.1 - u, 0)' }],
    ['tiny units', { source: '1e-20*exp(1e11*u)', diffusion: 1e-9 }],
  ])('%s converges from the default guess', async (_, u) => {
    const { enclosure } = await elliptic(single(u, 40, { estimate: false }), cpu);
    expect(enclosure.verified).toBe(true);
    expect(enclosure.width).toBeLessThanOrEqual(1e-8);
  });

  test('a step does not cross the pole of a saturating reaction', async () => {
    const job = single({ source: '-500*u/(0.01 + u)', boundary: 1 }, 24, { estimate: false });
    const swept = { ...job, method: 'zebra', unknowns: { u: { ...job.unknowns.u, lower: 0, upper: 1 } } };
    expect(maxDifference((await elliptic(job, cpu)).fields.u, (await elliptic(swept, cpu)).fields.u)).toBeLessThan(
      1e-8,
    );
  });

  test('lower and upper choose the solution', async () => {
    const u = { source: '50*u*(1 - u)', lower: '0.01*sin(pi*x)*sin(pi*y)', upper: 1 };
    const job = single(u, 16, { estimate: false });
    const [found, swept] = [await elliptic(job, cpu), await elliptic({ ...job, method: 'zebra' }, cpu)];
    expect(maxDifference(found.fields.u, swept.fields.u)).toBeLessThan(1e-8);
  });

  test('an indefinite problem is solved, and has no bounds', async () => {
    const { fields, enclosure } = await elliptic(
      single({ source: 'sin(pi*x)*sin(2*pi*y) + 150*u' }, 64, { estimate: false }),
      cpu,
    );
    const eigenvalue = 4 * 64 ** 2 * (Math.sin(Math.PI / 128) ** 2 + Math.sin(Math.PI / 64) ** 2);
    const exact = (x, y) => (Math.sin(Math.PI * x) * Math.sin(2 * Math.PI * y)) / (eigenvalue - 150);
    expect(errorAgainst(fields.u, [64, 64], exact)).toBeLessThan(1e-8);
    expect(enclosure).toMatchObject({ verified: false, reason: expect.stringMatching(/unstable/) });
  });

  test('strong coupling, with different sides for each unknown', async () => {
    const unknowns = {
      a: { source: '2 + 1e6*(b - a)', boundary: { left: 0, right: 0 } },
      b: { source: '1e6*(a - b) + 2', boundary: { left: { neumann: -1 }, right: 0 } },
    };
    const { fields, iterations } = await elliptic({ domain: line, cells: 500, unknowns, ...bare }, cpu);
    for (const field of [fields.a, fields.b]) expect(errorAgainst(field, [500], (x) => x * (1 - x))).toBeLessThan(1e-8);
    expect(iterations).toBeLessThan(15);
  });

  test('a residual below the rounding floor fails, and so does a spent limit on the cycles', async () => {
    const job = single({ source: 'exp(u)' }, 64);
    await expect(elliptic({ ...job, residual: 1e-16 }, cpu)).rejects.toThrow(/rounding allows no less/);
    await expect(elliptic({ ...job, maxIterations: 2 }, cpu)).rejects.toThrow(/after 2 cycles/);
  });

  test('a grid too large is refused, with the size that would fit', async () => {
    const refusal = elliptic(single({ source: 1 }, 1e6), cpu);
    await expect(refusal).rejects.toThrow(InputError);
    await expect(refusal).rejects.toThrow(/About \d{4} × \d{4} would fit/);
  });

  test('a shape needs a value on its edge, and a node inside', async () => {
    await expect(elliptic(single({ boundary: noFlux }, 8, { inside: 'x < y' }), cpu)).rejects.toThrow(/"cut"/);
    await expect(elliptic(single({}, 8, { inside: 'x > 2' }), cpu)).rejects.toThrow(/false at every node/);
  });
});

test.each([
  ['constant', {}],
  ['variable', { diffusion: '1 + x*y' }],
])('threads change no digit of a fused run with %s diffusion', async (_, u) => {
  const job = single({ source: 'x + y', ...u }, [450, 431], bare);
  const [one, three] = [await elliptic(job, cpu), await elliptic(job, { ...cpu, threads: 3 })];
  expect(maxDifference(one.fields.u, three.fields.u)).toBe(0);
});

test('cpu results can be checked on the reference path', async () => {
  const { run } = await elliptic(gasLiquid(20, bare), { ...cpu, verify: true });
  expect(run.verification).toMatchObject({ samples: 441, passed: true });
});

describe('sources that are hard to start on', () => {
  const onLine = (u, more = {}) =>
    elliptic({ domain: line, cells: 200, unknowns: { u }, probes: [[0.1]], ...more }, cpu);

  test('a reaction of order 1/2 leaves a dead core', async () => {
    const { probes, fields } = await onLine({ source: '-100*sqrt(u)', boundary: 1 });
    expect(probes[0].values.u).toBeCloseTo((1 - 0.1 / Math.sqrt(0.12)) ** 4, 4);
    expect(Math.abs(fields.u[100])).toBeLessThan(1e-8);
  });

  test('an insulated plate that radiates comes to rest in false time', async () => {
    const u = { diffusion: 20, source: '1e6 - 5.67e-6*(u^4 - 300^4)', boundary: { neumann: 0 } };
    const { probes } = await onLine(u, { domain: { ...line, y: [0, 1] }, cells: [200, 6], probes: [[0.5, 0.5]] });
    expect(probes[0].values.u).toBeCloseTo((1e6 / 5.67e-6 + 300 ** 4) ** 0.25, 8);
  });

  test('zero earns a warning only if it is unstable', async () => {
    expect((await onLine({ source: '100*u*(1 - u)' })).warnings).toEqual([expect.stringContaining('Give a guess')]);
    expect((await onLine({ source: '5*u*(1 - u)' })).warnings).toEqual([]);
  });
});
