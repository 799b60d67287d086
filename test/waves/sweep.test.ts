import { describe, expect, test } from 'vitest';
import { InputError, SolveError, sweep } from '../../src/index.ts';
import { entry } from '../../src/io/jobs/sweep.ts';
import { coulombPhase } from '../../src/numerics/free-waves.ts';
import { maxDifference, sharedEngine } from '../support/engine.ts';
import { caseOf, moduloPi, sechWell, squareWell, WOODS_SAXON } from '../support/radial.ts';

const engine = sharedEngine();
const cpu = { engine, threads: 1 };
const geometric = (from, to, count) =>
  Float64Array.from({ length: count }, (_, at) => from * (to / from) ** (at / (count - 1)));

describe('the tolerance bounds the error', () => {
  const energies = geometric(1e-10, 1e6, 97);

  test.each([1e-3, 1e-6, 1e-10])('at %f, over sixteen decades, with no rMax', async (tolerance) => {
    const result = await sweep({ potential: '-20/cosh(r)^2', energies, tolerance }, cpu);
    expect(
      maxDifference(
        result.phaseShifts,
        energies.map((energy) => sechWell(energy, 4)),
      ),
    ).toBeLessThan(result.error);
    expect(result.error).toBeLessThanOrEqual(tolerance);
  });

  test('at a level on the threshold, where Levinson gives a half', async () => {
    const energies = geometric(1e-8, 1, 9);
    const { phaseShifts } = await sweep({ potential: '-12/cosh(r)^2', energies }, cpu);
    expect(
      maxDifference(
        phaseShifts,
        energies.map((energy) => sechWell(energy, 3)),
      ),
    ).toBeLessThan(1e-8);
  });

  test.each([0, 1, 7, 200])('for 1/r², singular at both ends, at l = %i', async (l) => {
    const { phaseShifts } = await sweep(
      { potential: 'c/r^2', parameters: { c: [-0.1, 3] }, l, energies: [0.01, 1, 900] },
      cpu,
    );
    const exact = [-0.1, 3].flatMap((c) => Array(3).fill((Math.PI / 2) * (l + 0.5 - Math.sqrt((l + 0.5) ** 2 + c))));
    expect(maxDifference(phaseShifts, exact)).toBeLessThan(1e-8);
  });

  test.each([-30, -2, 5, 80])('for the Coulomb potential %f/r, which shifts nothing', async (z) => {
    const job = { potential: `${z}/r`, coulombTail: z, l: [0, 1, 200], energies: geometric(1e-3, 1e3, 13) };
    for (const rMax of [undefined, 0.3, 40]) {
      expect(maxDifference((await sweep({ ...job, rMax }, cpu)).phaseShifts, new Float64Array(39))).toBeLessThan(1e-8);
    }
  });

  test('for the Hulthén potential, whose formula breaks down near the origin', async () => {
    // Its Jost function is Π (1 - g/(n(n - 2ik))). The terms left out add about g·k/N².
    const [g, k, terms] = [7, 0.5, 200_000];
    let exact = 0;
    for (let n = terms; n >= 1; n--) exact += Math.atan2(2 * k * g, n * (n * n + 4 * k * k - g));
    const { phaseShifts } = await sweep({ potential: '-7*exp(-r)/(1 - exp(-r))', energies: [k * k] }, cpu);
    expect(Math.abs(phaseShifts[0] - exact)).toBeLessThan(1e-8);
  });

  test('for a hard sphere, and for a wall of 1e40', async () => {
    for (const job of [{ potential: 0, rMin: 2 }, { potential: 'r < 2 ? 1e40 : 0' }]) {
      const { phaseShifts } = await sweep({ ...job, l: [0, 1], energies: [9] }, cpu);
      expect(maxDifference(phaseShifts, [-6, Math.atan(6) - 6])).toBeLessThan(1e-8);
    }
  });

  test('for a spike far out, a millionth as wide as it is distant', async () => {
    const { phaseShifts } = await sweep({ potential: '1e4*exp(-((r - 37.1)/1e-5)^2)', energies: [1] }, cpu);
    const [strength, angle] = [0.1 * Math.sqrt(Math.PI), 37.1];
    // A delta function, and the first correction for its width.
    const effective = strength * (1 + (strength * 1e-5) / Math.sqrt(2 * Math.PI));
    const exact = -Math.atan((effective * Math.sin(angle) ** 2) / (1 + effective * Math.sin(angle) * Math.cos(angle)));
    expect(Math.abs(phaseShifts[0] - exact)).toBeLessThan(1e-8);
  });

  test.each([
    [{ mass: 20, units: { energy: 'cm-1', length: 'angstrom', mass: 'u' } }, 16.857629191640175 / 20, 3],
    [{ mass: 469.459, units: { energy: 'MeV', length: 'fm', mass: 'MeV' } }, 197.3269804593025 ** 2 / 938.918, 2],
    [{ kinetic: 6.6e-42 }, 6.6e-42, 2e-15],
  ])('in physical units: %o', async (units, kinetic, a) => {
    const [reduced, unit] = [[1e-4, 1, 300], kinetic / a ** 2];
    const job = {
      ...units,
      potential: `-${420 * unit}/cosh(r/${a})^2`,
      energies: reduced.map((energy) => energy * unit),
    };
    for (const backend of ['cpu', 'reference']) {
      const { phaseShifts } = await sweep(job, { backend, engine });
      expect(
        maxDifference(
          phaseShifts,
          reduced.map((energy) => sechWell(energy, 20)),
        ),
      ).toBeLessThan(1e-8);
    }
  });

  test.each([1e-5, 1e-11])('with interpolation to %f, on a list in no order', async (tolerance) => {
    const energies = Float64Array.from({ length: 20_000 }, (_, at) => 0.01 + ((at * 7919) % 20_000) / 50);
    const { phaseShifts } = await sweep({ potential: 'r < 3 ? -400 : 0', energies, tolerance }, cpu);
    expect(
      maxDifference(
        phaseShifts,
        energies.map((energy) => squareWell(energy, 400, 3)),
      ),
    ).toBeLessThan(tolerance);
  });

  test('with interpolation of the faint, fast ripple that a cut-off leaves', async () => {
    const potential = '-7.597/(1 + exp((r - 3.381)/0.7816)) - 11.19*exp(-0.8124*r)/r + 16.91*exp(-2.943*r)/r';
    const job = { potential, l: 5, rMax: 13.92, energies: geometric(1e-3, 400, 5000) };
    const direct = await sweep({ ...job, interpolate: false, tolerance: 1e-12 }, cpu);
    for (const tolerance of [1e-5, 1e-6, 1e-7, 1e-8, 1e-9]) {
      expect(maxDifference((await sweep({ ...job, tolerance }, cpu)).phaseShifts, direct.phaseShifts)).toBeLessThan(
        tolerance,
      );
    }
  });

  test('with interpolation across resonances that fall between the energies', async () => {
    const job = { potential: 'r < 2 ? 0 : r < 3 ? 200 : 0', energies: { from: 1, to: 150, count: 50_000 } };
    const [fitted, direct] = await Promise.all([true, false].map((interpolate) => sweep({ ...job, interpolate }, cpu)));
    expect(maxDifference(fitted.phaseShifts, direct.phaseShifts)).toBeLessThan(1e-8);
  });

  test('or it says that it does not, on top of a resonance of width 1e-12', async () => {
    const error = await sweep({ potential: 'r < 2 ? 0 : r < 3 ? 200 : 0', energies: [5, 9.202135597624] }, cpu).catch(
      (e) => e,
    );
    expect(error).toBeInstanceOf(SolveError);
    expect(error.message).toMatch(/not met for 1 of 2 .* E = 9.2021/);
    expect(error.result.phaseShifts).toHaveLength(2);
  });
});

