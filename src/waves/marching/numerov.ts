import { SolveError } from '../../errors.ts';
import { math } from '../../formula/template.ts';
import { linspace } from '../../job/values.ts';
import { defineKernel } from '../../kernel/builder.ts';
import { runBatch } from '../../scheduler/batch.ts';
import type { Session } from '../../scheduler/session.ts';
import type { Marched, Marcher, MarchRequest } from './marcher.ts';

const MAX_STEPS = 2 ** 22;

/** Numerov's method from u = 0, in summed form on w = (1 - h²(W - ε)/12) u. */
const kernel = defineKernel('numerov', (k) => {
  const [steps, h, table] = [k.count('steps'), k.uniform('step'), k.table('scaled')];
  const first = k.count('first');
  const energy = k.let(math`${k.input('energy')} * ${h}^2`);
  const [w, rise, nodes] = [k.state(0), k.state(h), k.state(0)];
  k.loop(steps, (n) => {
    const g = k.let(math`${table.at(math`${first} + ${n} + 1`)} - ${energy}`);
    const next = k.let(math`${w} + ${rise}`);
    k.setAll(
      [w, rise, nodes],
      [next, math`${rise} + ${g} / (1 - ${g} * ${1 / 12}) * ${next}`, math`${nodes} + (${w} * ${next} < 0)`],
    );
  });
  const [before, at, after] = [-1, 0, 1].map((shift) =>
    k.let(math`${table.at(math`${first} + ${steps} + ${shift}`)} - ${energy}`),
  );
  const u = k.let(math`${w} / (1 - ${at} / 12)`);
  const back = math`(${w} - ${rise} + ${at} * ${u}) * (1 - ${before} / 6) / (1 - ${before} / 12)`;
  k.output('values', u);
  k.output('slopes', math`((${w} + ${rise}) * (1 - ${after} / 6) / (1 - ${after} / 12) - ${back}) / (2 * ${h})`);
  k.output('nodes', nodes);
});

function angleBetween(u: number, du: number, v: number, dv: number, energy: number): number {
  const k = Math.sqrt(Math.max(Math.abs(energy), 1));
  return Math.abs(Math.atan2((u * dv - v * du) / k, u * v + (du * dv) / k ** 2));
}

async function marchAt(session: Session, { stretches, energies }: MarchRequest, steps: number): Promise<Marched> {
  const widths = stretches.map(({ from, to }) => (to - from) / steps);
  const scaled = new Float64Array(stretches.length * (steps + 2));
  for (const [at, { from, to, effective }] of stretches.entries()) {
    const values = effective(linspace(from, to + widths[at], steps + 2)).map((value) => value * widths[at] ** 2);
    scaled.set(values, at * (steps + 2));
  }
  const batch = {
    size: stretches.length * energies.length,
    groupSize: energies.length,
    inputs: { energy: energies },
    tables: { scaled },
    values: { steps, step: widths, first: stretches.map((_, at) => at * (steps + 2)) },
  };
  const { values, slopes, nodes } = await runBatch(session, kernel, batch, {
    error: (a, b, item) =>
      angleBetween(a.values[0], a.slopes[0], b.values[0], b.slopes[0], energies[item % energies.length]),
  });
  return { values, slopes, nodes };
}

export const marchNumerov: Marcher = async (session, request) => {
  const { stretches, energies, step, tolerance } = request;
  const length = Math.max(...stretches.map(({ from, to }) => to - from));
  if (step) return marchAt(session, request, Math.ceil(length / step));
  let coarse = await marchAt(session, request, 1024);
  for (let steps = 2048; steps <= MAX_STEPS; steps *= 2) {
    const fine = await marchAt(session, request, steps);
    const { values, slopes } = coarse;
    // At order 4, the finer of two runs is off by a fifteenth of their difference.
    const isMet = (u: number, at: number): boolean =>
      angleBetween(u, fine.slopes[at], values[at], slopes[at], energies[at % energies.length]) <= 10 * tolerance;
    if (fine.values.every(isMet)) return fine;
    coarse = fine;
  }
  throw new SolveError(`numerov did not reach the tolerance ${tolerance} in ${MAX_STEPS} steps.`);
};
