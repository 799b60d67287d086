export { math } from '../formula/template.ts';
export {
  listMethods,
  type MethodSummary,
  periodicityInterval,
  phaseLag,
  type StabilityRegion,
  stabilityRegion,
} from './analysis.ts';
export { defineMethod } from './define.ts';
export type { Fitting, Method, MethodDeclaration, Stencil } from './method.ts';
