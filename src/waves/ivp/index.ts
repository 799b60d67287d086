export { type IvpResult, ivp } from './ivp.ts';
export type { IvpJob } from './schema.ts';
