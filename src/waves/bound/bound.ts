import * as z from 'zod';
import { InputError } from '../../errors.ts';
import { methodField, methodOf } from '../../integrators/catalogue.ts';
import { check } from '../../job/check.ts';
import { withFiles } from '../../job/files.ts';
import { positive } from '../../job/values.ts';
import type { RunOptions } from '../../scheduler/options.ts';
import { Scheduler } from '../../scheduler/scheduler.ts';
import { constantCoefficient, DIRICHLET, type SturmLiouville, toCoefficient } from '../levels/problem.ts';
import { commonFields } from '../levels/schema.ts';
import { type LevelsResult, solveLevels } from '../levels/solve.ts';
import { zoneProfile, zonesField } from '../marching/zones.ts';
import { type Potential, toPotential } from '../potential.ts';
import { angularMomentum, radialFields } from '../radial/schema.ts';
import { kineticOf } from '../units.ts';
import { marchingMethod } from './marching.ts';

export const boundSchema = z.strictObject({
  ...radialFields,
  l: angularMomentum.default(0).describe('the angular momentum'),
  ...commonFields.shape,
  method: methodField('sector').default('sector').describe('the default, or an integrator by name'),
  step: positive.optional().describe("a named integrator's step, in place of one chosen from the tolerance"),
  zones: zonesField,
});

/**
 * What `bound` takes. docs/bound.md describes each field.
 *
 * @example
 * const hydrogen: BoundJob = { potential: '-2/r', coulombTail: -2, count: 3 };
 */
export type BoundJob = z.input<typeof boundSchema>;

/**
 * The bound levels of a radial potential, each with an error estimate, and normalised wavefunctions on request.
 *
 * @example
 * const { levels } = await bound({ potential: '-2/r', l: 1, count: 2 }); // -1/4 and -1/9
 */
export async function bound(job: BoundJob, options?: RunOptions): Promise<LevelsResult> {
  const scheduler = new Scheduler(options);
  const checked = check(boundSchema, await withFiles(job));
  const { rMax = Number.POSITIVE_INFINITY, step, tolerance, zones } = checked;
  const { problem, potential } = radialProblemOf(checked);
  const method = methodOf(checked.method);
  if (step && !method)
    throw new InputError('step: the sector method chooses its own mesh. Name an integrator, such as numerov.');
  const fitted = zoneProfile(zones, kineticOf(checked));
  return solveLevels(scheduler, {
    ...checked,
    problem,
    named: method && marchingMethod(method, { rMax, step, tolerance, fitted }),
    warningsFor: (from, to) => potential.warningsFor(from, Math.min(to, rMax)),
  });
}

/** The tail past `rMax` is part of the potential, so a level is matched to it exactly, for any l and any charge. */
export function radialProblemOf(job: z.output<typeof boundSchema>): { problem: SturmLiouville; potential: Potential } {
  const { l, rMin, rMax = Number.POSITIVE_INFINITY, coulombTail, parameters, units } = job;
  if (rMax <= rMin) throw new InputError(`rMax: found ${rMax}, but expected more than rMin, which is ${rMin}.`);
  const context = { label: 'potential', coordinate: 'r', parameters: Object.keys(parameters), units, vanishes: true };
  const potential = toPotential(job.potential, context);
  const { label, tree, probe: inside } = toCoefficient('potential', potential, 'r', parameters);
  const kinetic = kineticOf(job);
  const barrier = kinetic * l * (l + 1);
  const probe = (points: Float64Array): Float64Array => {
    const values = inside(points.map((r) => Math.min(r, rMax)));
    return points.map((r, at) => (r > rMax ? coulombTail / r : values[at]) + (barrier && barrier / (r * r)));
  };
  const problem: SturmLiouville = {
    coordinate: 'r',
    interval: [rMin, Number.POSITIVE_INFINITY],
    p: constantCoefficient('kinetic', kinetic),
    q: { label, tree, probe },
    w: constantCoefficient('w', 1),
    ends: [DIRICHLET, DIRICHLET],
    breakpoints: [rMax, ...(job.breakpoints ?? [])],
    knots: potential.breakpoints.filter((knot) => knot < rMax),
  };
  return { problem, potential };
}
