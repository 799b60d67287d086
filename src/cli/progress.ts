import type { SingleBar } from 'cli-progress';
import type { Progress } from '../scheduler/options.ts';

/** Work shorter than this shows no bar. */
const QUIET_MILLISECONDS = 700;
/** In a log, a line this often. */
const LOG_MILLISECONDS = 5000;
const STEPS = 1000;

/** Runs work with a bar on standard error, which appears only if the work is long. */
export async function withProgress<T>(
  isQuiet: boolean,
  work: (onProgress?: (progress: Progress) => void) => Promise<T>,
): Promise<T> {
  if (isQuiet) return work();
  const started = performance.now();
  const seconds = (): number => Math.round((performance.now() - started) / 1000);
  let bar: SingleBar | undefined;
  let opening: Promise<void> | undefined;
  const open = async ({ stage, fraction }: Progress): Promise<void> => {
    const { default: bars } = await import('cli-progress');
    bar = new bars.SingleBar({
      format: '[{bar}] {percentage}%  {stage}  {seconds} s',
      stream: process.stderr,
      barsize: 30,
      clearOnComplete: true,
      // Left alone, so that an interrupted run leaves the terminal as it was.
      linewrap: true,
      noTTYOutput: true,
      notTTYSchedule: LOG_MILLISECONDS,
    });
    bar.start(STEPS, fraction * STEPS, { stage, seconds: seconds() });
  };
  try {
    return await work((progress) => {
      if (performance.now() - started < (process.stderr.isTTY ? QUIET_MILLISECONDS : LOG_MILLISECONDS)) return;
      opening ??= open(progress);
      bar?.update(progress.fraction * STEPS, { stage: progress.stage, seconds: seconds() });
    });
  } finally {
    await opening;
    bar?.stop();
  }
}
