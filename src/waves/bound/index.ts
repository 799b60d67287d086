export { type BoundJob, bound } from './bound.ts';
