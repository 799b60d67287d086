import { canShareMemory, yieldToEvents } from '../../host.ts';
import type { Session } from '../../scheduler/session.ts';
import type { Filling } from './fill.ts';
import type { SweepPlan } from './plan.ts';
import { isPoolRunning, recruit } from './pool.ts';

/** With fewer rows the time is in the kernel, which has threads of its own. Each thread copies the energies. */
const SHAREABLE = { leastRows: 32, mostEnergies: 2 ** 18 } as const;
/** A part has a set-up of its own, and is lost work if the caller gets to it first. */
const TICKETS = { aThread: 24, leastRows: 4, mostRows: 256 } as const;
/** The work that must be left for each thread that joins in, if it has to start first and if not. */
const WORTHWHILE_MILLISECONDS = { cold: 150, warm: 3 } as const;

/** Functions cannot be sent to a thread, and the checks of a fixed step or of `verify` are of the run as a whole. */
function isShareable(session: Session, { job, energies, from, to }: SweepPlan): boolean {
  const isPlain = typeof job.potential !== 'function' && typeof job.method === 'string' && job.step === undefined;
  const isBatch = to - from >= SHAREABLE.leastRows * energies.length && energies.length <= SHAREABLE.mostEnergies;
  return isPlain && isBatch && canShareMemory && session.backend === 'cpu' && session.threads > 1 && !session.verifies;
}

/** Computes the whole plan, with the help of other threads where that pays. */
export async function fillAll(session: Session, plan: SweepPlan, filling: Filling): Promise<void> {
  if (!isShareable(session, plan)) return filling.compute(plan.from, plan.to);
  const rows = (plan.to - plan.from) / plan.energies.length;
  const wanted = Math.max(TICKETS.aThread * session.threads, rows / TICKETS.mostRows);
  const tickets = Math.floor(Math.min(wanted, rows / TICKETS.leastRows));
  const [index, count] = plan.job.part ?? [1, 1];
  const [first, parts] = [(index - 1) * tickets + 1, count * tickets];
  const drawn = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  const open = new Set(Array(tickets).keys());
  const compute = async (ticket: number): Promise<void> => {
    if (open.delete(ticket)) await filling.compute(...plan.itemsOf(first + ticket, parts));
    await yieldToEvents();
  };
  // The pool takes the place of the kernel's threads.
  session.workspace.threads = 1;
  const started = performance.now();
  await compute(Atomics.add(drawn, 0, 1));
  const share = WORTHWHILE_MILLISECONDS[isPoolRunning() ? 'warm' : 'cold'];
  const helpers = Math.min(session.threads - 1, Math.floor(((performance.now() - started) * (tickets - 1)) / share));
  const job = { ...plan.job, scatteringLength: false, wavefunctions: undefined };
  const dismiss = recruit(helpers, { job, first, parts, tickets, drawn }, (result) => {
    if (open.delete(result.ticket)) filling.take(plan.itemsOf(first + result.ticket, parts)[0], result);
  });
  try {
    while (Atomics.load(drawn, 0) < tickets) await compute(Atomics.add(drawn, 0, 1));
    for (const ticket of open) await compute(ticket);
  } finally {
    dismiss();
  }
  await session.progress('sweep', plan.to - plan.from, plan.to - plan.from);
}
