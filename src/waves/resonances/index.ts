export { resonances } from './resonances.ts';
export type { Pole, ResonancesJob, ResonancesResult } from './schema.ts';
