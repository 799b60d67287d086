// The matrix methods that `levels` takes by name.
import { InputError } from '../../../errors.ts';
import { numerovFitted } from '../../../integrators/methods/numerov.ts';
import type { Session } from '../../../scheduler/session.ts';
import { constantCoefficient, isSchrodinger, type SturmLiouville, sample } from '../problem.ts';
import { selectLevels } from '../selection.ts';
import type { NamedMethod } from '../solve.ts';
import { type Spectrum, sectorSpectrum } from '../spectrum.ts';
import { surveyOf } from '../survey.ts';
import { boundaryValueMethod } from './bvm.ts';
import type { Discretisation, RegularProblem } from './discretisation.ts';
import { NUMEROV, threePointMethod } from './numerov.ts';

export const MOST_NODES = 2 ** 20;

interface MatrixMethod {
  readonly discretisation: Discretisation;
  readonly mostNodes: number;
  readonly highestIndex: number;
  /** The steps that grading adds to those of an even mesh. */
  readonly gradedSteps?: number;
  /** Whether it takes off the error that it makes for q = 0. */
  readonly isCorrected?: boolean;
  /** For a fitted method, the largest (ωh)² that is clear of the poles of its coefficients. */
  readonly reach?: number;
}

interface MeshFields {
  readonly method: string;
  readonly nodes?: number;
  readonly step?: number;
  readonly graded: boolean;
}

const THREE_POINT = { mostNodes: MOST_NODES, highestIndex: MOST_NODES / 4 } as const;

function fitted(level: 1 | 2 | 3): [string, MatrixMethod] {
  const { name, fitted: fitting } = numerovFitted(level);
  const discretisation = threePointMethod((theta) => {
    const { shift = 0, b0 = NUMEROV.outer, b1 = NUMEROV.centre } = fitting?.at(theta ** 2) ?? {};
    return { excess: shift, outer: b0, centre: b1 };
  });
  return [name, { ...THREE_POINT, discretisation, reach: fitting?.reach }];
}

function withCorrected(name: string, method: MatrixMethod): [string, MatrixMethod][] {
  return [
    [name, method],
    [`${name}-corrected`, { ...method, isCorrected: true }],
  ];
}

/** An unsymmetric pencil has no Sturm count, so all the lower levels are found too, at a cost that grows as their cube. */
function boundaryValue(nu: number): [string, MatrixMethod][] {
  const method = {
    discretisation: boundaryValueMethod(nu),
    mostNodes: 2 ** 14,
    highestIndex: 199,
    gradedSteps: 2 * nu - 2,
  };
  return withCorrected(`bvm-${2 * nu + 2}`, method);
}

export const MATRIX_METHODS: Readonly<Record<string, MatrixMethod>> = Object.fromEntries([
  ...withCorrected('numerov', { ...THREE_POINT, discretisation: threePointMethod(() => NUMEROV) }),
  ...([1, 2, 3] as const).map(fitted),
  ...[1, 2, 3].flatMap(boundaryValue),
]);

/** Nothing for the default method. */
export function matrixMethod(problem: SturmLiouville, fields: MeshFields): NamedMethod | undefined {
  const { method: name, nodes, step, graded } = fields;
  const method = MATRIX_METHODS[name];
  if (nodes !== undefined && step !== undefined)
    throw new InputError('step: found both step and nodes, but expected one of them.');
  if (!method) {
    if (nodes === undefined && step === undefined) return undefined;
    throw new InputError(
      `${step ? 'step' : 'nodes'}: the sector method chooses its own mesh. Name a matrix method, such as numerov.`,
    );
  }
  const { regular, scale } = regularForm(problem, name, method);
  const extra = graded ? (method.gradedSteps ?? 0) : 0;
  const given = step ? Math.max(8, Math.ceil((regular.length / step) * (1 - 1e-12)) - 1 + extra) : nodes;
  const values = async (
    session: Session,
    of: RegularProblem,
    { indices, roots, chain }: Spectrum,
    count: number,
  ): Promise<Float64Array> => {
    const { survey } = chain;
    const lowest = indices[0] === 0 ? roots[0] : (await exactLevels(session, survey.problem, [0])).roots[0];
    const pause = (): Promise<void> => session.progress(name, count, given ?? method.mostNodes);
    const request = {
      nodes: count,
      isGraded: graded,
      indices,
      guesses: roots.map((root) => root / scale),
      lowest: lowest / scale,
      pause,
    };
    return (await method.discretisation(of, request)).map((value) => value * scale);
  };
  return {
    name,
    backends: ['cpu', 'reference'],
    isFixed: given !== undefined,
    energies: async (session, exact, refinement) => {
      const top = exact.indices[exact.indices.length - 1];
      const count = given ?? Math.max(64, 2 ** Math.ceil(Math.log2(4 * top + 4))) * 2 ** refinement - 1;
      if (refinement > 0 && count > method.mostNodes) return undefined;
      checkSize(name, method, top, count);
      const found = await values(session, regular, exact, count);
      if (!method.isCorrected) return found;
      const free = await exactLevels(session, { ...problem, q: constantCoefficient('potential', 0) }, exact.indices);
      const discrete = await values(
        session,
        { ...regular, potential: (points) => new Float64Array(points.length) },
        free,
        count,
      );
      return found.map((value, at) => value + (free.roots[at] - discrete[at]));
    },
  };
}

function exactLevels(session: Session, problem: SturmLiouville, indices: readonly number[]): Promise<Spectrum> {
  return sectorSpectrum(session, selectLevels(surveyOf(problem), { indices }, 1e-10), 1e-10, 1e-15);
}

/** The problem as -y'' + (q/p) y = (E/scale) y, from 0. */
function regularForm(
  problem: SturmLiouville,
  name: string,
  { reach }: MatrixMethod,
): { regular: RegularProblem; scale: number } {
  const {
    ends,
    interval: [from, to],
  } = problem;
  const refusal = (need: string): InputError =>
    new InputError(`method: ${name} needs ${need}. The default method does not.`);
  if (!Number.isFinite(to - from)) throw refusal('a finite interval');
  if (!isSchrodinger(problem)) throw refusal('constant p and w');
  if (ends === 'periodic') throw refusal('ends that are not periodic');
  if (reach && ends.some(({ slope }) => slope !== 0)) throw refusal('y = 0 at both ends');
  const [p, w] = (['p', 'w'] as const).map((which) => sample(problem, which, Float64Array.of(from))[0]);
  const potential = (points: Float64Array): Float64Array =>
    sample(
      problem,
      'q',
      points.map((x) => from + x),
    ).map((q) => q / p);
  return { regular: { length: to - from, ends, potential }, scale: p / w };
}

function checkSize(name: string, { highestIndex, mostNodes, reach }: MatrixMethod, top: number, nodes: number): void {
  if (top > highestIndex)
    throw new InputError(
      `method: ${name} reaches index ${highestIndex}, but index ${top} was asked for. Use the default method.`,
    );
  const least = Math.max(top + 1, reach ? Math.ceil(((top + 1) * Math.PI) / Math.sqrt(reach)) - 1 : 0);
  if (nodes < least || nodes > mostNodes) {
    throw new InputError(`nodes: found ${nodes}, but ${name} needs from ${least} to ${mostNodes} for index ${top}.`);
  }
}
