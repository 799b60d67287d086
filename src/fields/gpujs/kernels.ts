// The draws of one block Jacobi sweep. An item is a node, and a group is one unknown of one sequence, lower ones first.
// Each kernel reads the tables "fixed" (every unknown's block, then the system's tables), "iterates" and "right".
import { math } from '../../formula/template.ts';
import { apply, substitute, sum, type Term, type Tree, variablesOf } from '../../formula/tree.ts';
import { defineKernel, type KernelBuilder, type Table } from '../../kernel/builder.ts';
import type { Kernel } from '../../kernel/program.ts';
import { ENDS, endVariable } from '../enclosure/sector.ts';
import { MARGIN_ROUNDINGS, type MonotonePlan } from '../monotone/plan.ts';
import { tableVariable } from '../system.ts';
import { ROW } from './coefficients.ts';

/** The coefficients are rounded too, which doubles the usual margin. */
const MARGIN = 2 * MARGIN_ROUNDINGS * 2 ** -24;

interface Reader {
  readonly node: Tree;
  readonly nodes: Tree;
  readonly fixed: Table;
  readonly iterates: Table;
  /** A row of this unknown's block. */
  coefficient(row: Term, at?: Tree): Tree;
  /** This group's part of a table. */
  own(table: Table, at?: Tree): Tree;
}

function readerOf(k: KernelBuilder): Reader {
  const [node, nodes, block, start] = [k.input('node'), k.count('nodes'), k.count('block'), k.count('start')];
  const [fixed, iterates] = [k.table('fixed'), k.table('iterates')];
  return {
    node,
    nodes,
    fixed,
    iterates,
    coefficient: (row, at = node) => fixed.at(math`${block} + ${row} * ${nodes}`, at),
    own: (table, at = node) => table.at(start, at),
  };
}

/** Copies a table to the device. */
export function copyKernel(): Kernel {
  return defineKernel('copy', (k) => k.output('value', k.table('values').at(0, k.input('node'))));
}

/** Minus the residual, plus the margin that keeps the iterate on its side of the solution. */
export function residualKernel({ system, sources }: MonotonePlan): Kernel {
  return defineKernel('residual', (k) => {
    const { node, nodes, fixed, iterates, coefficient, own } = readerOf(k);
    const groups = ENDS.flatMap((end) => system.names.map((_, index) => ({ end, index })));
    const used = new Set(groups.flatMap(({ end, index }) => [...variablesOf(sources[index][end])]));
    const values: Record<string, Tree> = {};
    for (const [group, { end, index }] of groups.entries()) {
      if (used.has(endVariable(end, index)))
        values[endVariable(end, index)] = iterates.at(math`${group} * ${nodes}`, node);
    }
    for (const index of system.tables.keys()) {
      values[tableVariable(index)] = fixed.at(math`${k.count('tables')} + ${index} * ${nodes}`, node);
    }
    const source = k.state(0);
    for (const [group, { end, index }] of groups.entries()) {
      k.when(math`${k.count('group')} == ${group}`, () => k.set(source, substitute(sources[index][end], values)));
    }
    const u = own(iterates);
    const flows = system.stencils[0].weights.map((_, direction) => {
      const neighbour = own(iterates, coefficient(ROW.links + 2 * direction + 1));
      return math`${coefficient(ROW.links + 2 * direction)} * (${u} - ${neighbour})`;
    });
    const terms = [
      ...flows,
      math`${coefficient(ROW.absorption)} * ${u}`,
      math`-${coefficient(ROW.inflow)}`,
      math`-${source}`,
    ];
    const diagonal = coefficient(ROW.diagonal);
    const size = sum([math`${diagonal} * ${u}`, ...terms].map((term) => apply('abs', term)));
    k.output('right', math`${diagonal} > 0 ? ${k.uniform('side')} * ${MARGIN} * ${size} - ${sum(terms)} : 0`);
  });
}

/** One round of cyclic reduction, on every line at once. */
export function roundKernel(): Kernel {
  return defineKernel('cyclic reduction', (k) => {
    const { node, coefficient, own } = readerOf(k);
    const [right, reach] = [k.table('right'), k.count('reach')];
    const added = [-1, 1].map((way, at) => {
      const factor = coefficient(math`${k.count('factors')} + ${at}`);
      return math`${factor} * ${own(right, math`${factor} != 0 ? ${node} + ${way} * ${reach} : ${node}`)}`;
    });
    k.output('right', sum([own(right), ...added]));
  });
}

export function updateKernel(): Kernel {
  return defineKernel('update', (k) => {
    const { iterates, coefficient, own } = readerOf(k);
    const original = coefficient(ROW.original);
    k.output(
      'iterates',
      math`${own(iterates, original)} + ${own(k.table('right'), original)} / ${coefficient(ROW.pivot, original)}`,
    );
  });
}
