// Every part holds the whole job, and so has its meshes and its fit: the joined numbers are those of one run.
import { check } from '../../job/check.ts';
import { crossSectionsOf } from './cross-sections.ts';
import { SweepPlan } from './plan.ts';
import { type SweepBody, type SweepJob, sweepSchema } from './schema.ts';

export function sweepParts(job: SweepJob, most: number): SweepJob[] {
  if (job.part) return [job];
  const count = Math.min(most, new SweepPlan(check(sweepSchema, job)).to);
  return Array.from({ length: count }, (_, at) => ({ ...job, part: [at + 1, count] }));
}

export function joinSweep(job: SweepJob, parts: readonly SweepBody[]): SweepBody {
  const plan = new SweepPlan(check(sweepSchema, job));
  const joined = (pick: (part: SweepBody) => ArrayLike<number> | undefined): Float64Array => {
    const all = new Float64Array(plan.to - plan.from);
    parts.reduce((offset, part) => {
      all.set(pick(part) ?? [], offset);
      return offset + part.phaseShifts.length;
    }, 0);
    return all;
  };
  const { energies, l, parameters, shape, timeDelays, scatteringLengths, wavefunctions } = parts[0];
  const phaseShifts = joined((part) => part.phaseShifts);
  const crossSections = job.part ? undefined : crossSectionsOf(plan, phaseShifts);
  return {
    energies,
    l,
    parameters,
    phaseShifts,
    shape,
    error: Math.max(...parts.map(({ error }) => error)),
    ...(timeDelays && { timeDelays: joined((part) => part.timeDelays) }),
    ...(crossSections && { crossSections }),
    ...(scatteringLengths && { scatteringLengths }),
    ...(wavefunctions && { wavefunctions }),
  };
}
