export { type ParabolicJob, type ParabolicResult, parabolic } from './parabolic.ts';
export type { Snapshot } from './snapshots.ts';
