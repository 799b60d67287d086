import { coefficientData } from '../../integrators/coefficients.ts';
import type { Method } from '../../integrators/method.ts';
import { schemeOf } from '../../integrators/scheme.ts';
import { starterTable } from '../../integrators/starter.ts';
import type { Batch } from '../../kernel/launch.ts';
import { runBatch } from '../../scheduler/batch.ts';
import type { Session } from '../../scheduler/session.ts';
import { BLOCK, bodyLayout, kernelOf } from './kernel.ts';
import { EMPTY_LEG, type Leg } from './legs.ts';
import type { Marched, Solutions } from './marcher.ts';
import type { Energies } from './mesh.ts';

/** Some stretches at some energies, on one mesh. */
export interface Crossing {
  readonly method: Method;
  /** Each stretch's legs. */
  readonly legs: readonly (readonly Leg[])[];
  readonly energies: Float64Array;
  readonly range: Energies;
  readonly wavenumbers: Float64Array;
  /** The length that the legs were scaled by. */
  readonly scale: number;
  /** Whether the result may be kept, and so must be verified. */
  readonly isKept: boolean;
}

/** The angle between the pairs (u, u'/k) of two solutions, which counts whole turns too. */
export function angleBetween(a: Marched, i: number, b: Marched, j: number, k: number): number {
  if (Math.abs(a.nodes[i] - b.nodes[j]) > 1) return Math.PI;
  const [u, du, v, dv] = [k * a.values[i], a.slopes[i], k * b.values[j], b.slopes[j]];
  return Math.abs(Math.atan2(u * dv - v * du, u * v + du * dv));
}

/** Marches leg after leg. It overwrites `start`, and gives it back with the node counts. */
export async function cross(session: Session, crossing: Crossing, { values, slopes }: Solutions): Promise<Marched> {
  const { method, energies, wavenumbers, scale } = crossing;
  const count = energies.length;
  // The kernel counts changes of "u < 0", which misses a zero that u is about to leave downward.
  const isLeaving = (item: number): number => Number(values[item] === 0 && slopes[item] < 0);
  const nodes = values.map((_, item) => 0 - isLeaving(item));
  const inputs = { energy: energies.map((energy) => energy * scale * scale), value: values, slope: slopes };
  const most = crossing.legs.reduce((length, legs) => Math.max(length, legs.length), 0);
  for (let at = 0; at < most; at++) {
    const legs = crossing.legs.map((own) => own[at] ?? EMPTY_LEG);
    for (let item = 0; item < values.length; item++) {
      const slope = slopes[item] * legs[Math.floor(item / count)].units.first;
      const size = Math.abs(values[item]) + Math.abs(slope);
      values[item] /= size;
      slopes[item] = slope / size;
    }
    const error = (found: object, expected: object, item: number): number => {
      const { units, length } = legs[Math.floor(item / count)];
      const k = Math.max(wavenumbers[item % count], at + 1 < most ? 1 / length : 0);
      return angleBetween(found as Marched, 0, expected as Marched, 0, k * units.last);
    };
    const batch = { size: values.length, groupSize: count, inputs, ...dataOf(crossing, legs) };
    const end = await runBatch(session, kernelOf(method), batch, crossing.isKept && { error });
    for (let item = 0; item < values.length; item++) {
      values[item] = end.values[item];
      slopes[item] = end.slopes[item] / legs[Math.floor(item / count)].units.last;
      nodes[item] += end.nodes[item];
    }
  }
  return { values, slopes, nodes: nodes.map((crossed, item) => crossed + isLeaving(item)) };
}

function dataOf({ method, range, scale }: Crossing, legs: readonly Leg[]): Pick<Batch, 'tables' | 'values'> {
  const { fitted, width } = bodyLayout(schemeOf(method));
  let [least, most] = [0, 0];
  for (const { body, units } of method.fitted ? legs : []) {
    for (let at = fitted; at < body.length; at += width) {
      least = Math.min(least, range[0] * units.body ** 2 - body[at]);
      most = Math.max(most, range[1] * units.body ** 2 - body[at]);
    }
  }
  const { tables, values } = coefficientData(method, least, most);
  const [lead, firstLead] = joined(legs, 'lead', ({ starts }) => starts + 1);
  const [body, firstBody] = joined(legs, 'body', ({ steps }) => steps);
  return {
    tables: { ...tables, starter: starterTable(), lead, body },
    values: {
      ...values,
      firstLead,
      firstBody,
      starts: legs.map(({ starts }) => starts),
      steps: legs.map(({ steps }) => steps),
      blocks: legs.map(({ steps }) => Math.ceil(steps / BLOCK)),
      squared: legs.map(({ units }) => (units.body / scale) ** 2),
    },
  };
}

/** The legs' tables end to end, and the row at which each starts. */
function joined(legs: readonly Leg[], name: 'lead' | 'body', rowsOf: (leg: Leg) => number): [Float64Array, number[]] {
  const table = new Float64Array(legs.reduce((length, leg) => length + leg[name].length, 1));
  let [row, at] = [0, 0];
  const firsts = legs.map((leg) => {
    table.set(leg[name], at);
    at += leg[name].length;
    row += rowsOf(leg);
    return row - rowsOf(leg);
  });
  return [table, firsts];
}
