import type { Tree } from '../formula/tree.ts';

/**
 * What a step may use. Nodes are numbered from the newest known one: 0 is y[n], -1 is y[n-1], and 1 is the value
 * sought. A step that uses `y(1)`, `f(1)` or `s(0)` is implicit, and is solved for you.
 * Write it as for one unknown: it is applied to every component of a system.
 *
 * @example
 * const step = ({ f }: Stencil) => math`(${f(1)} + 10 * ${f(0)} + ${f(-1)}) / 12`;
 */
export interface Stencil<Name extends string = string> {
  y(node: number): Tree;
  /** h² f at a node. */
  f(node: number): Tree;
  /** The second difference y(node + 1) - 2 y(node) + y(node - 1), which is carried without cancellation. */
  s(node: number): Tree;
  /** y(0) - y(-1). */
  readonly d: Tree;
  /** The y(1) that a second difference gives. */
  ahead(second: Tree): Tree;
  /** h² f(x[n] + offset·h, stage). */
  force(offset: number, stage: Tree): Tree;
  /** The fitted coefficients, at the frequency of the stencil's centre. */
  readonly c: Readonly<Record<Name, Tree>>;
  /** The gaps behind and ahead of node 0, over h. A two-step method that uses them runs on a graded mesh. */
  readonly gaps: readonly [Tree, Tree];
}

/**
 * Coefficients that depend on z = (ωh)², which is negative where the solution does not oscillate.
 *
 * @example
 * const fitted: Fitting = { at: (z) => ({ b: 1 / 12 + z / 240 }), reach: 1 };
 */
export interface Fitting<Name extends string = string> {
  /** It is called on the host, in f64, and must be accurate near z = 0. */
  at(z: number): Record<Name, number>;
  /** The largest z that is well clear of the coefficients' poles. */
  readonly reach: number;
}

/**
 * A method for y'' = f(x, y), as a user declares it.
 *
 * @example
 * const stormer: MethodDeclaration = { name: 'stormer', order: 2, step: ({ f }) => f(0) };
 */
export interface MethodDeclaration<Name extends string = string> {
  readonly name: string;
  /** The order on a general nonlinear problem. */
  readonly order: number;
  /** Who published it. */
  readonly source?: string;
  readonly fitted?: Fitting<Name>;
  /** Gives s(0) = y[n+1] - 2 y[n] + y[n-1]. */
  step(stencil: Stencil<Name>): Tree;
  /** The difference between the members of an embedded pair, for the `embedded` step rule. */
  embedded?(stencil: Stencil<Name>): Tree;
}

/**
 * A declaration with its stability limits.
 *
 * @example
 * const method: Method = defineMethod(declaration);
 */
export interface Method<Name extends string = string> extends MethodDeclaration<Name> {
  /** On y'' = -λ²y the method is periodic while (λh)² is below this. A fitted method has ω = λ. */
  readonly periodicity: number;
  /** The same for a fitted method with ω = 0. */
  readonly unfittedPeriodicity?: number;
  /** The h³|dV/dx| past which the step's equation comes close to singular, for a method that has one. */
  readonly sharpestChange?: number;
}

/** The largest h²(V - E) at which a method is used. Every parasitic root stays below the growing solution there. */
export const STEEPEST = 1.5;

/** The largest (λh)² at which a method is used, when it is fitted to λ. */
export function oscillationLimit({ periodicity, fitted }: Method): number {
  return Math.min(periodicity, fitted?.reach ?? Number.POSITIVE_INFINITY);
}
