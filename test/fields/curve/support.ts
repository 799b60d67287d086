import { curve } from '../../../src/index.ts';
import figures from '../../fixtures/solution-curves.json';
import { sharedEngine } from '../../support/engine.ts';

const engine = sharedEngine();

export const LINE = { x: [0, 1] };
export const SQUARE = { x: [0, 1], y: [0, 1] };

export const follow = (job, more) => curve(job, { engine, threads: 1, ...more });

export const over = (from, to) => ({ name: 'lambda', from, to });

/** One of the problems of Korman and Ouyang (1994). */
export function paperJob(problem, cells, vary, guess = 0) {
  const { dimension, side, f } = figures.problems[problem];
  const domain = dimension === 1 ? { x: [0, side] } : { x: [0, side], y: [0, side] };
  return { domain, cells, vary, unknowns: { u: { source: `lambda*${f}`, guess } } };
}

/** The points' stability with repeats dropped: "sus" for an S. */
export const pattern = ({ points }) =>
  points
    .map(({ stable }) => (stable ? 's' : 'u'))
    .join('')
    .replace(/(.)\1+/g, '$1');
