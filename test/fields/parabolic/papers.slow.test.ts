import { test } from 'vitest';
import figures from '../../fixtures/parabolic.json';
import { sharedEngine } from '../../support/engine.ts';
import { checkTables } from './tables.ts';

const engine = sharedEngine();

test.each(figures.sweeps.filter(({ M, example }) => M > 10 || example % 2 === 1))(
  'the tables of example $example by $method at M = $M',
  (run) => checkTables(run, engine),
);
