import type { Marcher } from './marcher.ts';
import { marchNumerov } from './numerov.ts';

/** The integrators that the radial jobs take by name. */
export const MARCHERS: Readonly<Record<string, Marcher>> = { numerov: marchNumerov };
