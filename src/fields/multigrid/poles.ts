// Keeps a Newton step from jumping over a pole of the source. Beyond that of u/(k + u), say, lies a solution that no one
// means.
import { math } from '../../formula/template.ts';
import { constantValue, folder, substitute, type Tree, variablesOf } from '../../formula/tree.ts';
import type { Region, ResidentSystem } from '../resident.ts';
import { unknownVariable } from '../system.ts';
import type { Vector } from './lattice.ts';

/** The share of the way to a pole that one step may go. */
const APPROACH = 0.9;

/** The change at each node, cut short where it would reverse the sign of a divisor. */
export function shortOfPoles(resident: ResidentSystem, region: Region, state: Vector, change: Tree): Tree {
  const { own, at } = region;
  const name = unknownVariable(own);
  const divisors = divisorsOf(resident.system.sources[own]).filter((divisor) => variablesOf(divisor).has(name));
  return divisors.reduce((allowed, divisor) => {
    const moved = substitute(divisor, { [name]: math`${at(state[own])} + ${allowed}` });
    const [before, after] = [divisor, moved].map((tree) => resident.tieTo(region, tree, state));
    return math`${after} * ${before} < 0 ? ${APPROACH} * ${allowed} * ${before} / (${before} - ${after}) : ${allowed}`;
  }, change);
}

function divisorsOf(source: Tree): Tree[] {
  const divisors: Tree[] = [];
  folder<void>((node) => {
    if (node.kind !== 'apply') return;
    if (node.op === 'div') divisors.push(node.args[1]);
    if (node.op === 'pow' && (constantValue(node.args[1]) ?? 0) < 0) divisors.push(node.args[0]);
  })(source);
  return divisors;
}
