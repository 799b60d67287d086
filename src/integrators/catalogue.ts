import * as z from 'zod';
import { instance } from '../job/values.ts';
import type { Method } from './method.ts';
import { eightStep, quinlanTremaine } from './methods/eight-step.ts';
import { exponentialRk6 } from './methods/exponential-rk6.ts';
import { fourStage } from './methods/four-stage.ts';
import { fourStep } from './methods/four-step.ts';
import { numerov, numerovFitted, numerovVariable } from './methods/numerov.ts';
import { pStable8 } from './methods/p-stable8.ts';
import { sepcm, sepcmFitted } from './methods/sepcm.ts';
import { tenStep } from './methods/ten-step.ts';

const CATALOGUE: readonly Method[] = [
  numerov,
  ...([1, 2, 3] as const).map(numerovFitted),
  numerovVariable,
  exponentialRk6,
  quinlanTremaine,
  ...([1, 2, 3] as const).map(eightStep),
  pStable8,
  sepcm,
  sepcmFitted(),
  fourStep,
  fourStage,
  ...([0, 1, 2, 3, 4] as const).map(tenStep),
];

export const METHODS: Readonly<Record<string, Method>> = Object.fromEntries(
  CATALOGUE.map((method) => [method.name, method]),
);

function isMethod(value: unknown): boolean {
  const { step, periodicity } = Object(value) as Partial<Method>;
  return typeof step === 'function' && typeof periodicity === 'number';
}

/** A job's `method`: one of the job's `own` names, a name from the catalogue, or what `defineMethod` gave. */
export function methodField(...own: string[]): z.ZodType<string | Method, string | Method> {
  return z.union([z.enum([...own, ...Object.keys(METHODS)]), instance<Method>(isMethod, 'a method from defineMethod')]);
}

/** The method that a checked field stands for. It is undefined for a job's own names. */
export function methodOf(given: string | Method): Method | undefined {
  return typeof given === 'string' ? METHODS[given] : given;
}

export function methodName(given: string | Method): string {
  return typeof given === 'string' ? given : given.name;
}
