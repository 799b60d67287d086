export { type SweepJob, type SweepResult, sweep } from './sweep.ts';
