import { BackendError, DeviceLostError, InputError, SolveError } from '../errors.ts';
import { check } from '../job/check.ts';
import { createEngine, type Engine } from './engine.ts';
import { type CheckedOptions, type Report, type RunOptions, runOptions } from './options.ts';
import { isGpu, type Needs, placements } from './placement.ts';
import { Session } from './session.ts';

/** Computes a result on the session's backend. It may be called again, so it must leave its inputs as they were. */
export type Attempt<Body> = (session: Session) => Promise<Body>;

/** Runs one job: places it, tries again where that is allowed, and reports what was done. Its clock starts at once. */
export class Scheduler {
  private readonly started = performance.now();
  private readonly warnings = new Set<string>();
  private readonly options: CheckedOptions;

  constructor(options: RunOptions | undefined) {
    this.options = check(runOptions, options ?? {}, 'options');
    this.options.signal?.throwIfAborted();
  }

  /** For warnings from the set-up. Those of an attempt go to its session, and are dropped if it is redone. */
  warn(message: string): void {
    this.warnings.add(message);
  }

  /** A `SolveError` from the attempt gets the report added to its partial result. */
  async run<Body extends object>(needs: Needs, attempt: Attempt<Body>): Promise<Body & Report> {
    const engine = this.options.engine ?? createEngine();
    try {
      return await this.tryInTurn(needs, attempt, engine);
    } catch (error) {
      if (!(error instanceof BackendError)) throw error;
      throw new InputError(`backend: ${this.options.backend} cannot run this job: ${error.message}.`, { cause: error });
    } finally {
      if (!this.options.engine) engine.dispose();
    }
  }

  private async tryInTurn<Body extends object>(
    needs: Needs,
    attempt: Attempt<Body>,
    engine: Engine,
  ): Promise<Body & Report> {
    const { options } = this;
    const queue = await placements(needs, options, engine);
    for (let at = 0; ; at++) {
      const session = new Session(queue[at], needs.tolerance, options, engine);
      if (options.precision !== 'auto' && options.precision !== session.precision) {
        session.warn(`precision ${options.precision} was not used: the ${session.backend} backend computes in f64.`);
      }
      if (queue[at].gpujs?.mode === 'cpu') session.warn('This host has no WebGL2, so gpu.js ran in its cpu mode.');
      const outcome = await settle(session, attempt);
      options.signal?.throwIfAborted();
      const error = 'error' in outcome ? outcome.error : undefined;
      const trouble = troubleWith(session, error);
      if (trouble && at + 1 < queue.length) {
        this.warn(`On ${session.backend} in ${session.precision}, ${trouble}; the run was redone.`);
        continue;
      }
      const body = 'body' in outcome ? outcome.body : error instanceof SolveError ? error.result : undefined;
      const result = { ...body, ...this.report(needs, session) };
      if (session.verification?.passed === false) {
        const advice = 'Use the cpu backend, a higher precision or a looser tolerance.';
        throw new SolveError(`On ${session.backend} in ${session.precision}, ${trouble}. ${advice}`, result);
      }
      if (error instanceof SolveError) error.result = result;
      if ('error' in outcome) throw error;
      return result;
    }
  }

  private report({ method }: Needs, session: Session): Report {
    const { backend, device, precision, verification } = session;
    const seconds = (performance.now() - this.started) / 1000;
    return {
      run: { backend, device, precision, method, seconds, ...(verification && { verification }) },
      warnings: [...new Set([...this.warnings, ...session.warnings])],
    };
  }
}

async function settle<Body>(session: Session, attempt: Attempt<Body>): Promise<{ body: Body } | { error: unknown }> {
  try {
    return { body: await attempt(session) };
  } catch (error) {
    if (!(error instanceof DeviceLostError && isGpu(session.backend))) return { error };
    session.leaveLostDevice(error);
    session.verification = undefined;
    return await settle(session, attempt);
  } finally {
    session.end();
  }
}

/** What went wrong that more precision or the CPU might put right. */
function troubleWith({ verification, backend, tolerance }: Session, error: unknown): string | undefined {
  if (verification?.passed === false) {
    const difference = verification.maxError.toExponential(1);
    return `verification failed: the result is ${difference} from the reference path, so the tolerance ${tolerance} was not met`;
  }
  const mayBeTheGpu = isGpu(backend) && (error instanceof BackendError || error instanceof SolveError);
  return mayBeTheGpu ? error.message.replace(/\.$/, '') : undefined;
}