describe('named methods', () => {
  test.each(['numerov', 'eight-step-3'])(
    '%s meets the tolerance from a singular origin, across a jump',
    async (method) => {
      const { job, energies, phaseShifts } = caseOf('woods-saxon-coulomb');
      const result = await sweep({ ...job, energies, method }, cpu);
      expect([result.run.method, moduloPi(result.phaseShifts, phaseShifts) < 1e-8]).toEqual([method, true]);
      const well = await sweep({ potential: 'r < 1 ? -25 : 0', rMax: 3, energies: [1, 50], method }, cpu);
      expect(maxDifference(well.phaseShifts, [squareWell(1, 25), squareWell(50, 25)])).toBeLessThan(1e-8);
    },
  );

  test('a fixed step has its order, and a warning where it misses the tolerance', async () => {
    const run = (step) => sweep({ potential: '-20/cosh(r)^2', rMax: 20, energies: [4], method: 'numerov', step }, cpu);
    const results = [await run(1 / 16), await run(1 / 32)];
    const [coarse, fine] = results.map(({ phaseShifts }) => phaseShifts[0] - sechWell(4, 4));
    expect(Math.log2(coarse / fine)).toBeCloseTo(4, 1);
    expect(results[0].warnings.join()).toMatch(/does not meet the tolerance/);
  });
});

