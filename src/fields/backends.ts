// Which machine runs the passes.
import type { Session } from '../scheduler/session.ts';
import { CpuMachine } from './machine/cpu.ts';
import type { Machine } from './machine/machine.ts';
import { referenceMachine } from './machine/reference.ts';
import { webgpuMachine } from './webgpu/machine.ts';

export const FIELD_BACKENDS = ['webgpu', 'cpu', 'reference'] as const;

export function machineFor(session: Session): Machine {
  return session.backend === 'webgpu' ? webgpuMachine(session) : hostMachine(session);
}

/** One that computes in f64, as a proof needs. */
export function hostMachine(session: Session): Machine {
  return session.backend === 'reference' ? referenceMachine() : new CpuMachine(session.workspace);
}
