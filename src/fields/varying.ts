// The discrete equations as the time or one parameter changes. Only what depends on it is tabulated again.
import { InputError } from '../errors.ts';
import { math } from '../formula/template.ts';
import { apply, constant, constantValue, substitute, type Tree, variable, variablesOf } from '../formula/tree.ts';
import type { Session } from '../scheduler/session.ts';
import type { Box, NodeTable } from './grid.ts';
import type { Datum, Equation, FieldProblem } from './problem.ts';
import { type DiscreteSystem, discretise, hoistData, tableVariable } from './system.ts';
import { tabulate } from './tabulate.ts';

export class VaryingSystem {
  readonly movesStencils: boolean;
  private readonly first: DiscreteSystem;
  private readonly bare: FieldProblem;
  private readonly moving: { readonly index: number; readonly datum: Datum; readonly box: Box }[] = [];

  /** `name` is t in a problem that has time, and otherwise a parameter. */
  constructor(
    readonly problem: FieldProblem,
    readonly name: string,
  ) {
    const { equations, inside } = problem;
    if (typeof inside?.form === 'object' && this.moves(inside.form))
      throw new InputError(`inside: it names ${name}, but the shape must stay the same.`);
    this.movesStencils = equations.flatMap(stencilData).some(({ form }) => this.moves(form));
    const none = { label: 'source', form: constant(0) };
    this.bare = { ...problem, equations: equations.map((equation) => ({ ...equation, source: none })) };
    const base = discretise(this.bare);
    const tables = [...base.tables];
    const { [name]: _, ...steady } = problem.parameters;
    const sources = equations.map(({ source: { label, form } }, own) => {
      const box = base.stencils[own].free;
      const store = (branch: Datum['form']): number => {
        const datum = { label, form: branch };
        if (this.moves(branch)) this.moving.push({ index: tables.length, datum, box });
        return tables.push(tabulate({ ...problem, mask: base.shape?.mask }, datum, box)) - 1;
      };
      const factors: Record<string, Tree> = {};
      const keep = (branch: Datum['form']): number => {
        const place = Object.keys(factors).length;
        factors[tableVariable(place)] = this.factorised(branch, (part) => variable(tableVariable(store(part))));
        return place;
      };
      return masked(base, substitute(hoistData(form, base.names, steady, keep), factors));
    });
    this.first = { ...base, sources, tables };
  }

  get varies(): boolean {
    return this.movesStencils || this.moving.length > 0;
  }

  problemAt(value: number, problem = this.problem): FieldProblem {
    return problem.time === undefined
      ? { ...problem, parameters: { ...problem.parameters, [this.name]: value } }
      : { ...problem, time: value };
  }

  /** What has not changed is the same object as before, and the source trees never change. */
  at(value: number): DiscreteSystem {
    const { first } = this;
    const { stencils, shape } = this.movesStencils ? discretise(this.problemAt(value, this.bare)) : first;
    const [tables, setting] = [[...first.tables], { ...this.problemAt(value), mask: shape?.mask }];
    for (const { index, datum, box } of this.moving) tables[index] = tabulate(setting, datum, box);
    return { ...first, stencils, shape, tables };
  }

  private moves(form: Datum['form']): boolean {
    return typeof form === 'function' || variablesOf(form).has(this.name);
  }

  /** Opens sums and products, so that in exp(-t)·sin(x)·sin(y) a single number changes, and not a whole field. */
  private factorised(form: Datum['form'], table: (part: Datum['form']) => Tree): Tree {
    if (typeof form === 'object' && form.kind === 'constant' && Number.isFinite(form.value)) return form;
    if (typeof form === 'function' || form.kind !== 'apply' || !this.moves(form)) return table(form);
    if (!this.problem.grid.axes.some(({ name }) => variablesOf(form).has(name))) return table(form);
    const open = (part: Tree): Tree => this.factorised(part, table);
    if (['add', 'sub', 'mul', 'neg'].includes(form.op)) return apply(form.op, ...form.args.map(open));
    return form.op === 'pow' && constantValue(form.args[1]) === 2 ? math`${open(form.args[0])}^2` : table(form);
  }
}

/** A source that is zero outside the shape. */
export function masked({ shape }: DiscreteSystem, source: Tree): Tree {
  return shape ? apply('select', variable(tableVariable(0)), source, 0) : source;
}

function stencilData({ diffusion, velocity, sides, cut }: Equation): Datum[] {
  const ofSides = sides.flatMap((side) =>
    side.kind === 'dirichlet' ? [side.value] : side.kind === 'robin' ? [side.a, side.b, side.g] : [],
  );
  return [...diffusion, ...velocity, ...ofSides, ...(cut ? [cut] : [])];
}

/** Whether a weight or an absorption has changed by more than `factor`, so that a cycle built for one no longer suits. */
export function hasDrifted(before: DiscreteSystem, after: DiscreteSystem, factor: number): boolean {
  const differs = (a: NodeTable, b: NodeTable): boolean =>
    String(a.strides) !== String(b.strides) ||
    a.values.some((value, at) => value !== b.values[at] && !(Math.abs(Math.log(value / b.values[at])) <= limit));
  const limit = Math.log(factor);
  return before.stencils.some((old, own) => {
    const now = after.stencils[own];
    if (old === now) return false;
    return (
      differs(old.absorption, now.absorption) || old.weights.some((table, way) => differs(table, now.weights[way]))
    );
  });
}

/** Gives a function that frees all that the session's machines allocate from now on. */
export function markMemory(session: Session): () => void {
  const onHost = session.backend === 'reference' ? undefined : session.workspace.mark();
  const onDevice = session.backend === 'webgpu' ? session.gpuWork.mark() : undefined;
  return () => {
    onHost?.();
    onDevice?.();
  };
}

export function orderInSpace({ convection, equations }: FieldProblem): number {
  const moves = ({ form }: Datum): boolean => typeof form === 'function' || constantValue(form) !== 0;
  return convection === 'upwind' && equations.some(({ velocity }) => velocity.some(moves)) ? 1 : 2;
}