describe('what follows from the phases', () => {
  test('the time delay, with a Coulomb tail too', async () => {
    const { timeDelays } = await sweep(
      { potential: '-3/cosh(r)^2', kinetic: 0.5, energies: [0.02, 8], timeDelays: true },
      cpu,
    );
    const exact = [0.2, 4].map((k) => (-2 * (1 / (k * k + 1) + 2 / (k * k + 4))) / k);
    expect(maxDifference(timeDelays, exact)).toBeLessThan(1e-8);
    const job = {
      ...caseOf('woods-saxon-coulomb').job,
      energies: [9.9999, 10, 10.0001],
      tolerance: 1e-12,
      timeDelays: true,
    };
    const { phaseShifts, timeDelays: delays } = await sweep(job, cpu);
    expect(delays[1]).toBeCloseTo((phaseShifts[2] - phaseShifts[0]) / 1e-4, 7);
  });

  test.each([
    [{ potential: 'r < 1 ? -25 : 0' }, 1 - Math.tan(5) / 5],
    [{ potential: '-6/cosh(r)^2' }, 1.5],
    [{ potential: '9/r^4' }, 3],
    [{ potential: '-100/r^4', rMin: 1 }, 10 / Math.tan(10)],
  ])('the scattering length of %o', async (job, exact) => {
    const { scatteringLengths } = await sweep({ ...job, energies: [1], scatteringLength: true }, cpu);
    expect(Math.abs(scatteringLengths[0] / exact - 1)).toBeLessThan(1e-8);
  });

  test('the wavefunction, inside the range of the potential and past it', async () => {
    const r = [0, 0.3, 1, 2.5, 40];
    const job = { potential: 'r < 1 ? -25 : 0', energies: [1], wavefunctions: { energies: [11], r } };
    const [{ values }] = (await sweep(job, cpu)).wavefunctions;
    const outside = (at) => Math.sin(Math.sqrt(11) * at + squareWell(11, 25));
    expect(
      maxDifference(
        values,
        r.map((at) => (at < 1 ? (outside(1) * Math.sin(6 * at)) / Math.sin(6) : outside(at))),
      ),
    ).toBeLessThan(1e-12);
  });

  test('cross sections: the total is the integral of the differential, and a weak potential gives Born', async () => {
    const job = { potential: '1e-3*exp(-r)/r', energies: [4], l: { from: 0, to: 40 }, tolerance: 1e-11 };
    const { crossSections, warnings } = await sweep({ ...job, angles: { from: 0, to: 180, count: 721 } }, cpu);
    const { differential, angles, total } = crossSections;
    const sum = differential.reduce((all, value, at) => all + value * Math.sin((angles[at] * Math.PI) / 180), 0);
    expect((sum * 2 * Math.PI ** 2) / 720 / total[0]).toBeCloseTo(1, 4);
    expect(differential[360] / (1e-3 / 9) ** 2).toBeCloseTo(1, 2);
    expect(warnings).toEqual([]);
    expect((await sweep({ ...job, l: [0, 1], crossSections: true }, cpu)).warnings.join()).toMatch(/lack higher l/);
  });

  test('a Coulomb tail interferes with a hard core', async () => {
    const job = { potential: '3/r', coulombTail: 3, rMin: 1, energies: [1], angles: [90] };
    const { phaseShifts, crossSections } = await sweep(job, cpu);
    const [[shift], sigma] = [phaseShifts, coulombPhase(0, 1.5)];
    const [coulomb, nuclear] = [2 * sigma + 1.5 * Math.LN2, 2 * sigma + shift];
    const exact = 1.5 ** 2 + Math.sin(shift) ** 2 - 3 * Math.sin(shift) * Math.cos(coulomb - nuclear);
    expect(crossSections.differential[0]).toBeCloseTo(exact, 12);
  });
});

