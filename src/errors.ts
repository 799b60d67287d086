/**
 * The job or the options are at fault, and the message says how. The command exits with 2.
 *
 * @example
 * await sweep({ potential: 'exq(-r)', energies: [1] }).catch((error) => error instanceof InputError);
 */
export class InputError extends Error {
  override readonly name: string = 'InputError';
}

/**
 * The job was valid, but did not converge or was not verified. The command exits with 1.
 *
 * @example
 * await elliptic(job).catch((error) => (error instanceof SolveError ? error.result : undefined));
 */
export class SolveError<Result = unknown> extends Error {
  override readonly name: string = 'SolveError';
  /** What had been computed when the run gave up, if anything. */
  result: Result | undefined;

  constructor(message: string, result?: Result) {
    super(message);
    this.result = result;
  }
}

/** The GPU went away in mid-run. The scheduler catches this and goes on with the CPU. */
export class DeviceLostError extends Error {
  override readonly name: string = 'DeviceLostError';
}

/** This backend cannot do this work. Under `auto` the scheduler moves to the CPU; otherwise it refuses the job. */
export class BackendError extends Error {
  override readonly name: string = 'BackendError';
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
