import { SolveError } from '../../errors.ts';
import type { Report } from '../../scheduler/options.ts';

/** For a run that compiled nothing, because that would take longer than its solve: its report says so, even if it failed. */
export async function inPlainJavaScript<Result extends Report>(running: Promise<Result>): Promise<Result> {
  const relabelled = (result: Result): Result => ({ ...result, run: { ...result.run, device: 'plain JavaScript' } });
  try {
    return relabelled(await running);
  } catch (error) {
    if (error instanceof SolveError && error.result) error.result = relabelled(error.result);
    throw error;
  }
}
