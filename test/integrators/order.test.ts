import { describe, expect, test } from 'vitest';
import { ivp, listMethods } from '../../src/index.ts';
import { sharedEngine } from '../support/engine.ts';
import { ONE_THREAD, oscillator, trajectoryError } from '../support/orbits.ts';

const engine = sharedEngine();

const PROBLEMS = {
  oscillator: { job: oscillator('-y', 1, 0, [0, 160]), exact: Math.cos },
  'variable potential': {
    job: oscillator('-25600.25 / (160 + t)^2 * y', 1, 1 / 320, [0, 160]),
    exact: (t) => Math.sqrt(1 + t / 160) * Math.cos(160 * Math.log1p(t / 160)),
  },
  'nonlinear problem': { job: oscillator('-cos(t) - (sin(y) - sin(cos(t))) / 2', 1, 0, [0, 40]), exact: Math.cos },
};

/** Where the frequency is constant, these methods do better than their general order. */
const ON_OSCILLATOR = { 'eight-step-1': 12, 'eight-step-2': 14, 'eight-step-3': 16, 'four-stage': 12 };

/** Errors below this, for each unit of time, are bent by rounding. */
const FLOOR = 3e-15;

/** The slopes of the error as the step shrinks by √2 from 0.7, down to the floor. The frequency is misfitted by half. */
async function slopesOf({ name, fitted }, { job, exact }) {
  const slopes = [];
  let before: { steps: number; error: number };
  // At longer steps the equation of p-stable8 is singular on the nonlinear problem.
  for (let refinement = name === 'p-stable8' ? 2 : 0; refinement < 9; refinement++) {
    const steps = Math.round((job.time[1] / 0.7) * Math.SQRT2 ** refinement);
    const more = { method: name, step: job.time[1] / steps, samples: steps + 1, ...(fitted && { frequency: 0.5 }) };
    const error = trajectoryError(await ivp({ ...job, ...more }, { ...ONE_THREAD, engine }), (t) => ({ y: exact(t) }));
    if (error < FLOOR * job.time[1]) break;
    if (before) slopes.push(Math.log(before.error / error) / Math.log(steps / before.steps));
    before = { steps, error };
  }
  return slopes;
}

/** A multistep slope of 12 is still falling at the floor. Its excess goes as h², and so halves from one to the next. */
const settled = (slopes) => 2 * slopes.at(-1) - slopes.at(-2);

describe.each(listMethods())('the order of $name', (method) => {
  test.each(Object.keys(PROBLEMS))('on the %s', async (label) => {
    const expected = (label === 'oscillator' && ON_OSCILLATOR[method.name]) || method.order;
    const slopes = await slopesOf(method, PROBLEMS[label]);
    let order = expected === 12 && method.steps > 2 ? settled(slopes) : slopes.at(-1);
    if (expected > 12) {
      // Rounding arrives before these slopes settle, but they stand above that of variant I by the same amount throughout.
      const lower = await slopesOf({ name: 'eight-step-1', fitted: false }, PROBLEMS[label]);
      order = settled(lower) + (slopes[0] - lower[0]);
    }
    expect(order).toBeGreaterThan(expected - 0.3);
    // On nonlinear problems the h⁹ term of p-stable8 outweighs its h⁸ term until rounding hides both.
    const isNinth = method.name === 'p-stable8' && label === 'nonlinear problem';
    expect(order).toBeLessThan(expected + Number(isNinth) + 0.3);
  });
});
