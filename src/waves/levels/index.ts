export { type LevelsJob, levels } from './levels.ts';
export type { Level } from './problem.ts';
export type { LevelsResult } from './solve.ts';