describe('batches', () => {
  test('energy is fastest, then l, then the parameters, on two threads', async () => {
    const job = { potential: 'r < a ? -d : 0', parameters: { d: [9, 25, 40], a: [1, 2] }, l: [0, 3], energies: [1, 5] };
    const { shape, phaseShifts } = await sweep(job, { engine, threads: 2 });
    const exact = [9, 25, 40].flatMap((d) => [1, 2].flatMap((a) => [1, 5].map((energy) => squareWell(energy, d, a))));
    expect(shape).toEqual([3, 2, 2, 2]);
    expect(
      maxDifference(
        phaseShifts.filter((_, at) => at % 4 < 2),
        exact,
      ),
    ).toBeLessThan(1e-8);
  });

  test.each([2, 3, 64])('every item of a batch is computed when it is cut up for %i threads', async (threads) => {
    const job = { potential: '-d', rMax: 1, parameters: { d: { from: 1, to: 211 } }, energies: [1, 5, 7] };
    const exact = Array.from({ length: 633 }, (_, at) => squareWell(job.energies[at % 3], 1 + Math.floor(at / 3)));
    expect(maxDifference((await sweep(job, { threads })).phaseShifts, exact)).toBeLessThan(1e-8);
    expect(
      maxDifference((await sweep({ ...job, part: [2, 3] }, { threads })).phaseShifts, exact.slice(211, 422)),
    ).toBeLessThan(1e-8);
  });

  test.each([
    { energies: { from: 0.5, to: 100, count: 5000 }, l: [0, 1] },
    {
      energies: { from: 0.5, to: 100, count: 37 },
      l: [0, 1, 2],
      angles: [30],
      timeDelays: true,
      scatteringLength: true,
    },
    { energies: { from: 1, to: 100, count: 9 }, method: 'eight-step-3' },
  ])('the parts of %o join to the very same numbers', async (fields) => {
    const job = { ...WOODS_SAXON, ...fields };
    const { run, warnings, ...whole } = await sweep(job, cpu);
    const parts = [];
    for (const piece of entry.split.pieces(job, 7)) parts.push(await sweep(piece, cpu));
    expect(entry.split.join(job, parts)).toEqual(whole);
  });
});

test.each([
  [{ potential: '2/r' }, /Set coulombTail/],
  [{ potential: '3 - exp(-r)' }, /tends to 3/],
  [{ potential: 'r^2' }, /does not die away/],
  [{ potential: 'sin(r)' }, /does not die away/],
  [{ potential: '-1/r^3', rMax: 5 }, /Give rMin/],
  [{ potential: 'sqrt(2 - r)', rMax: 5 }, /NaN at r = /],
  [{ energies: [1, 0] }, /energies: found 0/],
  [{ potential: (r) => (r < 1 ? Infinity : 0) }, /For a hard wall, give rMin/],
  [{ energies: [1e300] }, /Change the units/],
  [{ l: 1.5 }, /^l: /],
  [{ rMin: 3, rMax: 2 }, /rMax: found 2/],
  [{ step: 0.1 }, /^step: /],
  [{ mass: 1 }, /units is missing/],
  [{ potential: '1/r^3', rMin: 1, scatteringLength: true }, /scatteringLength/],
  [{ energies: { from: 1, to: 2, count: 1e6 }, l: { from: 0, to: 999 } }, /the limit is/],
])('%o is refused', async (fields, message) => {
  const error = await sweep({ potential: '-exp(-r)', energies: [1], ...fields }, cpu).catch((e) => e);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(message);
});
