import { canShareMemory, yieldToEvents } from '../../host.ts';
import type { Session } from '../../scheduler/session.ts';
import type { Filling } from './fill.ts';
import type { SweepPlan } from './plan.ts';
import { isPoolRunning, type Part, recruit } from './pool.ts';

/** With fewer rows the time is in the kernel, which has threads of its own. Each thread copies the energies. */
const SHAREABLE = { leastRows: 32, mostEnergies: 2 ** 18 } as const;
/** The smallest part is this many halvings below the largest, unless that leaves it under a row. */
const MOST_HALVINGS = 4;
/** The work that must be left for each thread that joins in, if it has to start first and if not. */
const WORTHWHILE_MILLISECONDS = { cold: 150, warm: 3 } as const;

/** Functions cannot be sent to a thread, and the checks of a fixed step or of `verify` are of the run as a whole. */
function isShareable(session: Session, { job, energies, from, to }: SweepPlan): boolean {
  const isPlain = typeof job.potential !== 'function' && typeof job.method === 'string' && job.step === undefined;
  const isBatch = to - from >= SHAREABLE.leastRows * energies.length && energies.length <= SHAREABLE.mostEnergies;
  return isPlain && isBatch && canShareMemory && session.backend === 'cpu' && session.threads > 1 && !session.verifies;
}

/**
 * Each part has a set-up of its own, so most are large; the last are small, so that the threads end together.
 * Each round takes half of what is left, in two parts a thread.
 */
function partsOf({ job, energies, from, to }: SweepPlan, threads: number): Part[] {
  const rows = (to - from) / energies.length;
  const round = Math.min(2 * threads, Math.floor(rows / 2));
  const halvings = Math.min(MOST_HALVINGS, Math.floor(Math.log2(rows / (2 * round))));
  const [index, count] = job.part ?? [1, 1];
  return Array.from({ length: halvings + 1 }, (_, halving): Part[] => {
    const pieces = 2 * round * 2 ** halving;
    const first = index * pieces - 2 * round + 1;
    return Array.from({ length: halving === halvings ? 2 * round : round }, (_, at) => [first + at, count * pieces]);
  }).flat();
}

/** Computes the whole plan, with the help of other threads where that pays. */
export async function fillAll(session: Session, plan: SweepPlan, filling: Filling): Promise<void> {
  if (!isShareable(session, plan)) return filling.compute(plan.from, plan.to);
  const parts = partsOf(plan, session.threads);
  // The pool takes the place of the kernel's threads. The smallest part shows whether it is worth starting.
  session.workspace.threads = 1;
  const [from, to] = plan.itemsOf(...parts.splice(-1)[0]);
  const started = performance.now();
  await filling.compute(from, to);
  const left = ((performance.now() - started) * (from - plan.from)) / (to - from);
  const helpers = Math.floor(left / WORTHWHILE_MILLISECONDS[isPoolRunning() ? 'warm' : 'cold']);

  const drawn = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  const open = new Set(parts.keys());
  const job = { ...plan.job, scatteringLength: false, wavefunctions: undefined };
  const dismiss = recruit(Math.min(session.threads - 1, helpers), { job, parts, drawn }, (result) => {
    if (open.delete(result.ticket)) filling.take(plan.itemsOf(...parts[result.ticket])[0], result);
  });
  const compute = async (ticket: number): Promise<void> => {
    if (open.delete(ticket)) await filling.compute(...plan.itemsOf(...parts[ticket]));
    await yieldToEvents();
  };
  try {
    while (Atomics.load(drawn, 0) < parts.length) await compute(Atomics.add(drawn, 0, 1));
    for (const ticket of open) await compute(ticket);
  } finally {
    dismiss();
  }
  await session.progress('sweep', plan.to - plan.from, plan.to - plan.from);
}
