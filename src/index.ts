export { InputError, SolveError } from './errors.ts';
export * from './fields/elliptic/index.ts';
export type { Precision } from './formula/elementary.ts';
export { createEngine, type Engine, type EngineOptions } from './scheduler/engine.ts';
export type { Backend, Progress, Report, RunOptions, RunReport, Verification } from './scheduler/options.ts';
export * from './waves/sweep/index.ts';
