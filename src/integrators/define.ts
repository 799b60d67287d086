import * as z from 'zod';
import { InputError } from '../errors.ts';
import { check } from '../job/check.ts';
import { instance } from '../job/values.ts';
import { periodicityInterval, phaseLag } from './analysis.ts';
import type { Method, MethodDeclaration } from './method.ts';
import { schemeOf } from './scheme.ts';

const callback = instance((value) => typeof value === 'function', 'a function');

const declarationSchema = z.strictObject({
  name: z.string().min(1).max(60),
  order: z.int().min(1).max(24),
  source: z.string().optional(),
  fitted: z.strictObject({ at: callback, reach: z.number().positive() }).optional(),
  step: callback,
  embedded: callback.optional(),
});

/** A method that solves y'' = f at all has a phase lag far below this share of a step of this phase. */
const [TRIAL_PHASE, MOST_LAG] = [0.002, 1e-3];

/**
 * Makes a method that every job takes as its `method`, on every backend. Its stability limits are worked out here.
 *
 * @example
 * const stormer = defineMethod({ name: 'stormer', order: 2, step: ({ f }) => f(0) });
 * await ivp({ unknowns: { y: { acceleration: '-y', initial: 1 } }, time: [0, 1], method: stormer });
 */
export function defineMethod<Name extends string = string>(declaration: MethodDeclaration<Name>): Method<Name> {
  check(declarationSchema, declaration, 'method');
  const trial = { ...declaration, periodicity: 0 };
  const refuse = (reason: string): never => {
    throw new InputError(`method: ${declaration.name} ${reason}.`);
  };
  const { stages, steps, isGraded } = schemeOf(trial);
  const outside = stages.find(({ offset }) => !(offset >= 1 - steps && offset <= 1));
  if (outside) refuse(`has a stage at ${outside.offset}, but stages must lie from ${1 - steps} to 1`);
  if (isGraded && (steps > 2 || declaration.fitted || stages.some(({ offset }) => !Number.isInteger(offset)))) {
    refuse('uses `gaps`, which needs a two-step method with no fitting and no stages between the nodes');
  }
  const periodicity = periodicityInterval(trial);
  if (periodicity === 0) refuse("makes the solution of y'' = -y grow, even at h = 0.05");
  if (!(Math.abs(phaseLag(trial, TRIAL_PHASE)) < MOST_LAG * TRIAL_PHASE)) {
    refuse("does not converge to the solution of y'' = -y. Its step must give y[n+1] - 2 y[n] + y[n-1]");
  }
  return { ...declaration, periodicity, ...(trial.fitted && { unfittedPeriodicity: periodicityInterval(trial, 0) }) };
}
