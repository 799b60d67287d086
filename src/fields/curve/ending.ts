// Why a curve is not followed further.
import type { Corrector } from './corrector.ts';
import { flowsAt, parameterOf } from './family.ts';
import type { CheckedJob } from './schema.ts';
import { slopeOf } from './segment.ts';
import type { Judged, Tracer } from './tracer.ts';

export interface Ending {
  readonly reason: 'range' | 'limit' | 'asymptote' | 'unresolved' | 'failed';
  readonly message: string;
}

/** The parameter has settled once it moves by less than `share` of its travel as the solution doubles, `steps` times running. */
const SETTLED = { share: 1e-6, steps: 8 } as const;
/** A solution that has grown by this factor has no bound. */
const BOUNDLESS = 1e30;
/**
 * A peak is a few cells wide where the source's slope passes `height` of the stencil's diagonal, and loses `fall` of
 * itself in one cell. Soon after that the discrete curve has folds that the differential equations lack.
 */
const PEAK = { height: 0.3, fall: 0.1 } as const;

export const show = (value: number): number => Number(value.toPrecision(8));

export class Lookout {
  private travel = 0;
  private settledSteps = 0;
  private readonly firstUnits: readonly number[];

  constructor(
    private readonly corrector: Corrector,
    private readonly job: CheckedJob,
  ) {
    this.firstUnits = corrector.units;
  }

  /** To be asked after each step. */
  ending({ here, hasLeftRange }: Tracer): Ending | undefined {
    const { family } = this.corrector;
    const { vary, limit } = this.job;
    const parameter = parameterOf(here.state);
    const place = `${vary.name} = ${show(parameter)}`;
    if (hasLeftRange) {
      const verb = parameter === vary.to ? 'reached' : 'came back to';
      return { reason: 'range', message: `The curve ${verb} ${place}, where the range ends.` };
    }
    if (limit !== undefined) {
      const isPast = Math.max(...family.sizesOf(here.state)) > limit;
      return isPast ? { reason: 'limit', message: `The solution passed the limit ${limit} at ${place}.` } : undefined;
    }
    if (this.hasSettled(here)) {
      const message = `The solution goes on growing while ${vary.name} has settled, at ${show(parameter)}. Give a limit to follow it further.`;
      return { reason: 'asymptote', message };
    }
    if (this.corrector.units.some((unit, own) => unit > BOUNDLESS * this.firstUnits[own]))
      return { reason: 'asymptote', message: `The solution grows without bound, and was left at ${place}.` };
    if (here.isStable || !this.hasSharpPeak(here)) return undefined;
    const message = `At ${place} the solution has a peak that is too narrow for the grid. More cells follow it further.`;
    return { reason: 'unresolved', message };
  }

  private hasSettled(here: Judged): boolean {
    const { corrector, job } = this;
    this.travel = Math.max(this.travel, Math.abs(parameterOf(here.state) - job.vary.from));
    const rate = Math.abs(slopeOf(here)) / corrector.reach(here.tangent);
    this.settledSteps = rate <= SETTLED.share * this.travel ? this.settledSteps + 1 : 0;
    return this.settledSteps >= SETTLED.steps;
  }

  private hasSharpPeak({ state }: Judged): boolean {
    const { rows, slopes } = this.corrector.family.linearise(state);
    return rows.some(({ nodes, diagonal, absorption, neighbours, ways }, own) => {
      const slope = slopes[own][own];
      return nodes.some((node, row) => {
        if (!slope || absorption[row] !== 0 || !(slope[node] > PEAK.height * diagonal[row])) return false;
        const isBesideASide = neighbours.subarray(row * ways, (row + 1) * ways).some((other) => slope[other] === 0);
        return !isBesideASide && flowsAt(rows[own], slope, row) > PEAK.fall * slope[node] * diagonal[row];
      });
    });
  }
}
