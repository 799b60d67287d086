export type { ErrorBound } from './error-bound.ts';
export { type LogisticResult, logistic } from './logistic.ts';
export type { LogisticJob } from './schema.ts';
