// What `sweep` and `resonances` share: the choice of method, and what the scheduler and the user are told.
import type * as z from 'zod';
import { InputError } from '../../errors.ts';
import { methodField, methodName, methodOf } from '../../integrators/catalogue.ts';
import { positive } from '../../job/values.ts';
import type { Needs } from '../../scheduler/placement.ts';
import type { Session } from '../../scheduler/session.ts';
import { zonesField } from '../marching/zones.ts';
import { OPERATIONS_A_SECTOR } from '../sector/propagate.ts';
import { marchingSolver } from './marched.ts';
import type { PartialWave } from './partial-wave.ts';
import { type PhaseSolver, sectorSolver } from './phases.ts';
import type { Terrain } from './terrain.ts';

export const methodFields = {
  method: methodField('sector').default('sector').describe('sector, or an integrator by name'),
  step: positive.optional().describe('for an integrator: a fixed step, in place of one chosen from the tolerance'),
  zones: zonesField,
};

type MethodChoice = z.output<z.ZodObject<typeof methodFields>> & { readonly tolerance: number };

/** An integrator takes some tens of steps to a radian, at some tens of operations each. */
const MARCHING_OPERATIONS_A_RADIAN = 500;

/** For `count` propagations of waves like this one. */
export function needsOf({ method, step, zones, tolerance }: MethodChoice, wave: PartialWave, count: number): Needs {
  const isSector = methodOf(method) === undefined;
  if (isSector && (step !== undefined || zones)) {
    const field = zones ? 'zones' : 'step';
    throw new InputError(
      `${field}: the sector method chooses its own mesh. Leave ${field} out, or name a method such as numerov.`,
    );
  }
  const { mesh, cut } = wave.course(tolerance);
  const radians = Math.sqrt(wave.terrain.problem.span[1]) * cut.radius + mesh.edges.length;
  return {
    method: methodName(method),
    tolerance,
    operations: count * (isSector ? OPERATIONS_A_SECTOR * mesh.edges.length : MARCHING_OPERATIONS_A_RADIAN * radians),
    roundingGrowth: 16 * radians,
    backends: ['webgpu', 'gpujs', 'cpu', 'reference'],
  };
}

export function solverFor(session: Session, { method, step, zones }: MethodChoice, integrates = false): PhaseSolver {
  const named = methodOf(method);
  return named ? marchingSolver(session, { method: named, step, zones }) : sectorSolver(session, integrates);
}

export function warnOfRange(session: Session, { problem, used }: Terrain): void {
  for (const warning of problem.potential.warningsFor(...used)) session.warn(warning);
}
