// Richardson's estimates of the errors of the mesh and of the time step, each from a run with half as many.
import { InputError } from '../../errors.ts';
import type { Session } from '../../scheduler/session.ts';
import { largestDifference } from '../elliptic/coarser.ts';
import type { FieldProblem } from '../problem.ts';
import { coarserProblem, resample } from '../resample.ts';
import type { Fields } from '../system.ts';
import { orderInSpace } from '../varying.ts';
import { MultigridMarch } from './by-multigrid.ts';
import { Levels } from './levels.ts';
import { distanceOf } from './march.ts';
import type { CheckedJob } from './schema.ts';
import { Album } from './snapshots.ts';

/** Each is missing if its coarser run fails. */
export async function estimateErrors(
  session: Session,
  problem: FieldProblem,
  levels: Levels,
  fields: Fields,
): Promise<{ meshError?: number; stepError?: number }> {
  const { job } = levels;
  const steps = Math.floor(job.steps / 2);
  const longer = steps > 0 ? await finalFields(session, problem, { ...job, steps }) : undefined;
  const gain = (job.steps / steps) ** (job.scheme === 'bdf2' ? 2 : 1) - 1;
  const ofStep = longer && { stepError: distanceOf(longer, fields) / gain };
  const coarser = coarserProblem(problem, 0.5);
  const coarse = coarser && (await finalFields(session, coarser, job));
  if (!coarse) return { ...ofStep };
  const onCoarse = (field: Float64Array): Float64Array => resample(field, problem.grid, coarser.grid);
  const { shape } = levels.system(1);
  const inside = shape && onCoarse(shape.mask);
  const differences = coarse.map((field, own) => largestDifference(field, onCoarse(fields[own]), inside));
  const ratio = Math.min(...coarser.grid.axes.map(({ step }, axis) => step / problem.grid.axes[axis].step));
  return { meshError: Math.max(...differences) / (ratio ** orderInSpace(problem) - 1), ...ofStep };
}

async function finalFields(session: Session, problem: FieldProblem, job: CheckedJob): Promise<Fields | undefined> {
  const warnings = new Set(session.warnings);
  try {
    const levels = new Levels(problem, { ...job, enclose: false });
    const march = new MultigridMarch(session, levels, { tolerance: job.tolerance, aim: 1 / job.steps }, true);
    const { fields, failure } = await march.run(new Album(levels, []));
    return failure ? undefined : fields;
  } catch (error) {
    // Its nodes may miss a small shape, or land on a pole of the data.
    if (error instanceof InputError) return undefined;
    throw error;
  } finally {
    for (const warning of session.warnings) if (!warnings.has(warning)) session.warnings.delete(warning);
  }
}
