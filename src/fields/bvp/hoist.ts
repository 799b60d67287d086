import { apply, folder, substitute, type Tree, variable } from '../../formula/tree.ts';
import type { ParameterValues } from '../../job/parameters.ts';
import type { Datum } from '../problem.ts';
import { tableVariable, unknownVariable } from '../system.ts';

/** Moves each largest branch without an unknown or a `kept` name into a table, whose index `store` gives. */
export function hoistData(
  form: Datum['form'],
  names: readonly string[],
  parameters: ParameterValues,
  store: (branch: Datum['form']) => number,
  kept: readonly string[] = [],
): Tree {
  const hoist = (branch: Datum['form']): Tree =>
    typeof branch === 'object' && branch.kind === 'constant' && Number.isFinite(branch.value)
      ? branch
      : variable(tableVariable(store(branch)));
  if (typeof form === 'function') return hoist(form);
  const rewritten = folder<Tree | undefined>((node, args) => {
    if (node.kind === 'variable' && names.includes(node.name))
      return variable(unknownVariable(names.indexOf(node.name)));
    if (node.kind === 'variable' && kept.includes(node.name)) return node;
    if (node.kind !== 'apply' || args.every((arg) => arg === undefined)) return undefined;
    const data = (at: number): Tree =>
      node.op === 'pow' && at === 1 ? substitute(node.args[at], parameters) : node.args[at];
    return apply(node.op, ...args.map((arg, at) => arg ?? hoist(data(at))));
  })(form);
  return rewritten ?? hoist(form);
}
