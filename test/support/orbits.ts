import type { IvpJob } from '../../src/index.ts';

export const ONE_THREAD = { backend: 'cpu', threads: 1 } as const;

export function oscillator(acceleration, initial, velocity, time, more = {}): IvpJob {
  return { unknowns: { y: { acceleration, initial, velocity } }, time, ...more };
}

/** It starts at the pericentre, and has the period 2π. */
export function kepler(e, end, more = {}): IvpJob {
  const unknowns = {
    x: { acceleration: '-x/(x^2+y^2)^1.5', initial: '1-e', velocity: 0 },
    y: { acceleration: '-y/(x^2+y^2)^1.5', initial: 0, velocity: 'sqrt((1+e)/(1-e))' },
  };
  return { unknowns, parameters: { e }, time: [0, end], ...more };
}

/** From Kepler's equation, by Newton's method. */
export function keplerAt(e, t) {
  const mean = t % (2 * Math.PI);
  let u = Math.PI;
  for (let turn = 0; turn < 40; turn++) u -= (u - e * Math.sin(u) - mean) / (1 - e * Math.cos(u));
  return { x: Math.cos(u) - e, y: Math.sqrt(1 - e * e) * Math.sin(u) };
}

/** The largest error of any unknown along the trajectory. */
export function trajectoryError({ trajectory: { times, values } }, exact) {
  let largest = 0;
  for (const [at, t] of times.entries()) {
    for (const [name, value] of Object.entries<number>(exact(t))) {
      largest = Math.max(largest, Math.abs(values[name][at] - value));
    }
  }
  return largest;
}

export const WOODS_SAXON = {
  potential: '-50/(1+exp((r-7)/0.6)) + 50*exp((r-7)/0.6)/(0.6*(1+exp((r-7)/0.6))^2)',
  rMax: 15,
};
