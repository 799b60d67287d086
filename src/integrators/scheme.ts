// A step is recorded once, as formulas in named values. It then serves a scalar, a system or a matrix alike.
import { InputError } from '../errors.ts';
import { math } from '../formula/template.ts';
import { substitute, type Term, type Tree, variable, variablesOf } from '../formula/tree.ts';
import type { Method, MethodDeclaration, Stencil } from './method.ts';

/**
 * The formulas' variables: `y0`, `y1`, … and `f0`, `f1`, … going back from the newest node; `d`; `s0`, `s1`, … for
 * s(-1), s(-2), …; `guess` for s(0); `k0`, `k1`, … for the stages' forces; `c0`, `c1`, …; `behind` and `ahead`.
 */
export interface Scheme {
  /** The force k_i is h² f(x[n] + offset·h, value). */
  readonly stages: readonly { readonly offset: number; readonly value: Tree }[];
  /** s(0). */
  readonly result: Tree;
  /** How many back values of each kind the formulas read. */
  readonly depths: { readonly y: number; readonly s: number; readonly f: number };
  /** The number of values that a step starts from. */
  readonly steps: number;
  /** The node whose frequency the coefficients take. */
  readonly centre: number;
  readonly coefficients: readonly string[];
  readonly isImplicit: boolean;
  readonly isGraded: boolean;
}

/** One component's past, newest first. */
export interface Past {
  readonly y: readonly Term[];
  readonly d: Term;
  readonly s: readonly Term[];
  readonly f: readonly Term[];
}

export interface StepContext {
  /** h² f(x[n] + offset·h, values), for all components at once. */
  force(offset: number, values: Tree[]): Tree[];
  readonly coefficients: readonly Term[];
  readonly gaps?: readonly Term[];
}

const MOST_STEPS = 16;
const schemes = new WeakMap<object, Scheme>();

export function schemeOf(method: Method | MethodDeclaration): Scheme {
  const scheme = schemes.get(method) ?? record(method, method.step);
  schemes.set(method, scheme);
  return scheme;
}

export function record({ name, fitted }: MethodDeclaration, step: (stencil: Stencil) => Tree): Scheme {
  const stages: { offset: number; value: Tree }[] = [];
  const depths = { y: 1, s: 0, f: 1 };
  // Only the coefficients that the step reads are numbered, and so evaluated.
  const coefficients: string[] = [];
  const c = {};
  for (const label of Object.keys(fitted?.at(0) ?? {})) {
    const get = (): Tree => {
      if (!coefficients.includes(label)) coefficients.push(label);
      return variable(`c${coefficients.indexOf(label)}`);
    };
    Object.defineProperty(c, label, { get, enumerable: true });
  }
  const [d, guess] = [variable('d'), variable('guess')];
  const past = (kind: keyof typeof depths, node: number, lag: number): Tree => {
    if (!(Number.isInteger(lag) && lag >= 0 && lag < MOST_STEPS)) {
      const newest = node + lag + 1;
      throw new InputError(
        `method: ${name} reads ${kind}(${node}); whole nodes from ${newest} back by ${MOST_STEPS} exist.`,
      );
    }
    depths[kind] = Math.max(depths[kind], lag + 1);
    return variable(`${kind}${lag}`);
  };
  const force: Stencil['force'] = (offset, value) => variable(`k${stages.push({ offset, value }) - 1}`);
  const ahead: Stencil['ahead'] = (second) => math`${past('y', 0, 0)} + (${d} + ${second})`;
  let newest: Tree | undefined;
  const result = step({
    y: (node) => (node === 1 ? ahead(guess) : past('y', node, -node)),
    f: (node) => {
      if (node !== 1) return past('f', node, -node);
      newest ??= force(1, ahead(guess));
      return newest;
    },
    s: (node) => (node === 0 ? guess : past('s', node, -node - 1)),
    d,
    ahead,
    force,
    c,
    gaps: [variable('behind'), variable('ahead')],
  });
  const formulas = [result, ...stages.map(({ value }) => value)];
  if (formulas.some((tree) => tree?.kind === undefined)) {
    throw new InputError(`method: the step of ${name}, and each stage, must be a formula built with math\`…\`.`);
  }
  const used = new Set(formulas.flatMap((tree) => [...variablesOf(tree)]));
  const steps = Math.max(depths.y, depths.f, depths.s + 2);
  return {
    stages,
    result,
    depths,
    steps,
    centre: 1 - Math.floor(steps / 2),
    coefficients,
    isImplicit: used.has('guess'),
    isGraded: used.has('behind') || used.has('ahead'),
  };
}

/** Each component's s(0). An implicit method computes it from the guesses, and is solved where the two agree. */
export function applyStep(
  { stages, result }: Scheme,
  pasts: readonly Past[],
  guesses: readonly Term[],
  { force, coefficients, gaps = [1, 1] }: StepContext,
): Tree[] {
  const numbered = (kind: string, terms: readonly Term[]): Record<string, Term> =>
    Object.fromEntries(terms.map((term, at) => [`${kind}${at}`, term]));
  const scopes = pasts.map<Record<string, Term>>(({ y, d, s, f }, component) => ({
    ...numbered('y', y),
    ...numbered('s', s),
    ...numbered('f', f),
    ...numbered('c', coefficients),
    d,
    guess: guesses[component],
    behind: gaps[0],
    ahead: gaps[1],
  }));
  for (const [at, { offset, value }] of stages.entries()) {
    const values = scopes.map((scope) => substitute(value, scope));
    for (const [component, found] of force(offset, values).entries()) scopes[component][`k${at}`] = found;
  }
  return scopes.map((scope) => substitute(result, scope));
}

/** For one linear equation, s(0) = known + gain·s(0). */
export function linearStep(scheme: Scheme, past: Past, context: StepContext): { known: Tree; gain: Tree } {
  const zeros = (terms: readonly Term[]): number[] => terms.map(() => 0);
  const rest = { y: zeros(past.y), d: 0, s: zeros(past.s), f: zeros(past.f) };
  const [known, gain] = applyStep(scheme, [past, rest], [0, 1], context);
  return { known, gain };
}
