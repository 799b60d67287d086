export type { BvpCase } from './batch.ts';
export { type BvpBatchResult, type BvpResult, bvp } from './bvp.ts';
export type { BvpJob } from './schema.ts';
