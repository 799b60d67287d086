import { METHODS } from '../../integrators/catalogue.ts';
import type { Method } from '../../integrators/method.ts';
import { march } from './march.ts';
import type { Marcher } from './marcher.ts';

export function marcherOf(method: Method): Marcher {
  return (session, request) => march(session, method, request);
}

/** The integrators that the radial jobs take by name. */
export const MARCHERS: Readonly<Record<string, Marcher>> = /* @__PURE__ */ Object.fromEntries(
  Object.values(METHODS).map((method) => [method.name, marcherOf(method)]),
);
