export type { CrossSections, ScatteringWave, SweepJob, SweepResult } from './schema.ts';
export { sweep } from './sweep.ts';
