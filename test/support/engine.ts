import { afterAll } from 'vitest';
import { createEngine } from '../../src/scheduler/engine.ts';

/** A missing adapter fails the `webgpu` cases: nothing skips them. */
export const BACKENDS = ['reference', 'cpu', 'webgpu'] as const;

/** An engine for one test file. */
export function sharedEngine(options?) {
  const engine = createEngine(options);
  afterAll(() => engine.dispose());
  return engine;
}

/** NaN if any entry is, so that it fails every comparison. */
export function maxDifference(found: ArrayLike<number>, expected: ArrayLike<number>) {
  if (found.length !== expected.length)
    throw new Error(`${found.length} values where ${expected.length} were expected`);
  let largest = 0;
  for (let at = 0; at < found.length; at++) largest = Math.max(largest, Math.abs(found[at] - expected[at]));
  return largest;
}
