// Keeps a Newton step from jumping over a pole of the source. Beyond that of u/(k + u), say, lies a solution that no one
// means. Nor may a step leave the domain of a root or a logarithm.
import { math } from '../../formula/template.ts';
import { constantValue, folder, substitute, type Tree, variablesOf } from '../../formula/tree.ts';
import type { Region, ResidentSystem } from '../resident.ts';
import { unknownVariable } from '../system.ts';
import type { Vector } from './lattice.ts';

/** The share of the way to a pole that one step may go. */
const APPROACH = 0.9;

/** An expression that must keep its sign. That of an edge is known to be positive. */
interface Barrier {
  readonly tree: Tree;
  readonly isEdge: boolean;
}

/** The change at each node, cut short where it would reverse the sign of a divisor, or make a radicand negative. */
export function shortOfPoles(resident: ResidentSystem, region: Region, state: Vector, change: Tree): Tree {
  const { own, at } = region;
  const name = unknownVariable(own);
  const barriers = barriersOf(resident.system.sources[own]).filter(({ tree }) => variablesOf(tree).has(name));
  return barriers.reduce((allowed, { tree, isEdge }) => {
    const moved = substitute(tree, { [name]: math`${at(state[own])} + ${allowed}` });
    const [before, after] = [tree, moved].map((one) => resident.tieTo(region, one, state));
    const crosses = isEdge ? math`${after} < 0` : math`${after} * ${before} < 0`;
    return math`${crosses} ? ${APPROACH} * ${allowed} * (${before} / (${before} - ${after})) : ${allowed}`;
  }, change);
}

function barriersOf(source: Tree): Barrier[] {
  const barriers: Barrier[] = [];
  folder<void>((node) => {
    if (node.kind !== 'apply') return;
    const [first, second] = node.args;
    const exponent = node.op === 'pow' ? (constantValue(second) ?? 1) : 1;
    if (node.op === 'div') barriers.push({ tree: second, isEdge: false });
    else if (node.op === 'sqrt' || node.op === 'log' || !Number.isInteger(exponent))
      barriers.push({ tree: first, isEdge: true });
    else if (exponent < 0) barriers.push({ tree: first, isEdge: false });
  })(source);
  return barriers;
}
