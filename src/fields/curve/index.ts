export { type CurveJob, type CurveResult, curve } from './curve.ts';
export type { CurveFold, CurvePoint, CurveSolution } from './readings.ts';
