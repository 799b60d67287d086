// The starting pair of Boglaev (2015): S ± Z, where (L + c) Z = |residual of S| and Z = 0 on the Dirichlet sides.
import { math } from '../../formula/template.ts';
import { variable } from '../../formula/tree.ts';
import type { Session } from '../../scheduler/session.ts';
import { hostMachine } from '../backends.ts';
import { constantTable, fieldTable } from '../grid.ts';
import { F64_ROUNDOFF, GridSolver } from '../multigrid/solver.ts';
import { residualsOf } from '../residual.ts';
import { applyBoundary } from '../stencil.ts';
import { type DiscreteSystem, type Fields, type Pair, tableVariable, unknownVariable } from '../system.ts';

/** It is a pair if each source falls with its own unknown at least at the rate `decay`. The caller checks it. */
export async function automaticPair(
  session: Session,
  system: DiscreteSystem,
  guess: Fields,
  decay: number,
): Promise<Pair> {
  const { grid, names, stencils } = system;
  const centre = guess.map((field) => field.slice());
  for (const [own, stencil] of stencils.entries()) applyBoundary(grid, stencil, centre[own]);
  const zero = constantTable(0);
  const solver = new GridSolver(
    session,
    hostMachine(session),
    {
      grid,
      names,
      stencils: stencils.map((stencil) => ({
        ...stencil,
        inflow: zero,
        fixed: stencil.fixed.map(({ box }) => ({ box, values: zero })),
      })),
      sources: names.map(
        (_, own) => math`abs(${variable(tableVariable(own))}) - ${decay} * ${variable(unknownVariable(own))}`,
      ),
      tables: residualsOf(system, centre).map((field) => fieldTable(grid, field)),
    },
    { roundoff: F64_ROUNDOFF },
  );
  await solver.solve({ tolerance: 0 });
  const radius = await solver.download();
  const side = (sign: number): Fields =>
    centre.map((field, own) => field.map((value, node) => value + sign * Math.abs(radius[own][node])));
  return { lower: side(-1), upper: side(1) };
}
