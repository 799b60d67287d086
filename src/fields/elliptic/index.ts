export { type EllipticJob, type EllipticResult, elliptic } from './elliptic.ts';
